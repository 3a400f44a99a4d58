//! The service's stack. Its templates are changed in nothing but `CodeUri`.

use std::panic::{AssertUnwindSafe, resume_unwind};
use std::path::Path;
use std::time::Duration;

use futures::FutureExt;
use reqwest::Method;
use reqwest::header::{HOST, HeaderMap};
use serde_json::Value;
use tempfile::TempDir;
use tokio::process::Command;
use uam_tests::api::Api;
use uam_tests::emulators::{aws_endpoint, write};
use uam_tests::service::{succeeds, uam};
use uam_tests::{binary, repository};

use crate::recorder::Recorder;
use crate::stack::{Stack, request, text};

pub const FUNCTIONS: [&str; 8] = [
    "ingest",
    "config",
    "search",
    "dashboard",
    "export",
    "collect",
    "index",
    "monitor",
];

/// Uncompressed, since debug binaries are large.
const ZIP: &str = "import sys, zipfile
with zipfile.ZipFile(sys.argv[1], 'w') as archive:
    archive.write(sys.argv[2], 'bootstrap')";

pub struct Service {
    pub stack: Stack,
    folder: TempDir,
}

impl Service {
    /// Each function's zip holds its binary.
    pub async fn packaged() -> Self {
        let service = Self::without_code().await;
        for function in FUNCTIONS {
            let bootstrap = binary(&format!("uam-{function}"));
            service.zip(function, &bootstrap).await;
        }
        service
    }

    /// Each function's zip holds a script that starts its binary, with `recorder` standing for AWS.
    pub async fn recorded(recorder: &Recorder) -> Self {
        let service = Self::without_code().await;
        let bootstrap = service.folder.path().join("bootstrap");
        for function in FUNCTIONS {
            let script = format!(
                "#!/bin/sh\nAWS_ENDPOINT_URL={} AWS_ACCESS_KEY_ID={function} exec '{}'\n",
                recorder.url,
                binary(&format!("uam-{function}")).display(),
            );
            write(&bootstrap, script.as_bytes());
            succeeds(Command::new("chmod").arg("+x").arg(&bootstrap)).await;
            service.zip(function, &bootstrap).await;
        }
        service
    }

    /// Deletes the stack even when `test` fails, since its schedules would tick on.
    pub async fn during(&self, test: impl Future<Output = ()>) {
        let outcome = AssertUnwindSafe(test).catch_unwind().await;
        self.stack.delete().await;
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }

    pub async fn deploy(&self, parameters: &[(&str, &str)]) {
        let template = self.folder.path().join("template.yaml");
        self.stack.deploy(&template, parameters).await;
    }

    /// A client of the gateway, with a key made as an operator makes one.
    pub async fn tenant(&self, tenant: &str) -> Api {
        let table = self.stack.output("Table").await;
        let mut create = uam(&["keys", "create", "--tenant", tenant, "--table", &table]);
        create.args(["--scope", "ingest,read,admin"]);
        let key = succeeds(create.env("AWS_ENDPOINT_URL", aws_endpoint())).await;
        // The output `Url` looks like a real address. The emulator goes by the Host header.
        let host = format!("{}.execute-api.localhost", self.stack.output("ApiId").await);
        let headers = HeaderMap::from_iter([(HOST, host.parse().expect("a header"))]);
        Api::with_headers(&aws_endpoint(), key.trim(), headers)
    }

    pub async fn role_of(&self, function: &str) -> String {
        let path = self.function_path(function, "configuration");
        let settings = text(request("lambda", Method::GET, &path)).await;
        let settings: Value = serde_json::from_str(&settings).expect("JSON");
        settings["Role"].as_str().expect("a role").to_owned()
    }

    /// Ticks a scheduled function, without waiting for its minute, until `is_done`.
    pub async fn tick_until(&self, function: &str, mut is_done: impl AsyncFnMut() -> bool) {
        let path = self.function_path(function, "invocations");
        // Outlasts a lease that was never released.
        for _ in 0..300 {
            let answer = text(request("lambda", Method::POST, &path).body("{}")).await;
            assert!(!answer.contains("errorMessage"), "{function}: {answer}");
            tokio::time::sleep(Duration::from_millis(700)).await;
            if is_done().await {
                return;
            }
        }
        panic!("gave up waiting for the {function} function");
    }

    /// Runs an export now, until it has delivered everything acknowledged so far.
    pub async fn drain(&self, api: &Api, export: &str) {
        tokio::select! {
            _ = api.drain(export) => {}
            () = self.tick_until("export", async || false) => {}
        }
    }

    fn function_path(&self, function: &str, rest: &str) -> String {
        format!(
            "/2015-03-31/functions/{}-{function}/{rest}",
            self.stack.name
        )
    }

    async fn without_code() -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        let linked =
            std::os::unix::fs::symlink(repository().join("infra"), folder.path().join("infra"));
        linked.expect("a link");
        let template = std::fs::read_to_string(repository().join("template.yaml"));
        let (mut changed, mut binary) = (String::new(), String::new());
        for line in template.expect("the template").lines() {
            if let Some((_, name)) = line.split_once("{Binary: ") {
                binary = name.trim_end_matches('}').to_owned();
            }
            changed += &line.replace("CodeUri: .", &format!("CodeUri: {binary}.zip"));
            changed.push('\n');
        }
        write(&folder.path().join("template.yaml"), changed.as_bytes());
        let stack = Stack::new().await;
        Self { stack, folder }
    }

    async fn zip(&self, function: &str, bootstrap: &Path) {
        let zip = self.folder.path().join(format!("uam-{function}.zip"));
        succeeds(
            Command::new("python3")
                .args(["-c", ZIP])
                .arg(zip)
                .arg(bootstrap),
        )
        .await;
    }
}

//! The real `uam serve`, as a child process on loopback.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Output, Stdio};

use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use uam_store::Store;
use uam_store::table::SqliteTable;

use crate::api::Api;
use crate::{binary, emulators};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    Sqlite,
    /// Needs the emulator.
    DynamoDb,
}

pub struct Service {
    pub url: String,
    pub table: Option<String>,
    pub retention_days: Option<u16>,
    folder: TempDir,
    allowed_endpoints: String,
    child: Option<Child>,
}

impl Service {
    /// On SQLite, with no endpoint allowed.
    pub async fn start() -> Self {
        Self::start_with(Backend::Sqlite, &[]).await
    }

    pub async fn start_with(backend: Backend, allowed_endpoints: &[&str]) -> Self {
        let mut service = Self::stopped(allowed_endpoints);
        if backend == Backend::DynamoDb {
            service.table = Some(emulators::new_table().await);
        }
        service.resume().await;
        service
    }

    /// A service on SQLite whose data folder does not exist yet.
    pub fn stopped(allowed_endpoints: &[&str]) -> Self {
        Self {
            url: String::new(),
            table: None,
            retention_days: None,
            folder: TempDir::new().expect("a temporary folder"),
            allowed_endpoints: allowed_endpoints.join(","),
            child: None,
        }
    }

    /// Starts the process on the same data, at a new address.
    pub async fn resume(&mut self) {
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.log_path());
        let mut command = self.operator(&["serve", "--listen", "127.0.0.1:0"]);
        let command = command
            .env("UAM_ALLOWED_ENDPOINTS", &self.allowed_endpoints)
            .stdout(Stdio::piped())
            .stderr(log.expect("a log file"));
        let mut child = command.spawn().expect("uam starts");
        let (mut output, mut line) = (child.stdout.take().expect("a pipe"), String::new());
        let read = BufReader::new(&mut output).read_line(&mut line).await;
        let url = read.ok().and(line.trim().strip_prefix("listening on "));
        self.url = url.unwrap_or_else(|| panic!("{}", self.log())).to_owned();
        self.child = Some(child);
    }

    /// A client with a new key that has every scope.
    pub async fn tenant(&self, tenant: &str) -> Api {
        self.key(tenant, "ingest,read,admin").await
    }

    pub async fn key(&self, tenant: &str, scopes: &str) -> Api {
        let mut create = self.operator(&["keys", "create", "--tenant", tenant, "--scope", scopes]);
        Api::new(&self.url, succeeds(&mut create).await.trim())
    }

    /// A command that works straight on this service's store.
    pub fn operator(&self, arguments: &[&str]) -> Command {
        let mut command = uam(arguments);
        command.arg("--data").arg(self.data());
        command.args(self.table.iter().flat_map(|table| ["--table", table]));
        if let Some(days) = self.retention_days {
            command.env("UAM_RETENTION_DAYS", days.to_string());
        }
        if self.table.is_some() {
            command.env("AWS_ENDPOINT_URL", emulators::aws_endpoint());
        }
        command
    }

    /// Straight in its SQLite file, as anyone who can write to the table could be.
    pub fn table(&self) -> SqliteTable {
        SqliteTable::open(&self.data().join("uam.sqlite")).expect("a table")
    }

    pub fn store(&self) -> Store {
        Store::new(std::sync::Arc::new(self.table()))
    }

    pub fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    /// The folder of an export to the archive.
    pub fn archive(&self, tenant: &str, export: &str) -> PathBuf {
        self.data().join("exports").join(tenant).join(export)
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log_path()).expect("a log file")
    }

    pub fn process_id(&self) -> u32 {
        let id = self.child.as_ref().and_then(Child::id);
        id.expect("it is running")
    }

    /// Sends a signal, such as `TERM` or `KILL`, and waits for the process to end.
    pub async fn signal(&mut self, name: &str) -> ExitStatus {
        let kill = format!("kill -{name} {}", self.process_id());
        succeeds(Command::new("sh").args(["-c", &kill])).await;
        let mut child = self.child.take().expect("it is running");
        child.wait().await.expect("it ends")
    }

    fn log_path(&self) -> PathBuf {
        self.folder.path().join("log")
    }
}

/// The `uam` binary, with made-up AWS settings that lead nowhere but to an emulator.
pub fn uam(arguments: &[&str]) -> Command {
    let mut command = Command::new(binary("uam"));
    command.args(arguments).kill_on_drop(true).envs([
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
        ("AWS_REGION", "us-east-1"),
        ("AWS_EC2_METADATA_DISABLED", "true"),
        ("AWS_CONFIG_FILE", "/dev/null"),
        ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null"),
    ]);
    command
}

/// A client command that calls the service as `api` does.
pub fn uam_as(api: &Api, arguments: &[&str]) -> Command {
    let mut command = uam(arguments);
    command
        .env("UAM_URL", &api.url)
        .env("UAM_API_KEY", &api.key);
    command
}

/// The standard output of a command that must succeed.
pub async fn succeeds(command: &mut Command) -> String {
    let output = command.output().await.expect("the command starts");
    assert!(output.status.success(), "{command:?}: {}", said(&output));
    String::from_utf8(output.stdout).expect("UTF-8")
}

/// All that a command which must fail said.
pub async fn fails(command: &mut Command) -> String {
    let output = command.output().await.expect("the command starts");
    assert!(!output.status.success(), "{command:?}: {}", said(&output));
    said(&output)
}

/// Runs `uam verify`, which must find the folder sound.
pub async fn assert_verifies(folder: &Path, public_key: &str) {
    let key = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&key, public_key).expect("room for a key");
    let mut verify = uam(&["verify"]);
    succeeds(verify.arg(folder).arg("--public-key").arg(key.path())).await;
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

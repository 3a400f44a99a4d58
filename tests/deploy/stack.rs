//! A CloudFormation stack on the emulator.

use std::path::Path;

use serde_json::Value;
use tokio::process::Command;
use uam_tests::emulators::{Bucket, aws_endpoint};
use uam_tests::required;
use uam_tests::service::succeeds;

pub fn sam(arguments: &[&str]) -> Command {
    let mut command = Command::new(format!("{}/sam/bin/sam", required("UAM_TEST_TOOLS")));
    command.env("AWS_ENDPOINT_URL", aws_endpoint());
    command.args(arguments).kill_on_drop(true);
    command
}

pub struct Stack {
    pub name: String,
    /// Side by side, two of `--resolve-s3` would race to make the same bucket.
    artifacts: Bucket,
}

impl Stack {
    pub async fn new() -> Self {
        let name = format!("uam-{}", uam_store::random_hex(4));
        let artifacts = Bucket::new().await;
        Self { name, artifacts }
    }

    /// Creates or updates it.
    pub async fn deploy(&self, template: &Path, parameters: &[(&str, &str)]) {
        let mut deploy = sam(&["deploy", "--stack-name", &self.name]);
        deploy.args(["--s3-bucket", &self.artifacts.name, "--no-progressbar"]);
        deploy.args(["--capabilities", "CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"]);
        deploy.arg("--template-file").arg(template);
        deploy.arg("--parameter-overrides");
        for (name, value) in parameters {
            deploy.arg(format!("{name}={value}"));
        }
        succeeds(deploy.env("SAM_CLI_POLL_DELAY", "1")).await;
    }

    pub async fn output(&self, name: &str) -> String {
        let stack = query(
            "cloudformation",
            "DescribeStacks",
            &[("StackName", &self.name)],
        )
        .await;
        let output = stack.split_once(&format!("<OutputKey>{name}</OutputKey>"));
        let (_, rest) = output.unwrap_or_else(|| panic!("no output {name}: {stack}"));
        element(rest, "OutputValue").to_owned()
    }

    pub async fn delete(&self) {
        query(
            "cloudformation",
            "DeleteStack",
            &[("StackName", &self.name)],
        )
        .await;
    }
}

/// A role's `access` policy as it was deployed, with every reference resolved.
pub async fn access_policy(role_arn: &str) -> Value {
    let fields = [("RoleName", role_name(role_arn)), ("PolicyName", "access")];
    let answer = query("iam", "GetRolePolicy", &fields).await;
    document(element(&answer, "PolicyDocument"))
}

pub async fn trust_policy(role_arn: &str) -> Value {
    let answer = query("iam", "GetRole", &[("RoleName", role_name(role_arn))]).await;
    document(element(&answer, "AssumeRolePolicyDocument"))
}

/// A request to one of the emulator's services. It reads the signature's scope, and checks nothing.
pub fn request(service: &str, method: reqwest::Method, path: &str) -> reqwest::RequestBuilder {
    let client = reqwest::Client::builder().no_proxy().build();
    let scope = format!("test/20260101/us-east-1/{service}/aws4_request");
    let signature = format!("AWS4-HMAC-SHA256 Credential={scope}, SignedHeaders=host, Signature=0");
    let url = format!("{}{path}", aws_endpoint());
    let request = client.expect("a client").request(method, url);
    request.header("authorization", signature)
}

pub async fn text(request: reqwest::RequestBuilder) -> String {
    let response = request.send().await.expect("the emulator answers");
    let status = response.status();
    let text = response.text().await.expect("a body");
    assert!(status.is_success(), "{status}: {text}");
    text
}

async fn query(service: &str, action: &str, fields: &[(&str, &str)]) -> String {
    let form = [&[("Action", action)], fields].concat();
    text(request(service, reqwest::Method::POST, "/").form(&form)).await
}

fn role_name(arn: &str) -> &str {
    arn.rsplit('/').next().expect("a name")
}

fn element<'a>(xml: &'a str, tag: &str) -> &'a str {
    let inside = xml.split_once(&format!("<{tag}>"));
    let inside = inside.and_then(|(_, rest)| rest.split_once(&format!("</{tag}>")));
    inside.unwrap_or_else(|| panic!("no {tag}: {xml}")).0
}

fn document(encoded: &str) -> Value {
    let (json, _) = url::form_urlencoded::parse(encoded.as_bytes())
        .next()
        .expect("a document");
    serde_json::from_str(&json).expect("a JSON policy")
}

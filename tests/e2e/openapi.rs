//! The OpenAPI document is current, and the service keeps to it.

use serde_json::json;
use tokio::process::Command;
use uam_mock_platforms::Mock;
use uam_tests::events::ndjson;
use uam_tests::receiver::Receiver;
use uam_tests::service::{Service, succeeds, uam};
use uam_tests::{repository, required};

const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,\
    response_headers_conformance,response_schema_conformance";

/// Set once the test runs in its own network namespace.
const ISOLATED: &str = "UAM_TEST_ISOLATED";

#[tokio::test]
async fn the_committed_document_is_current_and_served() {
    let generated = succeeds(&mut uam(&["openapi"])).await;
    let committed = std::fs::read_to_string(repository().join("docs/openapi.json")).unwrap();
    let advice = "run `cargo run -- openapi > openapi.new && mv openapi.new docs/openapi.json`";
    assert!(
        generated == committed,
        "the document is out of date: {advice}"
    );

    let service = Service::start().await;
    let served = service.tenant("acme").await.get("/openapi.json").await;
    assert!(served.text == committed, "another document is served");
    assert_eq!(served.expect(200)["openapi"], "3.1.0");
}

/// hooks.py keeps the service from calling out. Where Linux allows it, the test also runs in a
/// network namespace that has nothing but loopback.
#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn schemathesis_finds_no_fault() {
    if std::env::var_os(ISOLATED).is_some() || !can_isolate().await {
        return fuzz().await;
    }
    let mut again = isolated();
    again.arg(std::env::current_exe().unwrap());
    again.args([
        "--exact",
        "openapi::schemathesis_finds_no_fault",
        "--nocapture",
        "--include-ignored",
    ]);
    let said = succeeds(again.env(ISOLATED, "1")).await;
    println!("{said}");
    assert!(said.contains("test result: ok. 1 passed"));
}

fn isolated() -> Command {
    let mut command = Command::new("unshare");
    command.args([
        "--map-root-user",
        "--net",
        "sh",
        "-c",
        "ip link set lo up && exec \"$@\"",
        "sh",
    ]);
    command
}

async fn can_isolate() -> bool {
    let tried = isolated().arg("true").output().await;
    tried.is_ok_and(|output| output.status.success())
}

async fn fuzz() {
    let (snowflake, databricks) = (Mock::snowflake().await, Mock::databricks().await);
    let receiver = Receiver::start().await;
    let mut service = Service::stopped(&[&snowflake.url, &databricks.url, &receiver.url]);
    service.resume().await;
    let api = service.tenant("acme").await;
    api.send(ndjson(["a", "b"])).await.expect(200);
    api.drain(&api.create_export(json!({"type": "archive"})).await)
        .await;
    let keys = api.get("/v1/keys").await.expect(200);

    let scratch = tempfile::tempdir().expect("a temporary folder");
    let sources = json!({"snowflake": snowflake.source, "databricks": databricks.source});
    // For each operation. The default takes under a minute.
    let examples = std::env::var("UAM_FUZZ_EXAMPLES").unwrap_or("8".into());
    let mut run = Command::new(format!(
        "{}/clients/bin/schemathesis",
        required("UAM_TEST_TOOLS")
    ));
    run.args([
        "run",
        &format!("{}/openapi.json", api.url),
        "--checks",
        CHECKS,
    ])
    .args(["--header", &format!("Authorization: Bearer {}", api.key)])
    .args([
        "--seed",
        "1",
        "--max-examples",
        &examples,
        "--max-redirects",
        "0",
    ])
    .args([
        "--suppress-health-check",
        "all",
        "--no-shrink",
        "--request-timeout",
        "120",
    ])
    .current_dir(&scratch)
    .env(
        "SCHEMATHESIS_HOOKS",
        repository().join("tests/e2e/openapi/hooks.py"),
    )
    .env("MOCK_SOURCES", sources.to_string())
    .env("CHANNEL_URL", format!("{}/webhook/path", receiver.url))
    .env("OWN_KEY_ID", keys["keys"][0]["id"].as_str().expect("an id"))
    .envs([("no_proxy", "*"), ("PYTHONDONTWRITEBYTECODE", "1")]);
    println!("{}", succeeds(&mut run).await);

    // The key lasted, and the requests got past validation.
    for made in ["ExportCreated", "CollectorCreated", "RegistryEntryCreated"] {
        let found = api.get(&format!("/v1/events?eventType={made}")).await;
        assert!(found.expect(200)["total"].as_u64() > Some(1), "{made}");
    }
}

//! A Parquet export holds the same events as an NDJSON one, for DuckDB, Athena and `uam send`.

use jiff::Timestamp;
use serde_json::json;
use tokio::process::Command;
use uam_tests::events::all_exported;
use uam_tests::service::{Service, assert_verifies, succeeds, uam_as};
use uam_tests::{repository, required};
use uam_workload::Workload;

#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn both_formats_read_alike() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut exports = Vec::new();
    for format in ["ndjson", "parquet"] {
        let new =
            json!({"interval": "EVERY_HOUR", "format": format, "destination": {"type": "archive"}});
        let export = api.post("/v1/exports", &new).await.expect(201);
        exports.push(export["id"].as_str().unwrap().to_owned());
    }
    let mut workload = Workload::new(1);
    let generated: Vec<_> = (0..1000)
        .map(|_| workload.next_event(Timestamp::now()))
        .collect();
    let awkward = std::fs::read_to_string(repository().join("tests/fixtures/events.ndjson"));
    for body in [generated.join("\n"), awkward.unwrap()] {
        api.send(body).await.expect(200);
        for export in &exports {
            api.drain(export).await;
        }
    }
    let [ndjson, parquet] = [0, 1].map(|index| service.archive("acme", &exports[index]));
    assert_verifies(&parquet, &api.public_key().await).await;
    let count = all_exported(&ndjson).len();
    assert!(count > 1000);

    let mut duckdb = Command::new(format!("{}/clients/bin/python", required("UAM_TEST_TOOLS")));
    duckdb.arg(repository().join("tests/e2e/parquet/read_exports.py"));
    duckdb.args([&ndjson, &parquet, &repository().join("infra/athena.yaml")]);
    assert_eq!(succeeds(&mut duckdb).await.trim(), count.to_string());

    for folder in [ndjson, parquet] {
        let said = succeeds(uam_as(&api, &["send"]).arg(folder)).await;
        assert_eq!(
            said,
            format!("0 accepted, {count} duplicates, 0 ignored, 0 rejected\n")
        );
    }
}

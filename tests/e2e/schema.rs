//! Real events pass the committed JSON Schema, as an independent validator reads it.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use tokio::process::Command;
use uam_mock_platforms::{Mock, rows};
use uam_model::schema::differences;
use uam_model::{Envelope, catalog};
use uam_tests::events::{all_exported, event};
use uam_tests::monitors::refusals;
use uam_tests::provider::Provider;
use uam_tests::service::{Service, succeeds, uam};
use uam_tests::{eventually, repository, required};
use uam_workload::Month;

/// For each event, the paths at which it breaks the schema.
async fn faults(events: &[String]) -> Vec<Vec<String>> {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, events.join("\n")).expect("room for the events");
    let mut python = Command::new(format!("{}/clients/bin/python", required("UAM_TEST_TOOLS")));
    python.arg(repository().join("tests/e2e/schema/validate.py"));
    python
        .arg(repository().join("docs/uam.schema.json"))
        .arg(file.path());
    serde_json::from_str(&succeeds(&mut python).await).expect("a list of lists")
}

async fn assert_all_fit(events: &[String]) {
    let faults = faults(events).await;
    assert_eq!(faults.len(), events.len());
    for (event, faults) in events.iter().zip(faults) {
        assert!(faults.is_empty(), "{faults:?} in {event}");
        let value = serde_json::from_str(event).expect("JSON");
        assert_eq!(differences(&value), [], "{event}");
    }
}

#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn the_schema_refuses_wrong_values_and_allows_unknown_ones() {
    let changed = |key: &str, value: Value| {
        let mut event = event("a");
        event[key] = value;
        event.to_string()
    };
    let context = json!({"type": "TrinoContext", "rowsProduced": "many"});
    let cases = [
        (
            "auditPayload",
            json!({"type": "TagCreatedAuditPayload", "tags": 1}),
            Some("auditPayload/tags"),
        ),
        (
            "auditPayload",
            json!({"technologyContext": context}),
            Some("auditPayload/technologyContext"),
        ),
        ("actionStatus", json!("OK"), Some("actionStatus")),
        ("eventTimestamp", json!("today"), Some("eventTimestamp")),
        ("id", json!(null), Some("id")),
        (
            "auditPayload",
            json!({"type": "TeaBrewedAuditPayload", "tags": 1}),
            None,
        ),
        ("futureField", json!(1), None),
        ("targets", json!(null), None),
    ];
    let events: Vec<_> = cases
        .iter()
        .map(|(key, value, _)| changed(key, value.clone()))
        .collect();
    for ((.., expected), faults) in cases.iter().zip(faults(&events).await) {
        assert_eq!(faults, Vec::from_iter(*expected));
    }
    let committed = std::fs::read_to_string(repository().join("docs/uam.schema.json")).unwrap();
    assert!(succeeds(&mut uam(&["schema"])).await == committed);
}

#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn the_events_that_the_service_makes_fit_the_model() {
    let snowflake = Mock::snowflake().await;
    let provider = Provider::start().await;
    let mut service = Service::stopped(&[&snowflake.url, &provider.url]);
    service.resume().await;
    let api = service.tenant("acme").await;

    let month = Month::ending(jiff::Timestamp::now(), 1);
    api.post_bytes("/v1/registry/bulk", month.registry)
        .await
        .expect(200);
    let fixture = |name: &str| {
        let path = repository().join(format!("shared/native/tests/fixtures/{name}.json"));
        std::fs::read_to_string(path).unwrap()
    };
    let databricks = [
        "databricks-command",
        "databricks-history",
        "databricks-refusal",
    ];
    for (route, generated, fixtures) in [
        ("/v1/ingest/snowflake", month.snowflake, &["snowflake"][..]),
        ("/v1/ingest/databricks", month.databricks, &databricks),
        ("/v1/ingest/trino", month.trino, &["trino"]),
        ("/api/v1/lineage", month.openlineage, &["openlineage"]),
    ] {
        let fixtures = fixtures.iter().map(|name| fixture(name));
        let records: Vec<_> = generated.into_iter().take(100).chain(fixtures).collect();
        api.post_bytes(route, records.join("\n")).await.expect(200);
    }
    for (route, new) in [
        (
            "/v1/exports",
            json!({"interval": "EVERY_HOUR", "destination": {"type": "archive"}}),
        ),
        ("/v1/collectors", json!({"source": snowflake.source})),
        ("/v1/registry/users", json!({"id": "newcomer"})),
        ("/v1/monitors", refusals(1, &[])),
        (
            "/v1/channels",
            json!({"type": "slack", "url": snowflake.url}),
        ),
    ] {
        let made = api.post(route, &new).await.expect(201);
        let path = format!("{route}/{}", made["id"].as_str().unwrap());
        api.patch(&path, &json!({"name": "renamed"}))
            .await
            .expect(200);
        api.delete(&path).await.expect(204);
    }
    snowflake.state().rows = vec![rows::table("HR.PUBLIC.PAY", &["SALARY PII"])];
    let syncing = json!({"source": snowflake.source, "alsoCollect": ["catalog"]});
    api.post("/v1/collectors", &syncing).await.expect(201);
    eventually("the catalogue is synced", async || {
        let found = api.get("/v1/events?eventType=RegistrySynced").await;
        (found.expect(200)["total"] == 1).then_some(())
    })
    .await;
    let key = api
        .post("/v1/keys", &json!({"scopes": ["read"]}))
        .await
        .expect(201);
    api.delete(&format!("/v1/keys/{}", key["id"].as_str().unwrap()))
        .await
        .expect(204);
    let settings = json!({"registeredOnly": ["SNOWFLAKE"]});
    api.patch("/v1/registry/settings", &settings)
        .await
        .expect(200);

    let monitor = api.create("/v1/monitors", &refusals(1, &[])).await;
    let mut refused = event("refused");
    refused["actionStatus"] = "UNAUTHORIZED".into();
    api.post("/v1/events", &refused).await.expect(200);
    let alert = api.alerts_of(&monitor).await.remove(0);
    let path = format!("/v1/alerts/{}", alert["id"].as_str().unwrap());
    api.patch(&path, &json!({"status": "ACKNOWLEDGED"}))
        .await
        .expect(200);
    crate::people::cause_each_event(&api, &provider).await;

    let export = api.create_export(json!({"type": "archive"})).await;
    api.drain(&export).await;
    let events = all_exported(&service.archive("acme", &export));
    assert_all_fit(&events).await;

    let own = catalog::all()
        .iter()
        .filter(|it| matches!(it.category, "Audit service" | "Queries"));
    let mut unseen: BTreeSet<_> = own.map(|known| known.name).collect();
    for event in &events {
        let envelope: Envelope = serde_json::from_str(event).unwrap();
        let known = catalog::find(envelope.event_type().unwrap()).unwrap();
        assert_eq!(envelope.action, known.action, "{event}");
        envelope.payload().unwrap();
        unseen.remove(known.name);
    }
    // That one takes a restored table.
    assert_eq!(Vec::from_iter(unseen), ["ExportRebound"]);
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn each_corpus_example_passes_the_schema() {
    let path = format!("{}/uam-examples.ndjson", required("UAM_CORPUS"));
    let text = std::fs::read_to_string(path).unwrap();
    let events: Vec<_> = text.lines().map(str::to_owned).collect();
    assert_eq!(events.len(), 85);
    assert_all_fit(&events).await;
}

//! Native query records and the registry, against the running service.

mod registry;
mod runs;

use serde_json::{Value, json};
use tokio::process::Command;
use uam_tests::api::Api;
use uam_tests::service::{Backend, Service, succeeds};
use uam_tests::{repository, required};

const SNOWFLAKE: &str = "/v1/ingest/snowflake";
const DATABRICKS: &str = "/v1/ingest/databricks";
const TRINO: &str = "/v1/ingest/trino";
const LINEAGE: &str = "/api/v1/lineage";

const FIXTURES: [(&str, &str); 6] = [
    (SNOWFLAKE, "snowflake"),
    (TRINO, "trino"),
    (DATABRICKS, "databricks-history"),
    (DATABRICKS, "databricks-command"),
    (DATABRICKS, "databricks-refusal"),
    (LINEAGE, "openlineage"),
];

fn fixture(name: &str) -> Value {
    let path = repository().join(format!("shared/native/tests/fixtures/{name}.json"));
    serde_json::from_slice(&std::fs::read(path).expect("a fixture")).expect("JSON")
}

fn entries() -> Value {
    json!({
        "datasources": [
            {"technology": "SNOWFLAKE", "object": "hr.public.salaries", "tags": ["HR"]},
            {"technology": "DATABRICKS", "object": "main.sales.orders", "tags": ["Sales"]},
            {"technology": "STARBURST_TRINO", "object": "hive.web.clicks", "tags": ["Web"]},
        ],
        "users": [{"id": "ada", "accounts": [
            {"technology": "SNOWFLAKE", "username": "ada"},
            {"technology": "DATABRICKS", "username": "ada@example.com"},
            {"technology": "STARBURST_TRINO", "username": "ada"},
        ]}],
    })
}

async fn found(api: &Api, filter: &str) -> Vec<Value> {
    let answer = api
        .get(&format!("/v1/events?limit=100&{filter}"))
        .await
        .expect(200);
    answer["events"].as_array().expect("events").clone()
}

async fn send_fixtures(api: &Api, counted_as: &str) {
    for (route, name) in FIXTURES {
        let receipt = api.post(route, &fixture(name)).await.expect(200);
        assert_eq!(receipt[counted_as], 1, "{name}: {receipt}");
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn sending_again_after_the_registry_changed_adds_nothing() {
    for backend in [Backend::Sqlite, Backend::DynamoDb] {
        let service = Service::start_with(backend, &[]).await;
        let api = service.tenant("acme").await;
        api.post("/v1/registry/bulk", &entries()).await.expect(200);
        send_fixtures(&api, "accepted").await;
        let first = found(&api, "action=QUERY").await;
        assert_eq!(first.len(), 6);
        for event in &first {
            assert_eq!(event["actor"]["id"], "ada");
            assert!(event.to_string().contains("datasourceId"), "{event}");
        }

        api.delete("/v1/registry/users/ada").await.expect(204);
        let retagged = entries()["datasources"]
            .to_string()
            .replace("\"tags\":[", "\"tags\":[\"New\",");
        api.post_bytes(
            "/v1/registry/bulk",
            format!(r#"{{"datasources":{retagged}}}"#),
        )
        .await
        .expect(200);
        send_fixtures(&api, "duplicates").await;
        assert_eq!(found(&api, "action=QUERY").await, first);

        // Another tenant's registry enriches nothing here.
        let other = service.tenant("other").await;
        send_fixtures(&other, "accepted").await;
        assert!(
            !json!(found(&other, "action=QUERY").await)
                .to_string()
                .contains("datasourceId")
        );
    }
}

#[tokio::test]
async fn the_answer_accounts_for_every_record() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let created = json!({"metadata": {"queryState": "QUEUED"}});
    let body = format!(
        "{created}\n{{\"metadata\n{0}\n{0}\n{{}}\n",
        fixture("trino")
    );
    let receipt = api.post_bytes(TRINO, body).await.expect(422);
    assert_eq!(
        (
            &receipt["accepted"],
            &receipt["duplicates"],
            &receipt["ignored"]
        ),
        (&json!(1), &json!(1), &json!(1))
    );
    assert_eq!(receipt["ignoredReasons"], json!({"not_finished": 1}));
    let rejected = receipt["rejected"].as_array().unwrap().iter();
    let rejected: Vec<_> = rejected
        .map(|it| json!([it["index"], it["code"]]))
        .collect();
    assert_eq!(
        rejected,
        [
            json!([1, "invalid_json"]),
            json!([4, "unrecognized_record"])
        ]
    );
    let kept = api.get("/v1/rejections").await.expect(200);
    assert_eq!(kept["rejections"].as_array().unwrap().len(), 2);

    let reader = service.key("acme", "read").await;
    for (route, name) in FIXTURES {
        reader.post(route, &fixture(name)).await.expect(403);
    }
    let wrapped = json!({"records": vec![0; 6000]});
    api.post(DATABRICKS, &json!([wrapped, wrapped]))
        .await
        .expect(413);
}

#[tokio::test]
async fn a_huge_trino_event_is_stored_cut() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut event = fixture("trino");
    event["metadata"]["payload"] = "p".repeat(16_000_000).into();
    event["metadata"]["query"] = "😀".repeat(1_000_000).into();
    assert_eq!(api.post(TRINO, &event).await.expect(200)["accepted"], 1);
    let stored = api
        .get("/v1/events/20260102_030405_00001_abcde")
        .await
        .expect(200);
    assert_eq!(stored["events"][0]["auditPayload"]["truncated"], true);
}

#[tokio::test]
async fn a_platform_can_be_limited_to_what_is_registered() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    api.post("/v1/registry/bulk", &entries()).await.expect(200);
    let settings = json!({"registeredOnly": ["SNOWFLAKE"]});
    api.patch("/v1/registry/settings", &settings)
        .await
        .expect(200);
    let stored = api.get("/v1/registry/settings").await.expect(200);
    assert_eq!(stored["registeredOnly"], settings["registeredOnly"]);

    let (mut stranger, mut elsewhere) = (fixture("snowflake"), fixture("snowflake"));
    stranger["USER_NAME"] = "BOB".into();
    elsewhere["BASE_OBJECTS_ACCESSED"] = json!([]);
    let rows = json!([fixture("snowflake"), stranger, elsewhere]);
    let receipt = api.post(SNOWFLAKE, &rows).await.expect(200);
    assert_eq!(receipt["accepted"], 1);
    assert_eq!(receipt["ignoredReasons"], json!({"not_registered": 2}));

    let mut stranger = fixture("trino");
    stranger["context"]["user"] = "bob".into();
    assert_eq!(api.post(TRINO, &stranger).await.expect(200)["accepted"], 1);
}

#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn the_openlineage_client_posts_to_the_service() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut client = Command::new(format!("{}/clients/bin/python", required("UAM_TEST_TOOLS")));
    client.arg(repository().join("tests/e2e/native/emit_lineage.py"));
    client
        .env("UAM_URL", &api.url)
        .env("UAM_API_KEY", &api.key)
        .env("no_proxy", "*");
    succeeds(&mut client).await;

    let events = found(&api, "action=QUERY").await;
    let statuses: Vec<_> = events.iter().map(|it| &it["actionStatus"]).collect();
    assert_eq!(statuses, ["UNAUTHORIZED", "SUCCESS"]);
    let payload = &events[1]["auditPayload"];
    assert_eq!(payload["query"], "select total from main.sales.orders");
    assert_eq!(payload["objectsAccessed"][0]["name"], "main.sales.orders");
    assert_eq!(
        payload["technologyContext"]["pathUris"],
        json!(["s3://lake/totals"])
    );
    assert_eq!(payload["technologyContext"]["rowsWritten"], 12);
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn corpus_records_are_stored_once_whatever_the_registry() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    for is_first in [true, false] {
        for (route, name, events, repeats, ignored) in [
            (SNOWFLAKE, "snowflake-query-history", 23, 1, 0),
            (DATABRICKS, "databricks-azure-diagnostic", 0, 0, 8),
            (DATABRICKS, "databricks-run-command", 1, 0, 0),
            (TRINO, "trino-partial-events", 2, 0, 3),
            (LINEAGE, "openlineage-databricks", 1, 0, 0),
            (LINEAGE, "openlineage-spark", 4, 2, 5),
        ] {
            let path = format!("{}/native/{name}.ndjson", required("UAM_CORPUS"));
            let receipt = api
                .post_bytes(route, std::fs::read(path).unwrap())
                .await
                .expect(200);
            let accepted = if is_first { events } else { 0 };
            let counts = json!([
                receipt["accepted"],
                receipt["duplicates"],
                receipt["ignored"]
            ]);
            assert_eq!(
                counts,
                json!([accepted, events + repeats - accepted, ignored]),
                "{name}"
            );
        }
        let user = json!({"id": "admin", "accounts": [
            {"technology": "SNOWFLAKE", "username": "ALFRED_ADMIN"},
            {"technology": "STARBURST_TRINO", "username": "trino"},
        ]});
        let table = json!({"technology": "STARBURST_TRINO", "object": "hive.test_db.test_table"});
        api.post(
            "/v1/registry/bulk",
            &json!({"users": [user], "datasources": [table]}),
        )
        .await
        .expect(200);
    }
}

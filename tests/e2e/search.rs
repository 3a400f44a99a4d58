//! `uam search` and `uam index` against the real service.

use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::events::{event, ndjson, numbered};
use uam_tests::eventually;
use uam_tests::service::{Backend, Service, fails, succeeds, uam_as};

async fn run(api: &Api, arguments: &[&str]) -> String {
    succeeds(&mut uam_as(api, arguments)).await
}

async fn run_json(api: &Api, arguments: &[&str]) -> Value {
    serde_json::from_str(&run(api, arguments).await).expect("JSON")
}

async fn events_are_found_before_and_after_indexing_and_a_rebuild(backend: Backend) {
    let mut service = Service::start_with(backend, &[]).await;
    let (mut api, other) = (service.tenant("acme").await, service.tenant("other").await);
    api.send(ndjson(numbered("found", 0..120)))
        .await
        .expect(200);
    let search = ["search", "found", "--facet", "actor", "--json"];
    let first = run_json(&api, &search).await;
    assert_eq!(
        first["facets"]["actor"],
        json!([{"value": "ada@example.com", "count": 120}])
    );
    assert_eq!(run_json(&other, &search).await["total"], 0);

    eventually("the schedule has indexed the events", async || {
        let status = run_json(&api, &["index", "status", "--json"]).await;
        (status["pendingEvents"] == 0).then_some(())
    })
    .await;
    service.signal("KILL").await;
    service.resume().await;
    api.url = service.url.clone();
    assert_eq!(run_json(&api, &search).await, first);

    let status = run_json(&api, &["index", "rebuild", "--wait", "--json"]).await;
    // The tenant's key was made by an event too.
    assert_eq!(status["indexedEvents"], 121);
    assert_eq!(run_json(&api, &search).await, first);
}

#[tokio::test]
async fn search_works_on_sqlite() {
    events_are_found_before_and_after_indexing_and_a_rebuild(Backend::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn search_works_on_dynamodb() {
    events_are_found_before_and_after_indexing_and_a_rebuild(Backend::DynamoDb).await;
}

#[tokio::test]
async fn the_command_pages_through_all_events() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let ids = numbered("paged", 0..1003);
    api.send(ndjson(&ids)).await.expect(200);
    run(&api, &["index", "rebuild", "--wait"]).await;

    let all = run_json(&api, &["search", "paged", "--all", "--json"]).await;
    let events = all["events"].as_array().unwrap();
    let mut shown: Vec<&str> = events
        .iter()
        .filter_map(|event| event["id"].as_str())
        .collect();
    shown.sort_unstable();
    assert_eq!(shown, ids);
    assert_eq!(all["next"], Value::Null);

    let most = run_json(&api, &["search", "paged", "--limit", "1001", "--json"]).await;
    let cursor = most["next"].as_str().unwrap();
    let rest = run_json(&api, &["search", "paged", "--cursor", cursor, "--json"]).await;
    assert_eq!(rest["events"], json!(events[1001..]));
}

#[tokio::test]
async fn output_keeps_text_as_text_and_numbers_whole() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut odd = event("odd");
    odd["actor"]["id"] = "=1+1".into();
    odd["targets"] = json!([{"name": "\u{1b}[2J\u{9b}, \"pay\""}]);
    odd["auditPayload"]["rows"] = Value::Null;
    api.send(odd.to_string().replace(
        "null",
        r#"[1e999,12345678901234567890123,{"$serde_json::private::RawValue":1}]"#,
    ))
    .await
    .expect(200);
    let stored = api.get("/v1/events/odd").await.text;

    let line = run(&api, &["search", "odd", "--ndjson"]).await;
    assert_eq!(
        stored,
        format!(r#"{{"events":[{}],"partial":false}}"#, line.trim_end())
    );
    assert!(
        run(&api, &["search", "odd", "--json"])
            .await
            .contains(&line)
    );

    let table = run(
        &api,
        &["search", "--filter", "actor==1+1", "--facet", "target"],
    )
    .await;
    assert_eq!(table.matches(r"\u{1b}[2J\u{9b}").count(), 2, "{table}");
    assert!(
        table.contains("TagCreated") && table.ends_with("1 of 1 events\n"),
        "{table}"
    );

    let csv = run(&api, &["search", "odd", "--csv"]).await;
    assert!(
        csv.contains(r#""SUCCESS","'=1+1","\u{1b}[2J\u{9b}, ""pay""","","{"#),
        "{csv}"
    );
    assert!(!format!("{table}{csv}").contains(['\u{1b}', '\u{9b}']));
}

#[tokio::test]
async fn the_command_takes_recent_ages_and_explains_a_bad_query() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut old = event("old");
    old["eventTimestamp"] = "2001-01-01T00:00:00Z".into();
    api.send(old.to_string()).await.expect(200);
    let recent = run_json(&api, &["search", "--since", "7d", "--json"]).await;
    assert_eq!(recent["total"], 1);
    assert_eq!(recent["events"][0]["targetType"], "SERVICE_KEY");

    let said = fails(&mut uam_as(&api, &["search", "a", "(b"])).await;
    assert!(said.contains("no `)` for the `(` at character 3"), "{said}");
}

#[tokio::test]
async fn the_table_shows_what_a_query_did_and_why_it_is_incomplete() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut query = event("partial");
    query["auditPayload"] = json!({
        "incomplete": true, "warnings": ["the text\u{1b} does not parse"],
        "objectsAccessed": [{"name": "A", "read": true, "refused": true}, {"name": "B", "read": true, "modified": true}],
    });
    api.send(format!("{query}\n{}", event("plain")))
        .await
        .expect(200);
    let table = run(&api, &["search", "partial"]).await;
    assert!(
        table.contains("(incomplete) refused A; modified B; read A, B\n"),
        "{table}"
    );
    assert!(
        table.contains(r"partial is incomplete: the text\u{1b} does not parse"),
        "{table}"
    );
    assert!(!run(&api, &["search", "plain"]).await.contains("ACCESS"));
}

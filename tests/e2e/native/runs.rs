//! OpenLineage runs across requests, races and processes.

use futures::future::join_all;
use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::required;
use uam_tests::service::{Backend, Service, succeeds, uam_as};

use super::{LINEAGE, found};

fn record(kind: &str, run: &str, facets: Value, input: Option<&str>) -> Value {
    let second = if kind == "START" { 0 } else { 5 };
    let inputs = input.map(|name| json!({"namespace": "unitycatalog", "name": name}));
    json!({
        "eventType": kind, "eventTime": format!("2026-01-02T03:04:0{second}Z"),
        "run": {"runId": run, "facets": facets}, "job": {"name": "j"}, "inputs": Vec::from_iter(inputs),
    })
}

fn by(user: &str) -> Value {
    json!({"spark_applicationDetails": {"userName": user}})
}

fn under(parent: &str) -> Value {
    json!({"parent": {"run": {"runId": parent}}})
}

/// Each query as its status, its actor, and its objects with their columns.
async fn told(api: &Api) -> Vec<String> {
    let text = |value: &Value| value.as_str().expect("a string").to_owned();
    let list = |value: &Value| value.as_array().expect("a list").clone();
    let object = |object: &Value| {
        let columns: Vec<_> = list(&object["columns"])
            .iter()
            .map(|it| text(&it["name"]))
            .collect();
        let mark = if object["modified"] == true { "!" } else { "" };
        format!("{}{mark}({})", text(&object["name"]), columns.join(","))
    };
    let tell = |event: &Value| {
        let mut words = vec![text(&event["actionStatus"]), text(&event["actor"]["id"])];
        words.extend(
            list(&event["auditPayload"]["objectsAccessed"])
                .iter()
                .map(object),
        );
        words.join(" ")
    };
    found(api, "action=QUERY").await.iter().map(tell).collect()
}

#[tokio::test]
async fn a_run_outlives_the_process_and_stays_in_its_tenant() {
    let mut service = Service::start().await;
    let (mut api, mut other) = (service.tenant("acme").await, service.tenant("other").await);
    for event in [
        record("START", "task", by("ada"), None),
        record("START", "application", under("task"), None),
        record("START", "run", under("application"), Some("a.b.c")),
    ] {
        assert_eq!(api.post(LINEAGE, &event).await.expect(200)["ignored"], 1);
    }
    service.signal("KILL").await;
    service.resume().await;
    (api.url, other.url) = (service.url.clone(), service.url.clone());

    let end = |kind| record(kind, "run", json!({}), None);
    assert_eq!(
        other.post(LINEAGE, &end("COMPLETE")).await.expect(200)["ignored"],
        1
    );
    assert_eq!(
        api.post(LINEAGE, &end("FAIL")).await.expect(200)["accepted"],
        1
    );
    let again = json!([end("COMPLETE"), end("FAIL")]);
    assert_eq!(api.post(LINEAGE, &again).await.expect(200)["duplicates"], 2);
    assert_eq!(told(&api).await, ["FAILURE ada a.b.c()"]);
}

#[tokio::test]
async fn one_request_may_hold_its_runs_in_any_order() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut events = Vec::new();
    for run in (0..70).map(|number| number.to_string()) {
        events.push(record("COMPLETE", &run, json!({}), None));
        events.push(record("START", &run, under("application"), Some("a.b.c")));
    }
    let mut application = by("ada");
    application["parent"] = under("application")["parent"].take();
    events.push(record("START", "application", application, None));
    let receipt = api.post(LINEAGE, &json!(events)).await.expect(200);
    assert_eq!(
        json!([receipt["accepted"], receipt["ignored"]]),
        json!([70, 71])
    );
    assert_eq!(told(&api).await, ["SUCCESS ada a.b.c()"; 70]);
}

async fn racing_events_give_one_event_for_each_run(backend: Backend) {
    let service = Service::start_with(backend, &[]).await;
    let api = service.tenant("acme").await;
    let mut events = Vec::new();
    for run in ["1", "2", "3", "4"] {
        for second in 5..9 {
            let mut end = record("COMPLETE", run, by("ada"), None);
            end["eventTime"] = format!("2026-01-02T03:04:0{second}Z").into();
            events.push(end);
        }
        events.push(record("START", run, by("ada"), Some("a.b.c")));
    }
    let send = async |event| api.post(LINEAGE, event).await.expect(200)["accepted"].as_u64();
    let accepted: Option<u64> = join_all(events.iter().map(send)).await.into_iter().sum();
    assert_eq!(accepted, Some(4));
    assert_eq!(told(&api).await, ["SUCCESS ada a.b.c()"; 4]);
}

#[tokio::test]
async fn runs_race_on_sqlite() {
    racing_events_give_one_event_for_each_run(Backend::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn runs_race_on_dynamodb() {
    racing_events_give_one_event_for_each_run(Backend::DynamoDb).await;
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn corpus_runs_are_one_whole_event_each() {
    let service = Service::start().await;
    let folder = format!("{}/query-faults", required("UAM_CORPUS"));
    let cases = [
        (
            "partly-reported-3",
            "SUCCESS unknown corp.hr.staff(salary) corp.hr.staff_old!(",
        ),
        (
            "filter-column-2",
            "SUCCESS unknown corp.hr.staff(id,ssn) corp.hr.staff_old!(id)",
        ),
        ("ol-user-1", "SUCCESS mira hr.staff()"),
        ("ol-user-2", "SUCCESS mira hr.depts()"),
        ("ol-user-3", "SUCCESS mira corp.hr.staff()"),
        ("ol-catalog-1", "SUCCESS unknown corp.hr.staff()"),
        ("ol-repeat-1", "SUCCESS unknown corp.hr.staff()"),
        ("ol-repeat-2", "FAILURE unknown corp.hr.staff()"),
        ("ol-start-only-1", "SUCCESS unknown corp.hr.staff()"),
        (
            "ol-start-only-2",
            "SUCCESS mira@example.com corp.hr.staff()",
        ),
    ];
    let listed = std::fs::read_to_string(format!("{folder}/cases.tsv")).unwrap();
    assert_eq!(listed.matches("\topenlineage\t").count(), cases.len());
    let mut wrong = Vec::new();
    for (name, expected) in cases {
        let path = format!("{folder}/{name}.ndjson");
        let (whole, by_line) = (
            service.tenant(name).await,
            service.tenant(&format!("{name}-lines")).await,
        );
        for api in [&whole, &by_line] {
            succeeds(&mut uam_as(
                api,
                &["registry", "load", &format!("{folder}/registry.csv")],
            ))
            .await;
        }
        succeeds(&mut uam_as(
            &whole,
            &["send", "--source", "openlineage", &path],
        ))
        .await;
        for line in std::fs::read_to_string(path).unwrap().lines() {
            by_line
                .post_bytes(LINEAGE, line.to_owned())
                .await
                .expect(200);
        }
        for found in [told(&whole).await, told(&by_line).await] {
            if !matches!(&found[..], [only] if only.starts_with(expected)) {
                wrong.push((name, found));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

//! A run's events, in any order and any grouping.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde_json::{Value, json};
use uam_native::Source::OpenLineage;
use uam_native::{Entries, MAX_RUN_BYTES, Reading, Run, RunEvent};

use crate::support::*;

/// A run's stored state, and a log that keeps the first event of each identity.
#[derive(Default)]
struct Service {
    run: Run,
    parent: Run,
    log: BTreeMap<[u8; 32], (usize, Value)>,
}

fn events(records: &[&String]) -> Vec<RunEvent> {
    let read = |record: &&String| RunEvent::read(record).expect("an event of a run");
    records.iter().map(read).collect()
}

impl Service {
    fn send(&mut self, records: &[&String]) -> &mut Self {
        let mut run = std::mem::take(&mut self.run);
        let outcome = run.advance(&events(records), &[&self.parent]);
        if let Ok(Reading::Query(query)) = outcome.map(|()| run.reading("r", &[&self.parent])) {
            let event = query.to_event(&Entries::default(), "acme", Timestamp::UNIX_EPOCH);
            let (event, place) = (event.expect("an event"), self.log.len());
            let entry = self.log.entry(*event.identity());
            entry.or_insert((place, parsed(event.json())));
        }
        let stored = json!(run.fitted()).to_string();
        assert!(stored.len() <= MAX_RUN_BYTES);
        self.run = serde_json::from_str(&stored).expect("a run");
        self
    }

    fn stored(&self) -> Vec<Value> {
        let by_place: BTreeMap<_, _> = self.log.values().cloned().collect();
        by_place.into_values().collect()
    }

    fn told(&self) -> Vec<String> {
        self.stored().iter().map(told).collect()
    }
}

fn told(event: &Value) -> String {
    let text = |value: &Value| value.as_str().expect("a string").to_owned();
    let mut words = vec![text(&event["actionStatus"]), text(&event["actor"]["id"])];
    words.extend(objects(event));
    // A run without SQL is incomplete anyway, for want of its columns.
    let warnings = event["auditPayload"]["warnings"].to_string();
    let gaps = [
        "START had not arrived",
        "too large to keep",
        "no inputs of its own",
    ];
    if gaps.iter().any(|gap| warnings.contains(gap)) {
        assert_eq!(event["auditPayload"]["incomplete"], true);
        words.push("incomplete".to_owned());
    }
    words.join(" ")
}

fn record(kind: &str, second: u8, patch: Value) -> String {
    let time = format!("2026-01-02T03:04:{second:02}Z");
    let bare =
        json!({"eventType": kind, "eventTime": time, "run": {"runId": "r"}, "job": {"name": "j"}});
    with(&bare.to_string(), patch)
}

fn dataset(name: &str) -> Value {
    json!([{"namespace": "unitycatalog", "name": name}])
}

fn start() -> String {
    let facets = json!({"environment-properties": {"environment-properties": {"user": "ada"}}});
    record(
        "START",
        0,
        json!({"run": {"facets": facets}, "inputs": dataset("a.b.source")}),
    )
}

fn complete(second: u8) -> String {
    record("COMPLETE", second, json!({"outputs": dataset("a.b.sink")}))
}

fn fail() -> String {
    record(
        "FAIL",
        3,
        json!({"run": {"facets": {"errorMessage": {"message": "lost a task"}}}}),
    )
}

const WHOLE: &str = "ada a.b.sink!() a.b.source()";

#[test]
fn a_run_in_its_usual_order_is_one_event() {
    let mut service = Service::default();
    for record in [start(), complete(5), complete(6), start(), complete(5)] {
        service.send(&[&record]);
    }
    assert_eq!(service.told(), [format!("SUCCESS {WHOLE}")]);
    assert_eq!(service.stored()[0]["auditPayload"]["duration"], 5.0);

    let mut service = Service::default();
    service
        .send(&[&start()])
        .send(&[&fail()])
        .send(&[&record("COMPLETE", 5, json!({}))]);
    assert_eq!(service.told(), ["FAILURE ada a.b.source()"]);
    assert_eq!(service.stored()[0]["actionStatusReason"], "lost a task");
}

#[test]
fn whatever_the_order_the_last_event_is_whole_and_sending_again_adds_nothing() {
    let records = [start(), fail(), complete(5), complete(6)];
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut order: Vec<&String> = records.iter().collect();
        random.shuffle(&mut order);
        let (mut service, size) = (Service::default(), random.usize(1..=4));
        for request in order.chunks(size) {
            service.send(request);
        }
        let told = service.told();
        assert_eq!(
            told.last(),
            Some(&format!("FAILURE {WHOLE}")),
            "seed {seed}"
        );
        assert!(size < 4 || told.len() == 1, "seed {seed}");
        random.shuffle(&mut order);
        for request in order.chunks(random.usize(1..=4)) {
            service.send(request);
        }
        assert_eq!(service.told(), told, "seed {seed}");
    }
}

#[test]
fn what_arrives_late_replaces_an_event_that_said_it_was_incomplete() {
    let mut service = Service::default();
    service
        .send(&[&complete(5)])
        .send(&[&start()])
        .send(&[&fail()]);
    let early = "SUCCESS unknown a.b.sink!() incomplete".to_owned();
    assert_eq!(
        service.told(),
        [
            early,
            format!("SUCCESS {WHOLE}"),
            format!("FAILURE {WHOLE}")
        ]
    );
    let replaces = |event: &Value| {
        event["auditPayload"]["warnings"]
            .to_string()
            .contains("replaces")
    };
    assert_eq!(
        service.stored().iter().map(replaces).collect::<Vec<_>>(),
        [false, true, true]
    );
}

#[test]
fn an_empty_end_waits_for_its_start() {
    let mut service = Service::default();
    assert!(
        service
            .send(&[&record("COMPLETE", 5, json!({}))])
            .log
            .is_empty()
    );
    assert_eq!(
        service.send(&[&start()]).told(),
        ["SUCCESS ada a.b.source()"]
    );
}

#[test]
fn an_event_that_was_never_appended_is_given_again_by_the_retry() {
    for (first, second) in [(start(), complete(5)), (complete(5), start())] {
        let mut service = Service::default();
        service.send(&[&first]).send(&[&second]).log.clear();
        assert_eq!(
            service.send(&[&second]).told(),
            [format!("SUCCESS {WHOLE}")]
        );
    }
}

#[test]
fn a_parent_lends_its_user_and_marks_its_inputs() {
    let mut service = Service::default();
    service.parent.learn(&events(&[&start()]));
    let process = json!({"run": {"facets": {"spark_applicationDetails": {"userName": "root"}}}});
    service.send(&[&record("START", 1, process), &complete(5)]);
    assert_eq!(
        service.told(),
        ["SUCCESS ada a.b.sink!() a.b.source?() incomplete"]
    );
}

#[test]
fn a_run_too_large_to_keep_says_so_and_is_still_one_event() {
    let inputs =
        (0..3000).map(|number| json!({"namespace": "hive", "name": format!("d.t{number}")}));
    let sql = json!({"facets": {"sql": {"query": format!("select '{}'", "\u{1}".repeat(99_000))}}});
    let large = json!({"inputs": Value::from_iter(inputs), "job": sql});
    let (start, end) = (with(&start(), large.clone()), with(&complete(5), large));

    let mut service = Service::default();
    service.send(&[&start]).send(&[&complete(5)]);
    assert!(service.told()[0].ends_with("incomplete"));

    let mut service = Service::default();
    service
        .send(&[&start])
        .send(&[&end])
        .send(&[&end])
        .send(&[&start]);
    assert_eq!(service.log.len(), 1);
    assert_eq!(objects(&service.stored()[0]).len(), 3001);
}

#[test]
fn other_producers_users_and_the_catalog_are_read_without_changing_an_identity() {
    let mut input = dataset("b.source");
    input[0]["facets"] = json!({"catalog": {"name": "A"}});
    for facets in [
        json!({"hive_session": {"username": "bo"}}),
        json!({"trino_query_context": {"user": "bo"}}),
    ] {
        let end = record(
            "COMPLETE",
            5,
            json!({"run": {"facets": facets}, "inputs": input}),
        );
        assert_eq!(told(&event(OpenLineage, &end)), "SUCCESS bo a.b.source()");

        // As the first release identified it: by this event alone, with no such user or catalog.
        let facts = json!([
            "DATABRICKS",
            "r",
            null,
            1_767_323_045,
            null,
            true,
            [["b.source", []]]
        ]);
        let released = stored(OpenLineage, &end, &Entries::default())
            .with_identity(facts.to_string().as_bytes());
        let mut service = Service::default();
        service.send(&[&start()]).send(&[&end]);
        assert_eq!(
            service.log.keys().collect::<Vec<_>>(),
            [released.identity()]
        );
    }
}

#[test]
fn a_uuid_names_the_same_run_in_any_case() {
    let uuid = "0190abcd-ef01-7abc-8def-0123456789ab";
    for (sent, gathered) in [(uuid.to_uppercase().as_str(), uuid), ("Own", "Own")] {
        let run = json!({"runId": sent, "facets": {"parent": {"run": {"runId": sent}}}});
        let events = events(&[&record("START", 0, json!({"run": run}))]);
        let mut run = Run::default();
        run.learn(&events);
        assert_eq!([events[0].run_id(), run.parent()], [Some(gathered); 2]);
    }
}

#[test]
fn a_run_keeps_the_id_and_identity_of_the_event_that_ended_it() {
    let uuid = "0190ABCD-EF01-7ABC-8DEF-0123456789AB";
    let of_run = |record: &str, id: &str| with(record, json!({"run": {"runId": id}}));
    let (start, end) = (
        of_run(&start(), &uuid.to_lowercase()),
        of_run(&complete(2), uuid),
    );
    let mut service = Service::default();
    service.send(&[&start]).send(&[&end]);
    service.send(&[&of_run(&end, &uuid.to_lowercase())]);
    assert_eq!(
        Vec::from_iter(service.log.keys()),
        [&identity(OpenLineage, &end)]
    );
    assert_eq!(service.stored()[0]["id"], uuid);
    assert_eq!(service.stored()[0]["actor"]["id"], "ada");
}

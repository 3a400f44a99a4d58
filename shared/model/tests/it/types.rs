use jiff::Timestamp;
use serde_json::{Value, json};
use uam_model::payload::{AnyPayload, Query, TrinoQuery};
use uam_model::schema::differences;
use uam_model::{Actor, Envelope, Event, catalog};

fn event_with(payload: Value) -> Value {
    json!({
        "action": "CREATE", "actionStatus": "SUCCESS", "targetType": "TAG",
        "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
        "eventTimestamp": "2026-01-02T03:04:05Z",
        "auditPayload": payload,
    })
}

fn payload_of(event: &Value) -> serde_json::Result<AnyPayload> {
    serde_json::from_value::<Envelope>(event.clone())?.payload()
}

fn described_differences(event: &Value) -> Vec<String> {
    differences(event).iter().map(ToString::to_string).collect()
}

/// The view drops nulls, and writes every `f64` with a fraction.
fn as_the_view_writes(value: Value) -> Value {
    match value {
        Value::Object(members) => {
            let present = members.into_iter().filter(|(_, value)| !value.is_null());
            present
                .map(|(key, value)| (key, as_the_view_writes(value)))
                .collect()
        }
        Value::Array(elements) => elements.into_iter().map(as_the_view_writes).collect(),
        Value::Number(number) => json!(number.as_f64()),
        other => other,
    }
}

fn corpus_file(name: &str) -> String {
    let folder = std::env::var("UAM_CORPUS").expect("UAM_CORPUS names the corpus");
    std::fs::read_to_string(format!("{folder}/{name}")).expect("the corpus has this file")
}

#[test]
fn every_type_in_the_catalogue_has_its_own_payload() {
    for known in catalog::all() {
        let mut event = event_with(json!({}));
        event["type"] = known.name.into();
        let payload = format!("{:?}", payload_of(&event).unwrap());
        assert!(
            payload.starts_with(&format!("{}(", known.name)),
            "{payload}"
        );
    }
    let rules = uam_model::schema::json_schema()["allOf"]
        .as_array()
        .unwrap();
    assert_eq!(rules.len(), catalog::all().len());
}

#[test]
fn a_built_query_is_accepted_and_reads_back() {
    let mut payload = TrinoQuery::default();
    payload.query = Some("select 1".into());
    let built = Envelope::new(
        Actor::new("USER_ACTOR", "ada"),
        Timestamp::UNIX_EPOCH,
        payload,
    );
    let json = serde_json::to_string(&built).unwrap();
    let stored = Event::parse(&json, "acme", Timestamp::UNIX_EPOCH).unwrap();

    assert_eq!(
        differences(&serde_json::from_str(stored.json()).unwrap()),
        []
    );
    let any: Envelope<Query> = serde_json::from_str(stored.json()).unwrap();
    assert_eq!((&*any.action, &*any.target_type), ("QUERY", "DATASOURCE"));
    assert_eq!(any.audit_payload.kind.unwrap(), "QueryAuditPayload");
    assert_eq!(
        any.audit_payload.technology_context,
        Some(json!({"type": "TrinoContext"}))
    );
    assert_eq!(
        serde_json::from_str::<Envelope<TrinoQuery>>(&json).unwrap(),
        built
    );
}

#[test]
fn unknown_fields_and_types_survive_the_view() {
    let payload = json!({"type": "TagCreatedAuditPayload", "tags": [{"name": "PII", "hue": 3}]});
    let typed = payload_of(&event_with(payload.clone())).unwrap();
    assert!(matches!(typed, AnyPayload::TagCreated(_)));
    assert_eq!(json!(typed), payload);

    let payload = json!({"type": "TeaBrewedAuditPayload", "cups": 2});
    let typed = payload_of(&event_with(payload.clone())).unwrap();
    assert_eq!(typed, AnyPayload::Unknown(payload));
}

#[test]
fn each_difference_is_named_once() {
    let tags = json!([{"id": 1, "nmae": "a"}, {"id": 2, "name": null}, null]);
    let mut event =
        event_with(json!({"type": "TagCreatedAuditPayload", "tags": tags, "version": 1.5}));
    event["receivedTimestamp"] = "yesterday".into();
    event["\u{1b}[2J"] = true.into();
    assert_eq!(
        described_differences(&event),
        [
            r#"`"\u{1b}[2J"` is not in the model"#,
            "`auditPayload.tags[]` is null, where the model has an object",
            "`auditPayload.tags[].id` is a number, where the model has a string",
            "`auditPayload.tags[].nmae` is not in the model",
            "`auditPayload.version` is a number, where the model has a whole number from 0",
            "`receivedTimestamp` is a string, where the model has an RFC 3339 time",
        ]
    );
}

#[test]
fn an_unknown_or_missing_type_is_a_difference() {
    let unknown = event_with(json!({"type": "TeaBrewedAuditPayload", "cups": 2}));
    let expected = r#"`auditPayload` is of the type "TeaBrewed", which the model lacks"#;
    assert_eq!(described_differences(&unknown), [expected]);
    let missing = event_with(json!({}));
    assert_eq!(
        described_differences(&missing),
        ["`auditPayload` names no event type"]
    );
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn each_corpus_example_reads_into_its_payload_with_nothing_left_over() {
    let examples = corpus_file("uam-examples.ndjson");
    assert_eq!(examples.lines().count(), 85);
    for line in examples.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        assert_eq!(differences(&event), [], "{line}");

        let envelope: Envelope = serde_json::from_str(line).unwrap();
        let payload = envelope.payload().unwrap();
        let shown = format!("{payload:?} {envelope:?}");
        assert!(shown.starts_with(envelope.event_type().unwrap()), "{shown}");
        assert!(!shown.contains("other: {\""), "{shown}");

        let (mut written, mut sent) = (json!(payload), envelope.audit_payload);
        for payload in [&mut written, &mut sent] {
            *payload = as_the_view_writes(payload.take());
        }
        assert_eq!(written, sent);
    }
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn the_catalogue_agrees_with_the_corpus() {
    let table = corpus_file("uam-catalog.tsv");
    assert_eq!(table.lines().skip(1).count(), 85);
    for line in table.lines().skip(1) {
        let known = catalog::find(line.split('\t').next().unwrap()).unwrap();
        let legacy = known.legacy_names.join(",");
        let row = [
            known.name,
            known.category,
            known.action,
            known.target_type,
            &legacy,
        ];
        assert_eq!(row.join("\t"), line);
    }
}

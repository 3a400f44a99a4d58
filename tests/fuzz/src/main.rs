//! Run with `tests/fuzz/run`, which names the parser in `UAM_FUZZ`.

#![no_main]

use std::sync::LazyLock;

use jiff::Timestamp;
use serde_json::Value;
use uam_manifest::Manifest;
use uam_model::Event;
use uam_model::json::Field;
use uam_native::{Entries, Reading, Source};
use uam_query::Document;
use uam_sql::{Dialect, Language, Name, Session};

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

static PARSER: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("UAM_FUZZ").as_deref() {
    Ok("events") => events,
    Ok("native") => native,
    Ok("manifest") => manifest,
    Ok("sql") => sql,
    Ok("query") => query,
    _ => panic!("UAM_FUZZ must be events, native, manifest, sql or query"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSER(bytes));

/// Whatever is accepted is one line, parses to itself, and says what was sent.
fn events(body: &[u8]) {
    let Ok(text) = uam_records::decode(body) else {
        return;
    };
    for record in uam_records::Records::new(text, 8192).map_while(Result::ok) {
        let Ok(event) = Event::parse(&record.text, "acme", NOW) else {
            continue;
        };
        assert_eq!(event.json().lines().count(), 1);
        let again = Event::parse(event.json(), "acme", NOW).expect("it was accepted once");
        assert_eq!(
            (again.json(), again.identity()),
            (event.json(), event.identity())
        );
        let id = Field::new(event.json()).get("id").string();
        assert_eq!(id.as_deref(), Some(event.id()));
        if let Ok(Value::Object(sent)) = serde_json::from_str(&record.text) {
            let kept: Value = serde_json::from_str(event.json()).expect("it parsed before");
            assert!(sent.iter().all(|(key, value)| kept[key] == *value));
        }
    }
}

/// Whatever is read as a query becomes an event.
fn native(record: &[u8]) {
    let record = String::from_utf8_lossy(record).into_owned();
    let read_as_each = move || {
        for source in [
            Source::Snowflake,
            Source::Databricks,
            Source::Trino,
            Source::OpenLineage,
        ] {
            for reading in uam_native::read(source, &record) {
                if let Reading::Query(query) = reading {
                    let event = query.to_event(&Entries::default(), "acme", NOW);
                    event.expect("a query is never lost");
                }
            }
        }
    };
    uam_native::on_parser_stack(read_as_each).expect("a thread");
}

/// Whatever is accepted is written again as the same manifest.
fn manifest(file: &[u8]) {
    const KEY: &str = include_str!("../../fixtures/v1/data/keys/public-key.pem");
    let Ok(manifest) = Manifest::parse(file) else {
        return;
    };
    if let Ok(body) = manifest.body(KEY) {
        let written = uam_manifest::attach_signature(body, [1; 70]);
        assert_eq!(Manifest::parse(written.as_bytes()).ok(), Some(manifest));
    }
}

/// Any text is bound, in every dialect, within the limit on objects.
fn sql(text: &[u8]) {
    let text = String::from_utf8_lossy(text);
    let bind_in_each = || {
        let catalog = |name: &Name| match name.parts.last().map(|part| part.len() % 2) {
            Some(1) => ["id", "name", "salary"].map(str::to_owned).into(),
            _ => Vec::new(),
        };
        for dialect in [Dialect::Snowflake, Dialect::Databricks, Dialect::Trino] {
            let session = Session::default();
            let access = uam_sql::analyze(&text, dialect, Language::Sql, &session, &catalog);
            assert!(access.objects.len() <= uam_sql::MAX_OBJECTS);
        }
    };
    uam_sql::on_parser_stack(bind_in_each).expect("a thread");
}

/// A query that is accepted and its negation never agree about an event.
fn query(text: &[u8]) {
    const EVENTS: &str = include_str!("../../fixtures/events.ndjson");
    let Ok(query) = uam_query::parse(&String::from_utf8_lossy(text)) else {
        return;
    };
    let negation = uam_query::Query::Not(query.clone().into());
    for event in EVENTS.lines().take(3).map(Document::new) {
        assert_ne!(event.matches(&query), event.matches(&negation));
    }
}

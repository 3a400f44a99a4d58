//! Run with `tests/fuzz/run`, which names the parser in `UAM_FUZZ`.

#![no_main]

use std::sync::LazyLock;

use jiff::Timestamp;
use serde_json::Value;
use uam_manifest::Manifest;
use uam_model::Event;
use uam_model::json::Field;
use uam_sources::{Entries, Reading, Source};

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

static PARSER: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("UAM_FUZZ").as_deref() {
    Ok("events") => events,
    Ok("native") => native,
    Ok("manifest") => manifest,
    _ => panic!("UAM_FUZZ must be events, native or manifest"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSER(bytes));

/// Whatever is accepted is one line, parses to itself, and says what was sent.
fn events(body: &[u8]) {
    let Ok(text) = uam_input::decode(body) else {
        return;
    };
    for record in uam_input::Records::new(text, 8192).map_while(Result::ok) {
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
            for reading in uam_sources::read(source, &record) {
                if let Reading::Query(query) = reading {
                    let event = query.to_event(&Entries::default(), "acme", NOW);
                    event.expect("a query is never lost");
                }
            }
        }
    };
    uam_sources::on_parser_stack(read_as_each).expect("a thread");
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

use jiff::Timestamp;
use serde_json::Value;
use uam_model::Event;
use uam_sources::{Entries, Reading, Source};

pub const SNOWFLAKE: &str = include_str!("../fixtures/snowflake.json");
pub const TRINO: &str = include_str!("../fixtures/trino.json");
pub const HISTORY: &str = include_str!("../fixtures/databricks-history.json");
pub const COMMAND: &str = include_str!("../fixtures/databricks-command.json");
pub const REFUSAL: &str = include_str!("../fixtures/databricks-refusal.json");
pub const LINEAGE: &str = include_str!("../fixtures/openlineage.json");

pub const FIXTURES: [(Source, &str); 6] = [
    (Source::Snowflake, SNOWFLAKE),
    (Source::Trino, TRINO),
    (Source::Databricks, HISTORY),
    (Source::Databricks, COMMAND),
    (Source::Databricks, REFUSAL),
    (Source::OpenLineage, LINEAGE),
];

pub fn parsed(json: &str) -> Value {
    serde_json::from_str(json).expect("JSON")
}

/// A fixture with a JSON merge patch applied, except that null stays as null.
pub fn with(fixture: &str, patch: Value) -> String {
    fn merge(target: &mut Value, patch: Value) {
        match patch {
            Value::Object(members) if target.is_object() => {
                for (key, value) in members {
                    merge(&mut target[key], value);
                }
            }
            other => *target = other,
        }
    }
    let mut record = parsed(fixture);
    merge(&mut record, patch);
    record.to_string()
}

fn reading(source: Source, record: &str) -> Reading {
    let mut readings = uam_sources::read(source, record);
    assert_eq!(readings.len(), 1);
    readings.remove(0)
}

pub fn stored(source: Source, record: &str, entries: &Entries) -> Event {
    match reading(source, record) {
        Reading::Query(query) => query
            .to_event(entries, "acme", Timestamp::UNIX_EPOCH)
            .expect("an event"),
        other => panic!("expected a query, not {other:?}"),
    }
}

pub fn event(source: Source, record: &str) -> Value {
    parsed(stored(source, record, &Entries::default()).json())
}

pub fn identity(source: Source, record: &str) -> [u8; 32] {
    *stored(source, record, &Entries::default()).identity()
}

/// An ignored record's reason, or a rejection's code and message.
pub fn reason(source: Source, record: &str) -> String {
    match reading(source, record) {
        Reading::Ignored(reason) => reason.code().to_owned(),
        Reading::Rejected(why) => format!("{}: {}", why.code, why.message),
        Reading::Query(query) => panic!("expected no query, not {query:?}"),
    }
}

/// Each object as `name(column,column)`, with `?` after what is inferred and `!` after a modified object.
pub fn objects(event: &Value) -> Vec<String> {
    let list = |value: &Value| value.as_array().expect("a list").clone();
    let label = |it: &Value| {
        let mark = |key: &str, mark| if it[key] == true { mark } else { "" };
        let name = it["name"].as_str().expect("a name");
        let written = if it["columns"].is_array() {
            mark("modified", "!")
        } else {
            ""
        };
        format!("{name}{}{written}", mark("inferred", "?"))
    };
    let describe = |object: &Value| {
        let mut columns: Vec<_> = list(&object["columns"]).iter().map(label).collect();
        columns.extend((object["allColumns"] == true).then(|| "*".to_owned()));
        format!("{}({})", label(object), columns.join(","))
    };
    list(&event["auditPayload"]["objectsAccessed"])
        .iter()
        .map(describe)
        .collect()
}

/// A Snowflake row without the ACCESS_HISTORY columns.
pub fn snowflake_row(text: &str) -> String {
    let patch = serde_json::json!({
        "QUERY_TEXT": text, "DIRECT_OBJECTS_ACCESSED": null, "BASE_OBJECTS_ACCESSED": null,
        "OBJECTS_MODIFIED": null, "POLICIES_REFERENCED": null,
    });
    with(SNOWFLAKE, patch)
}

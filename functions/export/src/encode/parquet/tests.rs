use std::collections::BTreeMap;

use bytes::Bytes;
use jiff::Timestamp;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::{Value, json};
use uam_model::Event;

fn query() -> Value {
    let tagged = |name, tag| json!({"name": name, "tags": [{"name": tag}]});
    let mut salaries = tagged("HR.SALARIES", "HR");
    salaries["columns"] = json!([tagged("PAY", "PII"), tagged("NAME", "PII")]);
    salaries["columns"][0]["securityProfile"] = json!({"sensitivity": {"score": "SENSITIVE"}});
    json!({
        "id": "q1", "action": "QUERY", "actionStatus": "SUCCESS", "targetType": "DATASOURCE",
        "actor": {"type": "USER_ACTOR", "id": "ada", "name": "Ada \"A\""},
        "sessionId": 29322881625485501_u64, "targets": [], "relatedResources": null,
        "eventTimestamp": "1970-01-01T01:00:01.000002999+01:00",
        "receivedTimestamp": "1970-01-01T00:00:02Z",
        "auditPayload": {
            "type": "QueryAuditPayload", "query": "select\n1", "duration": 1.5,
            "technologyContext": {"type": "TrinoContext", "rowsProduced": "42"},
            "securityProfile": {"sensitivity": {"score": "INDETERMINATE"}},
            "objectsAccessed": [salaries, {"name": "HR.OFFICES"}],
        },
    })
}

fn stored(json: &str) -> Option<String> {
    let event = Event::parse(json, "acme", Timestamp::UNIX_EPOCH).ok()?;
    Some(event.json().to_owned())
}

/// The number of row groups, and the rows.
fn round_trip(events: &[String]) -> (usize, Vec<BTreeMap<String, Field>>) {
    let mut encoder = super::encoder(Vec::new()).unwrap();
    encoder.write(&(events.join("\n") + "\n")).unwrap();
    let file = SerializedFileReader::new(Bytes::from(encoder.finish().unwrap())).unwrap();
    let groups = file.num_row_groups();
    let rows = file
        .get_row_iter(None)
        .unwrap()
        .map(|row| row.unwrap().into_columns().into_iter().collect());
    let rows: Vec<BTreeMap<_, _>> = rows.collect();
    let whole = events.iter().map(|event| Field::Str(event.clone()));
    assert!(rows.iter().map(|row| row["event"].clone()).eq(whole));
    (groups, rows)
}

fn pointers(value: &Value, at: String, found: &mut Vec<String>) {
    for (key, member) in value.as_object().into_iter().flatten() {
        pointers(member, format!("{at}/{key}"), found);
    }
    for (index, element) in value.as_array().into_iter().flatten().enumerate() {
        pointers(element, format!("{at}/{index}"), found);
    }
    found.push(at);
}

#[test]
fn a_query_fills_its_columns() {
    let (_, rows) = round_trip(&[stored(&query().to_string()).unwrap()]);
    assert_eq!(
        rows[0]["event_timestamp"],
        Field::TimestampMicros(1_000_002)
    );
    let expected = [
        ("event_type", r#""TrinoQuery""#),
        ("category", r#""Queries""#),
        ("technology", r#""STARBURST_TRINO""#),
        ("actor_name", r#""Ada "A"""#),
        ("session_id", r#""29322881625485501""#),
        ("target_ids", "[]"),
        ("related_resources", "null"),
        ("query_text", "\"select\n1\""),
        ("duration_seconds", "1.5"),
        ("rows_produced", "42"),
        ("sensitivity", r#""SENSITIVE""#),
        ("objects_accessed", r#"["HR.SALARIES", "HR.OFFICES"]"#),
        (
            "columns_accessed",
            r#"["HR.SALARIES.PAY", "HR.SALARIES.NAME"]"#,
        ),
        ("tags_accessed", r#"["HR", "PII"]"#),
    ];
    for (column, value) in expected {
        assert_eq!(rows[0][column].to_string(), value, "{column}");
    }
}

#[test]
fn any_value_in_any_field_is_written() {
    let odd_values = [
        "null",
        "true",
        "-0",
        "1e999",
        "99999999999999999999",
        r#""""#,
        r#""NaN""#,
        "[]",
        "{}",
        r#""\u0000\ud800\u2028""#,
        r#""0000-01-01T00:00:00+23:59""#,
        r#"[null,1,["a"],{"name":{}}]"#,
        r#"{"$serde_json::private::RawValue":1}"#,
    ];
    let mut places = Vec::new();
    pointers(&query(), String::new(), &mut places);
    let mut events = Vec::new();
    for place in places {
        let mut event = query();
        *event.pointer_mut(&place).unwrap() = "ODD".into();
        let event = event.to_string();
        events.extend(
            odd_values
                .iter()
                .filter_map(|odd| stored(&event.replace("\"ODD\"", odd))),
        );
    }
    assert!(events.len() > 400, "{}", events.len());
    for row in round_trip(&events).1 {
        for required in ["id", "action", "actor_id", "event_timestamp", "tenant_id"] {
            assert_ne!(row[required], Field::Null, "{required} of {}", row["event"]);
        }
    }
}

#[test]
fn large_events_make_small_row_groups_and_no_endless_list() {
    let mut event = query();
    let columns = vec![json!({"name": "c"}); 5000];
    let object = json!({"name": "n".repeat(1024 * 1024), "columns": columns});
    event["auditPayload"]["objectsAccessed"] = json!([object]);
    let (groups, rows) = round_trip(&vec![stored(&event.to_string()).unwrap(); 8]);
    assert_eq!(groups, 2);
    assert_eq!(rows[7]["columns_accessed"], Field::Null);
}

#[test]
fn the_warning_about_folders_knows_every_column() {
    let names = Vec::from_iter(super::COLUMNS.iter().map(|(name, _)| *name));
    assert_eq!(names.join(" "), uam_exports::PARQUET_COLUMNS);
}

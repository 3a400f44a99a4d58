use serde_json::{Map, Value, json};
use uam_model::limits::MAX_EVENT_BYTES;
use uam_sources::Entries;
use uam_sources::Source::{Databricks, OpenLineage, Snowflake, Trino};

use crate::support::*;

#[test]
fn a_record_without_ids_gets_one_from_its_facts() {
    for (source, record) in [
        (
            Snowflake,
            with(SNOWFLAKE, json!({"QUERY_ID": null, "USER_NAME": ""})),
        ),
        (
            Trino,
            with(
                TRINO,
                json!({"metadata": {"queryId": null}, "context": null}),
            ),
        ),
        (
            Databricks,
            with(
                HISTORY,
                json!({"statement_id": "", "executed_by": null, "executed_by_user_id": null}),
            ),
        ),
        (OpenLineage, with(LINEAGE, json!({"run": null}))),
    ] {
        let first = event(source, &record);
        assert_eq!(first["id"].as_str().unwrap().len(), 32);
        assert_eq!(first["auditPayload"].get("queryId"), None);
        assert_eq!(
            first["actor"],
            json!({"type": "UNKNOWN_USER", "id": "unknown"})
        );
        assert_eq!(first, event(source, &record));
    }
}

#[test]
fn each_fact_makes_another_event_and_nothing_else_does() {
    let same =
        |patch| identity(Snowflake, &with(SNOWFLAKE, patch)) == identity(Snowflake, SNOWFLAKE);
    assert!(!same(json!({"QUERY_ID": "other"})));
    assert!(!same(json!({"USER_NAME": "BOB"})));
    assert!(!same(json!({"START_TIME": "2026-01-02T03:04:06Z"})));
    assert!(!same(json!({"QUERY_TEXT": "select 1"})));
    assert!(!same(json!({"EXECUTION_STATUS": "FAIL"})));
    assert!(!same(json!({"BASE_OBJECTS_ACCESSED": []})));
    assert!(same(
        json!({"HOST": "acme.example.com", "ROWS_PRODUCED": null})
    ));
    // The session's schema changes only what is inferred.
    let row = snowflake_row("select a from t");
    let moved = with(&row, json!({"SCHEMA_NAME": "OTHER"}));
    assert_eq!(identity(Snowflake, &row), identity(Snowflake, &moved));
}

#[test]
fn rows_of_strings_with_keys_in_either_case_give_the_same_event() {
    for (source, fixture) in [
        (Snowflake, SNOWFLAKE),
        (Databricks, HISTORY),
        (Databricks, REFUSAL),
    ] {
        for change_case in [str::to_lowercase, str::to_uppercase] {
            let as_cell = |(key, value): (&String, &Value)| {
                let text = match value {
                    Value::Null => String::new(),
                    Value::String(text) => text.clone(),
                    other => format!("{other:#}"),
                };
                (change_case(key), Value::String(text))
            };
            let row: Map<_, _> = parsed(fixture)
                .as_object()
                .unwrap()
                .iter()
                .map(as_cell)
                .collect();
            assert_eq!(
                event(source, &json!(row).to_string()),
                event(source, fixture)
            );
        }
    }
}

fn accessing(cell: Value) -> Value {
    let row = with(
        &snowflake_row("select a from t"),
        json!({"DIRECT_OBJECTS_ACCESSED": cell}),
    );
    event(Snowflake, &row)
}

#[test]
fn odd_names_are_kept_and_blank_ones_are_not() {
    let columns = json!([{"columnName": ""}, {"columnName": "null"}, {"columnName": null}, 7]);
    let event = accessing(json!([
        {"objectName": r#"DB."a.b"."c""d""#, "objectId": null, "columns": columns},
        {"locations": ["s3://lake/x"]},
    ]));
    assert_eq!(
        objects(&event),
        [
            r#"DB."a.b"."c""d"(null)"#,
            "HR.PUBLIC.T?(A?)",
            "s3://lake/x()"
        ]
    );
    assert_eq!(
        event["auditPayload"]["objectsAccessed"][0]["schemaName"],
        "a.b"
    );
}

#[test]
fn what_snowflake_cut_is_marked_and_made_up_for_by_inference() {
    for cell in [
        json!([{"objectName": "TRUNCATED", "objectId": -1, "columns": [{"columnName": "TRUNCATED"}]}]),
        json!(["TRUNCATED"]),
        json!("TRUNCATED"),
        json!(r#"[{"objectName": "HR.PUB"#),
    ] {
        let event = accessing(cell);
        assert_eq!(event["auditPayload"]["truncated"], true);
        assert_eq!(objects(&event), ["HR.PUBLIC.T?(A?)"]);
    }
}

#[test]
fn lone_surrogates_repeated_keys_and_deep_nesting_lose_nothing() {
    let deep = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    let row = format!(
        r#"{{"\ud800":1,"QUERY_ID":"a","QUERY_ID":"b","QUERY_TEXT":"x\ud83d y\udc00 \ud83d\ude00",
            "OBJECTS_MODIFIED":{deep},"EXECUTION_STATUS":"SUCCESS","START_TIME":1767323045,"ROWS_PRODUCED":1e999}}"#
    );
    let event = event(Snowflake, &row);
    assert_eq!(event["id"], "b");
    assert_eq!(event["auditPayload"]["query"], "x\u{FFFD} y\u{FFFD} 😀");
}

#[test]
fn a_million_characters_of_sql_are_kept_whole() {
    let text = format!(
        "select a from t where a in ({}1)",
        "12345678, ".repeat(100_000)
    );
    let event = event(Snowflake, &snowflake_row(&text));
    assert_eq!(event["auditPayload"]["query"], text);
    assert_eq!(event["auditPayload"].get("truncated"), None);
    assert_eq!(objects(&event), ["HR.PUBLIC.T?()"]);
}

#[test]
fn an_event_past_the_limit_is_cut_and_marked() {
    let column = |number| json!({"columnName": format!("COLUMN_{number:0>100}")});
    let wide =
        json!([{"objectName": "D.S.T", "columns": (0..30_000).map(column).collect::<Vec<_>>()}]);
    for patch in [
        json!({"QUERY_TEXT": "😀".repeat(1_000_000)}),
        json!({"QUERY_TEXT": "\u{1}".repeat(1_000_000)}),
        json!({"USER_NAME": "é".repeat(2_000_000), "QUERY_ID": "q".repeat(3_000_000)}),
        json!({"OBJECTS_MODIFIED": wide}),
    ] {
        let is_wide = patch.get("OBJECTS_MODIFIED").is_some();
        let stored = stored(Snowflake, &with(SNOWFLAKE, patch), &Entries::default());
        assert!(stored.json().len() <= MAX_EVENT_BYTES);
        let event = parsed(stored.json());
        assert_eq!(event["auditPayload"]["incomplete"] == true, is_wide);
        assert_eq!(event["auditPayload"]["truncated"], true);
        assert!(objects(&event).contains(&"HR.PUBLIC.SALARIES(REGION,SALARY)".to_owned()));
    }
}

#[test]
fn a_record_with_millions_of_members_is_refused_unread() {
    let record = format!("{{{}{}", r#""a":0,"#.repeat(2_000_000), &SNOWFLAKE[1..]);
    assert!(reason(Snowflake, &record).starts_with("too_large: the record has more than"));
}

#[test]
fn a_long_name_is_not_repeated_without_bound() {
    let filters: Vec<_> = (0..20_000).map(|number| number.to_string()).collect();
    let table = json!({"table": "t".repeat(1_000_000), "filters": filters});
    let event = event(
        Trino,
        &with(TRINO, json!({"metadata": {"tables": [table]}})),
    );
    assert_eq!(event["auditPayload"]["truncated"], true);
}

#[test]
fn a_key_that_serde_json_reserves_hides_nothing() {
    let properties = r#""context": {"sessionProperties": {"$serde_json::private::RawValue": 1},"#;
    let record = TRINO.replace(r#""context": {"#, properties);
    assert_ne!(record, TRINO);
    assert_eq!(event(Trino, &record), event(Trino, TRINO));
}

//! Rows as exports, spreadsheets and data frames leave them.

use serde_json::{Value, json};
use uam_sources::DataSource;
use uam_sources::Source::{Databricks, OpenLineage, Snowflake, Trino};

use crate::support::*;

fn snowflake(cells: Value) -> String {
    let row = json!({
        "QUERY_ID": "q", "USER_NAME": "ADA", "EXECUTION_STATUS": "SUCCESS", "QUERY_TEXT": "select 1",
        "START_TIME": "2026-01-02T03:04:05Z",
    });
    with(&row.to_string(), cells)
}

fn audit(cells: Value) -> String {
    let row = json!({
        "event_time": "2026-01-02T03:04:05Z", "service_name": "unityCatalog", "action_name": "getTable",
        "request_id": "r",
    });
    with(&row.to_string(), cells)
}

fn warnings(event: &Value) -> String {
    event["auditPayload"]["warnings"].to_string()
}

#[test]
fn another_platforms_record_is_refused_with_the_way_to_send_it() {
    let way = |source| match source {
        Snowflake => "--source snowflake",
        Databricks => "--source databricks",
        Trino => "--source trino",
        OpenLineage => "--source openlineage",
    };
    for (own, fixture) in FIXTURES {
        for other in [Snowflake, Databricks, Trino, OpenLineage] {
            if other != own {
                let reason = reason(other, fixture);
                assert!(reason.contains(way(own)), "{other:?}: {reason}");
            }
        }
    }
}

#[test]
fn a_renamed_column_is_refused_and_a_missing_user_is_marked() {
    let renamed = snowflake(json!({"User": "ADA"})).replace("USER_NAME", "X");
    assert!(reason(Snowflake, &renamed).contains("`USER_NAME` is missing; if `user` holds it"));
    let renamed = HISTORY.replace("statement_text", "query_text");
    assert!(reason(Databricks, &renamed).contains("`statement_text` is missing"));
    let nobody = event(Snowflake, &snowflake(json!({"USER_NAME": null})));
    assert!(warnings(&nobody).contains("`USER_NAME` names no user"));
}

#[test]
fn null_markers_are_null() {
    let keys = [
        "USER_NAME",
        "QUERY_TEXT",
        "ERROR_CODE",
        "DATABASE_NAME",
        "END_TIME",
    ];
    let all = |cell: Value| {
        event(
            Snowflake,
            &snowflake(Value::from_iter(keys.map(|it| (it, cell.clone())))),
        )
    };
    for marker in [
        "\\N", "\\\\N", "NULL", "null", "NaN", "None", "<NA>", "[NULL]",
    ] {
        assert_eq!(all(json!(marker)), all(Value::Null), "{marker}");
    }
    let short = event(
        Snowflake,
        &snowflake(json!({"USER_NAME": "NA", "ERROR_CODE": "NA"})),
    );
    assert_eq!(short["actor"]["id"], "NA");
    assert_eq!(short["auditPayload"].get("errorCode"), None);
}

#[test]
fn a_row_that_was_misread_keeps_the_identity_that_it_was_stored_with() {
    let row = snowflake(json!({"USER_NAME": "\\N", "QUERY_TEXT": "\\N"}));
    let stored = stored(Snowflake, &row, &uam_sources::Entries::default());
    let facts = json!(["SNOWFLAKE", "q", "\\N", 1_767_323_045, "\\N", true, []]);
    let released = stored.clone().with_identity(facts.to_string().as_bytes());
    assert_eq!(stored.identity(), released.identity());
}

#[test]
fn grouped_numbers_are_read_or_marked() {
    for (cell, count, warning) in [
        ("2,400,000", json!(2_400_000), ""),
        ("2.400.000", json!(2_400_000), ""),
        ("2\u{202f}400\u{202f}000,00", json!(2_400_000), ""),
        ("24,00,000", json!(2_400_000), ""),
        ("1.234", json!(1234), ""),
        ("12.00", json!(12), ""),
        ("1.234E+3", json!(1234), ""),
        ("7,000", json!(7000), "read as thousands"),
        ("2.4E+06", Value::Null, "was rounded"),
        ("1,23", Value::Null, "not a whole number"),
        ("many", Value::Null, "not a whole number"),
    ] {
        let event = event(Snowflake, &snowflake(json!({"ROWS_PRODUCED": cell})));
        assert_eq!(
            event["auditPayload"]["technologyContext"]["rowsProduced"], count,
            "{cell}"
        );
        assert_eq!(
            warnings(&event).contains("ROWS_PRODUCED"),
            !warning.is_empty(),
            "{cell}"
        );
        assert!(warnings(&event).contains(warning), "{cell}");
    }
    for (end, seconds) in [("03:06:05", 120.0), ("03:04:05.12", 0.12)] {
        let cells =
            json!({"TOTAL_ELAPSED_TIME": "120.000", "END_TIME": format!("2026-01-02T{end}Z")});
        assert_eq!(
            event(Snowflake, &snowflake(cells))["auditPayload"]["duration"],
            seconds
        );
    }
    let cells =
        json!({"SESSION_ID": "1,43334E+15", "EXECUTION_STATUS": "FAIL", "ERROR_CODE": "3,001"});
    let event = event(Snowflake, &snowflake(cells));
    assert_eq!(event["actionStatus"], "UNAUTHORIZED");
    assert_eq!(event.get("sessionId"), None);
    assert!(warnings(&event).contains("`SESSION_ID` was rounded"));
}

#[test]
fn structs_are_read_from_pythons_text_and_from_flat_columns() {
    let message = "it's \"no\"\n\u{1}";
    let expected = audit(json!({
        "user_identity": {"email": "bo@example.com"}, "request_params": {"full_name_arg": "a.b.c"},
        "response": {"status_code": 403, "error_message": message},
    }));
    for cells in [
        json!({
            "user_identity": "{'email': 'bo@example.com', 'subject_name': None}",
            "request_params": "[('full_name_arg', 'a.b.c')]",
            "response": r#"{'status_code': 403, 'error_message': 'it\'s "no"\n\x01'}"#,
        }),
        json!({"email": "bo@example.com", "full_name_arg": "a.b.c", "status_code": "403", "error_message": message}),
        json!({
            "user_identity.email": "bo@example.com", "request_params.full_name_arg": "a.b.c",
            "response_status_code": "403.0", "response_error_message": message,
        }),
    ] {
        assert_eq!(
            event(Databricks, &audit(cells)),
            event(Databricks, &expected)
        );
    }
}

#[test]
fn a_struct_that_cannot_be_read_is_never_ignored() {
    for (cells, cause) in [
        (
            json!({"response": "{403, no, null}"}),
            "`response` is not JSON; export it as to_json(response)",
        ),
        (
            json!({"response": "Row(status_code=403)"}),
            "`response` is not JSON",
        ),
        (
            json!({"response": "{\"status_co"}),
            "`response` is JSON that was cut short",
        ),
        (
            json!({"response": "{}", "request_params": "{a -> b}"}),
            "`request_params` is not JSON",
        ),
        (json!({"full_name_arg": "a.b.c"}), "`response` is missing"),
        (
            json!({"service_name": "accounts", "response": "{200}"}),
            "not_a_query",
        ),
    ] {
        let reason = reason(Databricks, &audit(cells));
        assert!(reason.contains(cause), "{reason}");
    }
    let cut = audit(json!({"response": {"status_code": 403}, "request_params": "{\"full_na"}));
    assert!(warnings(&event(Databricks, &cut)).contains("`request_params` arrived cut short"));
}

#[test]
fn a_refusal_is_not_lost_to_its_services_name() {
    let refusal =
        |name: Value| audit(json!({"service_name": name, "response": {"status_code": 403}}));
    assert_eq!(
        event(Databricks, &refusal(json!("UNITYCATALOG")))["actionStatus"],
        "UNAUTHORIZED"
    );
    assert!(reason(Databricks, &refusal(Value::Null)).contains("`service_name` is missing"));
}

#[test]
fn a_rounded_time_and_a_date_in_digits_are_not_taken_for_a_count_since_1970() {
    for time in ["1.77E12", "1.76732E+12", "202601020304", "2026010203"] {
        let reason = reason(Snowflake, &snowflake(json!({"START_TIME": time})));
        assert!(reason.contains("`START_TIME` must be a time"), "{reason}");
    }
}

#[test]
fn a_text_that_a_spreadsheet_cut_is_marked() {
    let text = format!("{:32767}", "select 1");
    let event = event(Snowflake, &snowflake(json!({"QUERY_TEXT": text})));
    assert_eq!(event["auditPayload"]["incomplete"], true);
}

fn checked(object: &str, column: &str, id: &str) -> Result<DataSource, String> {
    let entry = json!({"id": id, "technology": "SNOWFLAKE", "object": object, "columns": [{"name": column}]});
    let source: DataSource = serde_json::from_value(entry).expect("an entry");
    source.checked().map_err(|error| error.to_string())
}

#[test]
fn a_name_that_needs_quotes_is_exact() {
    for name in ["Base Pay", "Pay-2026", "2026_pay", "Größe", "Growth %"] {
        let bare = checked(&format!("hr.public.{name}"), name, "").unwrap();
        let quoted = format!("\"{name}\"");
        assert_eq!(
            bare,
            checked(&format!("hr.public.{quoted}"), &quoted, "").unwrap()
        );
    }
    // What was registered in capitals keeps its id, and so can still be changed.
    let id = checked("hr.public.\"BASE PAY\"", "a", "").unwrap().id;
    assert_eq!(checked("hr.public.Base Pay", "a", &id).unwrap().id, id);
}

#[test]
fn a_name_that_can_never_match_is_refused() {
    for (object, column, cause) in [
        ("hr.public.*", "a", "`object` is a pattern"),
        ("hr.public.pay_%", "a", "`object` is a pattern"),
        ("s3://lake/pay/*", "a", "`object` is a pattern"),
        ("[hr].[public].[pay]", "a", "`object` has quotes"),
        ("hr.public.\"pay", "a", "`object` has quotes"),
        ("hr.public.pay;", "a", "`object` has a comma or a semicolon"),
        ("hr.public.pay\u{200b}", "a", "`object` has an invisible"),
        (
            "a.b.c",
            "*",
            "`columns[0].name` is a pattern: for the whole table",
        ),
        ("a.b.c", "'ssn'", "`columns[0].name` has quotes"),
        ("a.b.c", "ssn, salary", "`columns[0].name` has a comma"),
        ("a.b.c", "c.ssn", "`columns[0].name` has a dot"),
    ] {
        let found = checked(object, column, "").unwrap_err();
        assert!(found.starts_with(cause), "{found}");
    }
    assert!(checked("a.b.\"*\"", "\"a, b.*\"", "").is_ok());
}

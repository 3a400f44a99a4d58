use serde_json::{Value, json};
use uam_native::Source::Snowflake;

use crate::support::*;

#[test]
fn a_joined_row_gives_the_whole_event() {
    let expected = json!({
        "id": "01c0ffee-0000-4000-0000-000000000001",
        "type": "SnowflakeQuery", "action": "QUERY", "actionStatus": "SUCCESS",
        "actor": {"type": "UNKNOWN_USER", "id": "ADA", "name": "ADA"},
        "sessionId": "29322881625485501",
        "targetType": "DATASOURCE",
        "targets": [
            {"type": "DATASOURCE", "id": "HR.PUBLIC.PAY", "name": "HR.PUBLIC.PAY", "technology": "SNOWFLAKE"},
            {"type": "DATASOURCE", "id": "HR.PUBLIC.SALARIES", "name": "HR.PUBLIC.SALARIES", "technology": "SNOWFLAKE"},
        ],
        "relatedResources": [],
        "eventTimestamp": "2026-01-02T03:04:05.678Z",
        "tenantId": "acme", "receivedTimestamp": "1970-01-01T00:00:00.000Z",
        "auditPayload": {
            "type": "QueryAuditPayload", "version": 1,
            "queryId": "01c0ffee-0000-4000-0000-000000000001",
            "query": "select salary from pay", "statementType": "SELECT",
            "startTime": "2026-01-02T03:04:05.678Z", "endTime": "2026-01-02T03:04:06.790Z", "duration": 1.112,
            "technologyContext": {
                "type": "SnowflakeContext", "snowflakeUsername": "ADA", "roleName": "ANALYST",
                "warehouseName": "REPORTING", "rowsProduced": 42,
            },
            "objectsAccessed": [
                {"name": "HR.PUBLIC.PAY", "databaseName": "HR", "schemaName": "PUBLIC", "type": "VIEW",
                 "directlyReferenced": true, "read": true, "columns": [{"name": "SALARY", "read": true}]},
                {"name": "HR.PUBLIC.SALARIES", "databaseName": "HR", "schemaName": "PUBLIC", "type": "TABLE",
                 "directlyReferenced": false, "read": true,
                 "columns": [{"name": "REGION", "read": true}, {"name": "SALARY", "read": true}]},
            ],
            "accessControls": {
                "entitlements": {"roles": ["ANALYST"]},
                "policySet": [
                    {"type": "DATA", "dataPolicyType": "ROW_RESTRICTION", "id": "11", "name": "GOV.RULES.BY_REGION",
                     "object": "HR.PUBLIC.SALARIES", "source": "platform"},
                    {"type": "DATA", "dataPolicyType": "MASKING", "id": "12", "name": "GOV.RULES.MASK_PAY",
                     "object": "HR.PUBLIC.SALARIES", "columns": ["SALARY"], "source": "platform"},
                ],
            },
        },
    });
    assert_eq!(event(Snowflake, SNOWFLAKE), expected);
}

#[test]
fn every_spelling_of_a_time_gives_the_same_event() {
    for time in [
        json!("2026-01-01T19:04:05.678-08:00"),
        json!("2026-01-01 19:04:05.678 -0800"),
        json!("2026-01-02 03:04:05.678Z"),
        json!("2026-01-02 03:04:05.678 Z"),
        json!("2026-01-02 03:04:05.678 UTC"),
        json!("1767323045.678000"),
        json!("1767323045.678000000 960"),
        json!("1.767323045678E9"),
        json!(1767323045.678),
        json!(1767323045678_u64),
        json!(1767323045678000000_u64),
    ] {
        let row = with(SNOWFLAKE, json!({"START_TIME": time}));
        assert_eq!(
            event(Snowflake, &row),
            event(Snowflake, SNOWFLAKE),
            "{time}"
        );
    }
}

#[test]
fn a_time_without_a_zone_is_read_as_utc_and_says_so() {
    let event = event(
        Snowflake,
        &with(
            SNOWFLAKE,
            json!({"START_TIME": "2026-01-02T03:04:05.678000"}),
        ),
    );
    assert_eq!(event["eventTimestamp"], "2026-01-02T03:04:05.678Z");
    let warning = "`START_TIME` has no time zone and was read as UTC";
    assert_eq!(event["auditPayload"]["warnings"], json!([warning]));
}

fn failed(code: Value, message: &str) -> Value {
    let patch = json!({"EXECUTION_STATUS": "fail", "ERROR_CODE": code, "ERROR_MESSAGE": message});
    event(
        Snowflake,
        &with(&snowflake_row("select salary from salaries"), patch),
    )
}

#[test]
fn a_denial_is_unauthorized_and_names_what_was_refused() {
    let message =
        "SQL access control error:\nInsufficient privileges to operate on table 'SALARIES'";
    for code in [json!(3001), json!("3001"), json!("003001")] {
        let event = failed(code, message);
        assert_eq!(event["actionStatus"], "UNAUTHORIZED");
        assert_eq!(event["actionStatusReason"], message);
        assert_eq!(event["auditPayload"]["errorCode"], "003001");
        assert_eq!(objects(&event), ["HR.PUBLIC.SALARIES?(SALARY?)"]);
    }
}

#[test]
fn missing_or_not_authorized_is_a_failure_with_its_code() {
    let message =
        "SQL compilation error:\nObject 'HR.PUBLIC.SALARIES' does not exist or not authorized.";
    let event = failed(json!(2003), message);
    assert_eq!(event["actionStatus"], "FAILURE");
    assert_eq!(event["auditPayload"]["errorCode"], "002003");
    assert_eq!(objects(&event), ["HR.PUBLIC.SALARIES?(SALARY?)"]);
}

#[test]
fn a_write_counts_the_rows_that_it_changed() {
    let patch = json!({"QUERY_TYPE": "MERGE", "ROWS_INSERTED": 5, "ROWS_UPDATED": "7", "ROWS_WRITTEN_TO_RESULT": 1});
    let context = &event(Snowflake, &with(SNOWFLAKE, patch))["auditPayload"]["technologyContext"];
    assert_eq!(
        (&context["rowsProduced"], &context["rowsWritten"]),
        (&json!(12), &json!(12))
    );
}

#[test]
fn several_access_rows_merge_in_any_order() {
    let swap = |name: &str, other: Value| json!({"objectDomain": "Table", "objectName": name, "properties": {"swapTargetName": other}});
    let (first, second) = (
        swap("D.S.A", json!({"value": "D.S.B"})),
        swap("D.S.B", json!("D.S.A")),
    );
    let row = |ddl| {
        with(
            &snowflake_row("alter table a swap with b"),
            json!({"OBJECT_MODIFIED_BY_DDL": ddl}),
        )
    };
    let merged = row(json!([first, second]));
    assert_eq!(
        objects(&event(Snowflake, &merged)),
        ["D.S.A!()", "D.S.B!()"]
    );
    for other in [row(json!([[second], [first]])), row(first), row(second)] {
        assert_eq!(identity(Snowflake, &other), identity(Snowflake, &merged));
    }
}

#[test]
fn rows_that_are_no_finished_query_give_the_reason() {
    let patched = |patch| reason(Snowflake, &with(SNOWFLAKE, patch));
    assert_eq!(
        patched(json!({"EXECUTION_STATUS": "RUNNING"})),
        "not_finished"
    );
    assert_eq!(
        reason(Snowflake, r#"{"EVENT_TYPE":"LOGIN","IS_SUCCESS":"YES"}"#),
        "not_a_query"
    );
    assert_eq!(
        patched(json!({"EXECUTION_STATUS": "MAYBE"})),
        r#"invalid_field: `EXECUTION_STATUS` must be SUCCESS, FAIL or INCIDENT, not "MAYBE""#
    );
    let ambiguous = patched(json!({"START_TIME": "01/02/2026 03:04", "END_TIME": ""}));
    assert!(
        ambiguous.starts_with("invalid_field: `START_TIME` must be a time"),
        "{ambiguous}"
    );
    assert!(reason(Snowflake, TRINO).starts_with("unrecognized_record"));
}

#[test]
fn the_marker_of_a_redacted_text_is_no_text_and_its_row_is_still_a_repeat() {
    let row = json!({
        "QUERY_ID": "q", "QUERY_TEXT": "<redacted>", "USER_NAME": "ADA", "EXECUTION_STATUS": "FAIL",
        "START_TIME": "2026-03-01T00:00:00Z",
    });
    let payload = &event(Snowflake, &row.to_string())["auditPayload"];
    assert!(payload["query"].is_null());
    assert_eq!(payload["warnings"][0], "Snowflake redacted the query text");
    // The facts by which the first release knew it.
    let facts = r#"["SNOWFLAKE","q","ADA",1772323200,"<redacted>",false,[]]"#;
    let digest: [u8; 32] = <sha2::Sha256 as sha2::Digest>::digest(facts).into();
    let stored = crate::support::stored(Snowflake, &row.to_string(), &Default::default());
    assert_eq!(
        stored.clone().with_identity_digest(&digest).identity(),
        stored.identity()
    );
}

use serde_json::json;
use uam_sources::Source::Trino;

use crate::support::*;

#[test]
fn a_completed_event_has_its_filters_and_masks() {
    let event = event(Trino, TRINO);
    assert_eq!(event["type"], "TrinoQuery");
    assert_eq!(event["actionStatus"], "SUCCESS");
    let actor =
        json!({"type": "UNKNOWN_USER", "id": "ada", "name": "ada", "impersonatedBy": "gateway"});
    assert_eq!(event["actor"], actor);
    assert_eq!(event["actorIp"], "0:0:0:0:0:0:0:1");
    assert_eq!(event["eventTimestamp"], "2026-01-02T03:04:05.678123456Z");
    assert_eq!(
        objects(&event),
        ["hive.web.clicks(email,region)", "hive.web.visits(email)"]
    );
    let payload = &event["auditPayload"];
    assert_eq!(payload["duration"], 0.25);
    assert_eq!(payload["technologyContext"]["rowsProduced"], 3);
    assert_eq!(payload["objectsAccessed"][0]["directlyReferenced"], false);
    assert_eq!(payload["objectsAccessed"][1]["type"], "VIEW");
    let controls = json!({
        "entitlements": {"groups": ["web"], "roles": ["reader"]},
        "policySet": [
            {"type": "DATA", "dataPolicyType": "ROW_RESTRICTION", "object": "hive.web.clicks",
             "rules": [{"expression": "(region = 'EU')"}], "ruleAppliedForUser": true, "source": "platform"},
            {"type": "DATA", "dataPolicyType": "MASKING", "object": "hive.web.clicks", "columns": ["email"],
             "rules": [{"expression": "'***'"}], "ruleAppliedForUser": true, "source": "platform"},
        ],
    });
    assert_eq!(payload["accessControls"], controls);
}

#[test]
fn older_versions_give_the_same_event() {
    let mut old = parsed(TRINO);
    old["metadata"]["tables"][1]["columns"] = json!([{"column": "email", "masks": ["'***'"]}]);
    old["ioMetadata"]["inputs"][0]["columns"] = json!(["email", "region"]);
    assert_eq!(event(Trino, &old.to_string()), event(Trino, TRINO));
}

#[test]
fn plans_of_many_megabytes_leave_no_trace() {
    let plan = "stage \"0\"\n".repeat(1_000_000);
    let record = with(TRINO, json!({"metadata": {"payload": plan}}));
    assert_eq!(event(Trino, &record), event(Trino, TRINO));
}

#[test]
fn an_output_is_modified() {
    let output = json!({"catalogName": "hive", "schema": "web", "table": "Copy.2", "columns": [{"columnName": "email"}]});
    let event = event(
        Trino,
        &with(TRINO, json!({"ioMetadata": {"output": output}})),
    );
    assert_eq!(objects(&event)[0], r#"hive.web."copy.2"!(email)"#);
}

#[test]
fn a_refusal_takes_its_objects_from_the_message() {
    for (message, expected) in [
        (
            "Cannot select from columns [ip, view] in table or view hive.web.clicks",
            "hive.web.clicks?(ip?,view?)",
        ),
        (
            r#"Cannot select from table hive.web."my table""#,
            r#"hive.web."my table"?()"#,
        ),
        (
            "Cannot insert into table web.clicks: read only",
            "hive.web.clicks?!()",
        ),
        ("Cannot access catalog secret", "secret?()"),
    ] {
        let record = with(
            TRINO,
            json!({
                "metadata": {"queryState": "FAILED", "tables": [], "query": "EXECUTE prepared"},
                "ioMetadata": {"inputs": []},
                "failureInfo": {
                    "errorCode": {"code": 4, "name": "PERMISSION_DENIED"},
                    "failureMessage": format!("Access Denied: {message}"),
                },
            }),
        );
        let event = event(Trino, &record);
        assert_eq!(event["actionStatus"], "UNAUTHORIZED");
        assert_eq!(event["auditPayload"]["errorCode"], "PERMISSION_DENIED");
        assert_eq!(objects(&event), [expected]);
    }
}

#[test]
fn other_failures_are_not_refusals() {
    let failure = json!({"errorCode": {"code": 3, "name": "USER_CANCELED"}, "failureMessage": "Query was canceled"});
    let event = event(Trino, &with(TRINO, json!({"failureInfo": failure})));
    assert_eq!(event["actionStatus"], "FAILURE");
    assert_eq!(event["actionStatusReason"], "Query was canceled");
}

#[test]
fn a_created_event_is_ignored() {
    let created = with(
        TRINO,
        json!({"endTime": null, "metadata": {"queryState": "QUEUED"}}),
    );
    assert_eq!(reason(Trino, &created), "not_finished");
}

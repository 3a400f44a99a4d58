use serde_json::json;
use uam_native::Source::OpenLineage;

use crate::support::*;

#[test]
fn a_completed_run_names_tables_and_only_the_columns_read() {
    let event = event(OpenLineage, LINEAGE);
    assert_eq!(event["actor"]["id"], "ada@example.com");
    assert_eq!(
        objects(&event),
        ["dbfs:/out/totals!(amount)", "main.sales.orders(total)"]
    );
    assert_eq!(event["auditPayload"].get("startTime"), None);
    let context = json!({
        "type": "DatabricksContext", "service": "SPARK", "jobName": "totals", "jobNamespace": "default",
        "account": {"username": "ada@example.com"}, "workspaceId": "1234567890123456", "clusterName": "shared",
        "rowsProduced": 12, "rowsWritten": 12,
        "pathUris": ["dbfs:/out/totals"], "metastoreTables": ["main.sales.orders"],
    });
    assert_eq!(event["auditPayload"]["technologyContext"], context);
}

#[test]
fn a_failed_run_has_its_error_from_either_facet() {
    for (facet, message, status) in [
        ("errorMessage", "PERMISSION_DENIED: no", "UNAUTHORIZED"),
        ("spark.exception", "Job aborted", "FAILURE"),
    ] {
        let patch = json!({"eventType": "FAIL", "run": {"facets": {facet: {"message": message}}}});
        let event = event(OpenLineage, &with(LINEAGE, patch));
        assert_eq!(event["actionStatus"], status);
        assert_eq!(event["actionStatusReason"], message);
    }
}

#[test]
fn events_that_end_no_query_are_ignored() {
    for kind in [
        json!("START"),
        json!("RUNNING"),
        json!("OTHER"),
        json!(null),
    ] {
        assert_eq!(
            reason(OpenLineage, &with(LINEAGE, json!({"eventType": kind}))),
            "not_finished"
        );
    }
    let application = json!({"inputs": [], "outputs": [], "job": {"facets": null}});
    assert_eq!(
        reason(OpenLineage, &with(LINEAGE, application)),
        "not_a_query"
    );
    assert_eq!(
        reason(OpenLineage, r#"{"dataset":{"name":"d"}}"#),
        "not_a_query"
    );
}

use serde_json::json;
use uam_native::Reading;
use uam_native::Source::Databricks;

use crate::support::*;

#[test]
fn a_history_row_takes_its_objects_from_lineage() {
    let event = event(Databricks, HISTORY);
    assert_eq!(event["type"], "DatabricksQuery");
    assert_eq!(event["actor"]["id"], "Ada@example.com");
    assert_eq!(event["auditPayload"]["duration"], 1.9);
    assert_eq!(
        objects(&event),
        ["main.sales.orders(total)", "main.sales.totals!(amount)"]
    );
    let context = json!({
        "type": "DatabricksContext", "service": "WAREHOUSE", "workspaceId": "1234567890123456",
        "warehouseId": "abc123", "notebookId": "99", "executedAs": "etl@example.com",
        "account": {"username": "Ada@example.com", "id": "7001"}, "rowsProduced": 1, "rowsWritten": 12,
        "metastoreTables": ["main.sales.orders", "main.sales.totals"],
    });
    assert_eq!(event["auditPayload"]["technologyContext"], context);
}

#[test]
fn columns_come_from_the_text_where_lineage_has_none() {
    let row = with(
        HISTORY,
        json!({
            "statement_text": "select o.Total, x.id from orders o join elsewhere x", "column_lineage": null,
            "table_lineage": null, "source_table_full_name": "main.sales.orders",
        }),
    );
    assert_eq!(
        objects(&event(Databricks, &row)),
        ["main.sales.elsewhere?(id?)", "main.sales.orders(total?)"]
    );
}

#[test]
fn a_denial_is_told_by_its_message() {
    for (message, status, code) in [
        (
            "[INSUFFICIENT_PERMISSIONS] Insufficient privileges:\nUser does not have USE CATALOG on Catalog 'main'. SQLSTATE: 42501",
            "UNAUTHORIZED",
            "INSUFFICIENT_PERMISSIONS",
        ),
        (
            "UnauthorizedAccessException: PERMISSION_DENIED: User does not have SELECT on Table 'main.sales.orders'.",
            "UNAUTHORIZED",
            "PERMISSION_DENIED",
        ),
        (
            "[TABLE_OR_VIEW_NOT_FOUND] The table cannot be found. SQLSTATE: 42P01",
            "FAILURE",
            "TABLE_OR_VIEW_NOT_FOUND",
        ),
    ] {
        let event = event(
            Databricks,
            &with(
                HISTORY,
                json!({
                    "execution_status": "FAILED", "error_message": message, "table_lineage": "[]", "column_lineage": "",
                }),
            ),
        );
        assert_eq!(event["actionStatus"], status);
        assert_eq!(event["auditPayload"]["errorCode"], code);
        assert_eq!(
            objects(&event),
            ["main.sales.orders?(total?)", "main.sales.totals?!()"]
        );
    }
}

#[test]
fn redacted_text_is_absent() {
    let event = event(
        Databricks,
        &with(HISTORY, json!({"statement_text": "<REDACTED>"})),
    );
    assert_eq!(event["auditPayload"].get("query"), None);
    assert_eq!(
        event["auditPayload"]["warnings"],
        json!([
            "Databricks redacted the query text",
            "the record has no query text to tell all objects and columns"
        ])
    );
}

#[test]
fn a_cluster_command_names_the_tables_in_its_code() {
    let event = event(Databricks, COMMAND);
    assert_eq!(event["id"], "7254000000000001");
    assert_eq!(event["actionStatus"], "SUCCESS");
    assert_eq!(event["actorIp"], "192.0.2.7");
    assert_eq!(event["eventTimestamp"], "2026-01-02T03:04:05.678Z");
    assert_eq!(event["auditPayload"]["duration"], 1.5);
    assert_eq!(
        event["auditPayload"]["technologyContext"]["clusterId"],
        "0102-abc"
    );
    assert_eq!(
        objects(&event),
        ["main.sales.copy?!()", "main.sales.orders?(total?)"]
    );
}

#[test]
fn a_refusal_is_one_event_in_all_three_shapes() {
    let event = event(Databricks, REFUSAL);
    assert_eq!(event["actionStatus"], "UNAUTHORIZED");
    assert_eq!(event["auditPayload"]["errorCode"], "PERMISSION_DENIED");
    assert_eq!(objects(&event), ["main.sales.orders()"]);

    let (user, response) = (
        json!({"email": "ada@example.com"}),
        json!({"statusCode": 403}),
    );
    let parameters = json!({"full_name_arg": "main.sales.orders"});
    let delivered = json!({
        "timestamp": 1767323045678_u64, "userIdentity": user, "serviceName": "unityCatalog",
        "actionName": "getTable", "requestId": "r-2", "requestParams": parameters, "response": response,
    });
    let azure = json!({
        "time": "2026-01-02T03:04:05Z", "category": "unityCatalog", "identity": user.to_string(),
        "properties": {
            "actionName": "getTable", "requestId": "r-2",
            "requestParams": parameters.to_string(), "response": response.to_string(),
        },
    });
    let pairs = with(
        REFUSAL,
        json!({"request_params": [["full_name_arg", "main.sales.orders"]]}),
    );
    for shape in [delivered.to_string(), azure.to_string(), pairs] {
        assert_eq!(
            identity(Databricks, &shape),
            identity(Databricks, REFUSAL),
            "{shape}"
        );
    }
}

#[test]
fn other_audit_records_are_ignored_with_the_reason() {
    let granted = json!({"response": {"status_code": 200, "error_message": null}});
    assert_eq!(reason(Databricks, &with(REFUSAL, granted)), "not_a_query");
    let login = json!({"service_name": "accounts", "action_name": "login"});
    assert_eq!(reason(Databricks, &with(REFUSAL, login)), "not_a_query");
    let warehouse = json!({"serviceName": "databrickssql", "actionName": "commandSubmit"});
    assert_eq!(
        reason(Databricks, &with(COMMAND, warehouse)),
        "covered_by_query_history"
    );
    let skipped = json!({"requestParams": {"status": "skipped"}});
    assert_eq!(reason(Databricks, &with(COMMAND, skipped)), "not_finished");
}

#[test]
fn event_hubs_records_are_unwrapped() {
    let readings = uam_native::read(
        Databricks,
        &format!(r#"{{"records":[{COMMAND},7,{REFUSAL}]}}"#),
    );
    let [Reading::Query(_), Reading::Rejected(why), Reading::Query(_)] = &readings[..] else {
        panic!("{readings:?}");
    };
    assert_eq!(why.message, "records[1]: a record must be a JSON object");
}

#[test]
fn a_denial_spells_out_a_short_name() {
    let row = with(
        HISTORY,
        json!({
            "statement_text": "select card from orders", "execution_status": "FAILED",
            "table_lineage": null, "column_lineage": null,
            "error_message": "User does not have permission SELECT on table `main`.`sales`.`orders`.",
        }),
    );
    assert_eq!(
        objects(&event(Databricks, &row)),
        ["main.sales.orders?(card?)"]
    );
}

#[test]
fn a_refused_schema_is_not_taken_for_a_table() {
    let record = with(
        REFUSAL,
        json!({
            "action_name": "listTables", "response": {"error_message": null},
            "request_params": {"full_name_arg": null, "catalog_name": "main", "schema_name": "sales"},
        }),
    );
    let expected =
        json!([{"name": "main.sales", "type": "SCHEMA", "refused": true, "columns": []}]);
    assert_eq!(
        event(Databricks, &record)["auditPayload"]["objectsAccessed"],
        expected
    );
}

fn statement(more: serde_json::Value) -> String {
    let row = json!({
        "statement_id": "s", "execution_status": "FINISHED", "executed_by": "ada@example.com",
        "start_time": "2026-03-01T00:00:00Z", "statement_text": "select 1",
    });
    with(&row.to_string(), more)
}

#[test]
fn a_cached_result_has_its_origins_objects_and_is_still_a_repeat() {
    let origin = json!([{"source_table_full_name": "hr.a.pay", "source_column_name": "salary"}]);
    let cached =
        statement(json!({"cache_origin_statement_id": "o", "origin_column_lineage": origin}));
    assert_eq!(objects(&event(Databricks, &cached)), ["hr.a.pay(salary)"]);
    assert_eq!(
        identity(Databricks, &cached),
        identity(Databricks, &statement(json!({})))
    );

    let own = with(
        &cached,
        json!({"table_lineage": [{"source_table_full_name": "hr.a.own"}]}),
    );
    assert_eq!(objects(&event(Databricks, &own)), ["hr.a.own()"]);
}

#[test]
fn serverless_python_is_read_as_a_program() {
    let text = "df = spark.table('hr.a.pay')\ndf.write.saveAsTable('hr.a.copy')";
    let row = statement(json!({"statement_text": text, "compute": {"type": "SERVERLESS_COMPUTE"}}));
    let targets = &event(Databricks, &row)["targets"];
    assert_eq!(
        [&targets[0]["name"], &targets[1]["name"]],
        ["hr.a.copy", "hr.a.pay"]
    );
}

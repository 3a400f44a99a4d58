//! A query as each platform records it.

use fastrand::Rng;
use serde_json::{Value, json};

use super::query::{Outcome, Query};
use super::tables::is_masked;
use crate::random::{pick, uuid};

const WORKSPACE: &str = "4815162342108000";

/// A row of QUERY_HISTORY with ACCESS_HISTORY joined on, which has nothing for a failed query.
pub(super) fn snowflake(rng: &mut Rng, query: &Query) -> Value {
    let object = query.table.object.to_uppercase();
    let (code, message) = match query.outcome {
        Outcome::Succeeded => (None, None),
        Outcome::Failed => (Some("000604"), Some("SQL execution canceled".to_owned())),
        Outcome::Refused => {
            let message = format!(
                "SQL access control error:\nInsufficient privileges to operate on table '{object}'"
            );
            (Some("003001"), Some(message))
        }
    };
    let mut row = json!({
        "QUERY_ID": uuid(rng),
        "QUERY_TEXT": query.sql,
        "QUERY_TYPE": if query.sql.starts_with("copy") { "UNLOAD" } else { "SELECT" },
        "USER_NAME": query.person.snowflake_name(),
        "ROLE_NAME": query.person.team.name().to_uppercase(),
        "SESSION_ID": rng.u64(10_u64.pow(16)..10_u64.pow(17)),
        "WAREHOUSE_NAME": pick(rng, &["REPORTING", "REPORTING", "AD_HOC"]),
        "HOST": "outfitters.snowflake.example.com",
        "CLIENT_IP": query.address,
        "EXECUTION_STATUS": if code.is_some() { "FAIL" } else { "SUCCESS" },
        "ERROR_CODE": code,
        "ERROR_MESSAGE": message,
        "START_TIME": query.start,
        "END_TIME": query.end(),
        "TOTAL_ELAPSED_TIME": query.milliseconds,
        "ROWS_WRITTEN_TO_RESULT": query.rows_produced(),
    });
    if query.outcome != Outcome::Succeeded {
        return row;
    }
    if row["QUERY_TYPE"] == "UNLOAD" {
        row["ROWS_UNLOADED"] = json!(query.rows);
        row["ROWS_WRITTEN_TO_RESULT"] = json!(1);
    }
    let column = |name: &&str| json!({"columnName": name.to_uppercase()});
    let columns: Vec<Value> = query.columns.iter().map(column).collect();
    row["DIRECT_OBJECTS_ACCESSED"] =
        json!([{"objectDomain": "Table", "objectName": object, "columns": columns}]);
    row["BASE_OBJECTS_ACCESSED"] = row["DIRECT_OBJECTS_ACCESSED"].clone();
    let policy = json!([{"policyName": "GOVERNANCE.POLICIES.LAST_FOUR", "policyId": 68, "policyKind": "MASKING_POLICY"}]);
    let masked = query.columns.iter().filter(|name| is_masked(name));
    let masked: Vec<Value> = masked
        .map(|name| json!({"columnName": name.to_uppercase(), "policies": policy}))
        .collect();
    row["POLICIES_REFERENCED"] =
        json!([{"objectDomain": "Table", "objectName": object, "columns": masked}]);
    row
}

/// A row of `system.query.history` with its column lineage.
pub(super) fn unity_catalog(rng: &mut Rng, query: &Query) -> Value {
    let lineage = |name: &&str| {
        json!({
            "source_table_full_name": query.table.object, "source_type": "TABLE",
            "source_column_name": name, "direct_access": true,
        })
    };
    let message = databricks_error(query);
    let read = query.columns.iter().filter(|_| message.is_none());
    json!({
        "statement_id": uuid(rng),
        "session_id": uuid(rng),
        "workspace_id": WORKSPACE,
        "statement_text": query.sql,
        "statement_type": "SELECT",
        "execution_status": if message.is_some() { "FAILED" } else { "FINISHED" },
        "error_message": message,
        "executed_by": query.person.email(),
        "start_time": query.start,
        "end_time": query.end(),
        "total_duration_ms": query.milliseconds,
        "produced_rows": query.rows_produced(),
        "client_application": pick(rng, &["Databricks SQL Editor", "Tableau", "dbt"]),
        "compute": {"type": "WAREHOUSE", "warehouse_id": "5e1f0c2a9b7d4e33"},
        "column_lineage": read.map(lineage).collect::<Vec<_>>(),
    })
}

/// The OpenLineage event that ends a Spark run, which saves what it read.
pub(super) fn spark(rng: &mut Rng, query: &Query) -> Value {
    let (source, [_, _, table]) = (query.table.object, query.table.parts());
    let environment = json!({
        "user": query.person.email(),
        "orgId": WORKSPACE,
        "spark.databricks.clusterUsageTags.clusterName": "shared-research",
        "spark.databricks.notebook.path": format!("/Users/{}/{table}", query.person.email()),
    });
    let mut event = json!({
        "eventType": "COMPLETE",
        "eventTime": query.end(),
        "producer": "https://example.com/openlineage/spark",
        "schemaURL": "https://openlineage.io/spec/2-0-2/OpenLineage.json#/$defs/RunEvent",
        "run": {"runId": uuid(rng), "facets": {"environment-properties": {"environment-properties": environment}}},
        "job": {"namespace": "research", "name": format!("sample_{table}"), "facets": {"sql": {"query": query.sql}}},
        "inputs": [{"namespace": "unitycatalog", "name": source}],
    });
    if let Some(message) = databricks_error(query) {
        event["eventType"] = json!("FAIL");
        event["run"]["facets"]["errorMessage"] = json!({"message": message});
        return event;
    }
    let field = |name: &&str| {
        let input = json!({"namespace": "unitycatalog", "name": source, "field": name});
        (name.to_string(), json!({"inputFields": [input]}))
    };
    event["outputs"] = json!([{
        "namespace": "unitycatalog",
        "name": format!("main.scratch.{table}_sample"),
        "facets": {"columnLineage": {"fields": Value::from_iter(query.columns.iter().map(field))}},
        "outputFacets": {"outputStatistics": {"rowCount": query.rows}},
    }]);
    event
}

fn databricks_error(query: &Query) -> Option<String> {
    match query.outcome {
        Outcome::Succeeded => None,
        Outcome::Failed => Some("[QUERY_TIMEOUT] The statement reached its time limit.".to_owned()),
        Outcome::Refused => Some(format!(
            "[INSUFFICIENT_PERMISSIONS] Insufficient privileges:\nUser does not have SELECT on Table '{}'. SQLSTATE: 42501",
            query.table.object
        )),
    }
}

/// What the HTTP event listener sends when a query completes.
pub(super) fn trino(rng: &mut Rng, query: &Query) -> Value {
    let [catalog, schema, table] = query.table.parts();
    let column = |name: &&str| match is_masked(name) {
        true => json!({"column": name, "mask": format!("concat('***', substr({name}, -4))")}),
        false => json!({"column": name}),
    };
    let filters = query
        .table
        .columns
        .contains(&"country")
        .then_some("country in (select country from lake.governance.my_regions)");
    let mut event = json!({
        "metadata": {
            "queryId": format!("{}_{:05}_k7xq2", query.start.strftime("%Y%m%d_%H%M%S"), rng.u32(..100_000)),
            "query": query.sql,
            "queryState": "FINISHED",
            "tables": [{
                "catalog": catalog, "schema": schema, "table": table, "directlyReferenced": true,
                "filters": Vec::from_iter(filters),
                "columns": query.columns.iter().map(column).collect::<Vec<_>>(),
            }],
        },
        "context": {
            "user": query.person.username(),
            "remoteClientAddress": query.address,
            "source": pick(rng, &["trino-cli", "trino-jdbc", "superset"]),
            "serverVersion": "476",
            "environment": "production",
            "queryType": "SELECT",
        },
        "statistics": {"outputRows": query.rows_produced()},
        "createTime": query.start,
        "endTime": query.end(),
    });
    let (name, message) = match query.outcome {
        Outcome::Succeeded => return event,
        Outcome::Failed => ("USER_CANCELED", "Query was canceled".to_owned()),
        Outcome::Refused => {
            // Trino refuses a query before it has listed its tables.
            event["metadata"]["tables"] = json!([]);
            (
                "PERMISSION_DENIED",
                format!(
                    "Access Denied: Cannot select from table {}",
                    query.table.object
                ),
            )
        }
    };
    event["metadata"]["queryState"] = json!("FAILED");
    event["failureInfo"] =
        json!({"errorCode": {"name": name, "type": "USER_ERROR"}, "failureMessage": message});
    event
}

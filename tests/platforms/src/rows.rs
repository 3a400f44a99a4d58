//! Synthetic rows, as each API spells them. No real result of either API was at hand.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Queries,
    Failures,
    Access,
    Audit,
    /// Snowflake's calls on Iceberg tables, and Databricks' lineage without a statement.
    Outside,
    Logins,
    Catalog,
    Users,
}

#[derive(Debug, Clone)]
pub struct Row {
    view: View,
    time: Timestamp,
    id: String,
    cells: Value,
}

impl Row {
    /// With these cells added or replaced.
    #[must_use]
    pub fn with(mut self, cells: &Value) -> Self {
        for (column, cell) in cells.as_object().expect("an object") {
            self.cells[column] = cell.clone();
        }
        self
    }

    /// With an ACCESS_HISTORY row for each of `tables`.
    #[must_use]
    pub fn accessing(self, tables: &[&str]) -> Self {
        let access_row = |table| json!([{"objectDomain": "Table", "objectName": table, "columns": [{"columnName": "SALARY"}]}]);
        let rows: Vec<_> = tables.iter().map(access_row).collect();
        self.with(&json!({"direct_objects_accessed": rows, "base_objects_accessed": rows}))
    }

    /// With table and column lineage.
    #[must_use]
    pub fn reading(self, table: &str, column: &str) -> Self {
        let source =
            json!({"source_table_full_name": table, "source_type": "TABLE", "direct_access": true});
        let mut with_column = source.clone();
        with_column["source_column_name"] = column.into();
        self.with(&json!({"table_lineage": [source], "column_lineage": [with_column]}))
    }

    pub(crate) fn is_in(&self, view: View) -> bool {
        match view {
            View::Access => !self.cells["direct_objects_accessed"].is_null(),
            _ => self.view == view,
        }
    }

    pub fn place(&self) -> (i64, String) {
        (self.time.as_microsecond(), self.id.clone())
    }

    pub(crate) fn start(&self) -> i64 {
        (self.time - QUERY_TIME).as_microsecond()
    }

    pub fn columns(&self) -> Vec<String> {
        let own = self.cells.as_object().expect("an object").keys().cloned();
        own.chain(["cursor_time".into(), "cursor_id".into()])
            .collect()
    }

    /// Every cell is a string or null.
    pub fn cell(&self, column: &str) -> Value {
        match (column, &self.cells[column]) {
            ("cursor_time", _) => self.place().0.to_string().into(),
            ("cursor_id", _) => self.id.clone().into(),
            (_, plain @ (Value::Null | Value::String(_))) => plain.clone(),
            (_, other) => format!("{other:#}").into(),
        }
    }
}

const QUERY_TIME: SignedDuration = SignedDuration::from_secs(2);

fn epoch(time: Timestamp) -> String {
    format!("{}.{:09}", time.as_second(), time.subsec_nanosecond())
}

fn row(view: View, id: &str, time: Timestamp, cells: Value) -> Row {
    let id = id.into();
    Row {
        view,
        time,
        id,
        cells,
    }
}

pub fn snowflake_query(id: &str, end: Timestamp) -> Row {
    let cells = json!({
        "query_id": id, "query_text": "select salary from pay", "query_type": "SELECT",
        "user_name": "ADA", "role_name": "ANALYST", "session_id": "29322881625485501",
        "database_name": "HR", "schema_name": "PUBLIC", "warehouse_name": "REPORTING",
        "execution_status": "SUCCESS", "error_code": null, "error_message": null,
        "start_time": epoch(end - QUERY_TIME), "end_time": epoch(end),
        "total_elapsed_time": 2000, "rows_written_to_result": 42,
    });
    row(View::Queries, id, end, cells)
}

pub fn snowflake_refusal(id: &str, end: Timestamp) -> Row {
    let refused = snowflake_query(id, end).with(&json!({
        "execution_status": "FAIL", "error_code": "003001",
        "error_message": "SQL access control error:\nInsufficient privileges to operate on table 'PAY'",
    }));
    Row {
        view: View::Failures,
        ..refused
    }
}

pub fn databricks_query(id: &str, end: Timestamp) -> Row {
    let cells = json!({
        "statement_id": id, "statement_text": "select salary from hr.public.pay",
        "statement_type": "SELECT", "execution_status": "FINISHED", "error_message": null,
        "executed_by": "ada@example.com", "workspace_id": "1234567890123456",
        "start_time": format!("{:.3}", end - QUERY_TIME), "end_time": format!("{end:.3}"),
        "total_duration_ms": 2000, "produced_rows": 42,
        "compute": {"type": "WAREHOUSE", "warehouse_id": "w1"},
    });
    row(View::Queries, id, end, cells)
}

pub fn databricks_command(id: &str, time: Timestamp) -> Row {
    let cells = json!({
        "event_time": format!("{time:.3}"), "service_name": "notebook", "action_name": "runCommand",
        "event_id": id, "request_id": id, "workspace_id": "1234567890123456",
        "user_identity": {"email": "ada@example.com"}, "response": {"status_code": 200},
        "request_params": {
            "commandId": id, "commandText": "select salary from hr.public.pay",
            "commandLanguage": "sql", "status": "finished", "clusterId": "c1",
        },
    });
    row(View::Audit, id, time, cells)
}

pub fn databricks_refusal(id: &str, time: Timestamp) -> Row {
    databricks_command(id, time).with(&json!({
        "service_name": "unityCatalog", "action_name": "getTable",
        "request_params": {"full_name_arg": "hr.public.pay"},
        "response": {"status_code": 403, "error_message": "User does not have SELECT on Table 'hr.public.pay'."},
    }))
}

pub fn snowflake_iceberg_read(id: &str, time: Timestamp, table: &str) -> Row {
    let cells = json!({
        "query_id": id, "query_start_time": epoch(time), "user_name": "SPARK",
        "event_source": "horizon_irc", "additional_properties": {"irc_event_type": "LoadTable"},
        "direct_objects_accessed": [[{"objectDomain": "Table", "objectName": table}]],
    });
    row(View::Outside, id, time, cells)
}

pub fn snowflake_login(id: &str, time: Timestamp) -> Row {
    let cells = json!({
        "event_id": id, "event_timestamp": epoch(time), "user_name": "ADA", "client_ip": "192.0.2.7",
        "reported_client_type": "JDBC_DRIVER", "first_authentication_factor": "PASSWORD",
        "second_authentication_factor": "DUO_PUSH", "is_success": "YES",
    });
    row(View::Logins, id, time, cells)
}

pub fn snowflake_user(name: &str, roles: &[&str]) -> Row {
    let roles: Vec<_> = roles.iter().map(|role| json!({"name": role})).collect();
    let cells =
        json!({"name": name, "display_name": "Ada", "disabled": "false", "memberships": roles});
    row(View::Users, name, Timestamp::UNIX_EPOCH, cells)
}

/// For [`crate::State::users`].
pub fn databricks_user(name: &str, groups: &[&str]) -> Value {
    let groups: Vec<_> = groups.iter().map(|it| json!({"display": it})).collect();
    json!({"userName": name, "displayName": "Ada", "active": true, "groups": groups})
}

pub fn databricks_job_read(id: &str, time: Timestamp, table: &str) -> Row {
    let cells = json!({
        "event_id": id, "event_time": format!("{time:.3}"), "created_by": "ada@example.com",
        "entity_type": "JOB", "entity_id": "7", "lineage": [{"source_table_full_name": table}],
    });
    row(View::Outside, id, time, cells)
}

/// A sign-in or a download.
pub fn databricks_action(id: &str, time: Timestamp, service: &str, action: &str) -> Row {
    let action = databricks_command(id, time).with(&json!({
        "service_name": service, "action_name": action, "request_params": {},
        "source_ip_address": "192.0.2.7", "user_agent": "curl/8",
    }));
    Row {
        view: View::Logins,
        ..action
    }
}

/// A row of either platform's catalogue. A column is its name, or `NAME TAG` or `NAME TAG=VALUE`.
pub fn table(name: &str, columns: &[&str]) -> Row {
    let (mut listed, mut tags) = (Vec::new(), Vec::new());
    for (position, column) in columns.iter().enumerate() {
        let mut words = column.split([' ', '=']);
        let column = words.next();
        listed.push(json!({"column_name": column, "ordinal_position": position + 1}));
        if let Some(tag) = words.next() {
            tags.push(json!({"column_name": column, "tag_name": tag, "tag_value": words.next()}));
        }
    }
    let parts: Vec<_> = name.splitn(3, '.').collect();
    // As text, which takes less room in a catalogue of many tables.
    let cells = json!({
        "table_catalog": parts[0], "table_schema": parts[1], "table_name": parts[2],
        "table_columns": format!("{:#}", json!(listed)), "tags": format!("{:#}", json!(tags)),
    });
    row(View::Catalog, name, Timestamp::UNIX_EPOCH, cells)
}

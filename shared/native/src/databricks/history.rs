//! Rows of `system.query.history`, with the lineage tables' rows joined on.

use super::fields::{failure_kind, set_account, set_error, set_executed_as, set_text};
use super::lineage;
use crate::json::Fields;
use crate::name::Technology::Databricks;
use crate::outcome::{Ignored, Rejection};
use crate::query::{Query, Status};
use crate::reading::Reading;
use crate::time;

pub(super) fn read(row: &Fields) -> Result<Reading, Rejection> {
    let message = row.text("error_message");
    let state = row.text("execution_status");
    let status = match state.as_deref().map(str::to_ascii_uppercase).as_deref() {
        Some("FINISHED") => Status::Success,
        Some("FAILED" | "CANCELED" | "CANCELLED") => failure_kind(message.as_deref()),
        Some("QUEUED" | "STARTED" | "COMPILING" | "COMPILED" | "RUNNING") => {
            return Ok(Reading::Ignored(Ignored::NotFinished));
        }
        Some(other) => {
            let expected = "FINISHED, FAILED or CANCELED";
            return Err(Rejection::invalid("execution_status", expected, other));
        }
        None if message.is_some() => failure_kind(message.as_deref()),
        None => return Err(Rejection::missing("execution_status")),
    };
    let mut warnings = Vec::new();
    let start = time::field(row, "start_time", &mut warnings);
    let end = time::field(row, "end_time", &mut warnings);
    let time = start
        .or(end)
        .ok_or_else(|| time::unusable(row, "start_time"))?;

    let mut query = Query::new(Databricks, time, status);
    query.id = row.text("statement_id");
    let details = &mut query.details;
    (details.start, details.end, details.warnings) = (start, end, warnings);
    details.seconds = row.decimal("total_duration_ms").map(|ms| ms / 1000.0);
    details.statement_type = row.text("statement_type");
    details.session_id = row.text("session_id");
    set_text(&mut query, row.verbatim("statement_text"));
    set_account(
        &mut query,
        row.text("executed_by"),
        row.text("executed_by_user_id"),
    );
    set_executed_as(&mut query, row.text("executed_as"));
    if status != Status::Success {
        set_error(&mut query, message.or(state));
    }
    describe(row, &mut query);
    lineage::add_objects(row, &mut query);
    lineage::add_cached_objects(row, &mut query);
    Ok(query.into())
}

fn describe(row: &Fields, query: &mut Query) {
    let (compute, source) = (row.object("compute"), row.object("query_source"));
    let job = source.object("job_info");
    query.describe("service", compute.text("type"));
    for (field, holder, key) in [
        ("host", row, "host"),
        ("workspaceId", row, "workspace_id"),
        ("clientApplication", row, "client_application"),
        ("warehouseId", &compute, "warehouse_id"),
        ("clusterId", &compute, "cluster_id"),
        ("notebookId", &source, "notebook_id"),
        ("dashboardId", &source, "dashboard_id"),
        ("jobId", &job, "job_id"),
        ("runId", &job, "job_run_id"),
    ] {
        // Some exports select a struct's leaves as columns.
        query.describe(field, holder.text(key).or_else(|| row.text(key)));
    }
    query.describe("rowsProduced", row.count("produced_rows"));
    query.describe(
        "rowsWritten",
        row.count("written_rows").filter(|rows| *rows > 0),
    );
}

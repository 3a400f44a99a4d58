//! The statements that read the system tables. Each gives one row an event, in cursor order.
//!
//! Structs and maps are sent as JSON text. Every table is narrowed by constants, because the system
//! tables refuse a query that is not selective enough.

use crate::Page;
use crate::platform::{Bound, Statement};

/// Lineage is dated while a statement runs, which by default is two days at most.
const LINEAGE_OF_PAGE: &str = "event_date >= date_sub(to_date(timestamp_micros(:after_time)), 3)
  AND event_date <= date_add(to_date(timestamp_micros(:until_time)), 1)
  AND statement_id IN (SELECT statement_id FROM history_page)";

const LINEAGE_FIELDS: &str = "source_table_full_name, source_table_catalog, source_table_schema,
    source_table_name, source_path, source_type, target_table_full_name, target_table_catalog,
    target_table_schema, target_table_name, target_path, target_type, direct_access";

/// Lineage is gathered after the page is cut, so that no page ends between a query's rows.
pub fn queries(page: &Page) -> Statement {
    let sql = format!(
        "WITH history_page AS (
SELECT statement_id, statement_text, statement_type, execution_status, error_message,
  executed_by, executed_by_user_id, executed_as, session_id, workspace_id, start_time, end_time,
  total_duration_ms, produced_rows, written_rows, client_application,
  to_json(compute) AS compute, to_json(query_source) AS query_source,
  unix_micros(end_time) AS cursor_time, statement_id AS cursor_id
FROM system.query.history
WHERE end_time >= timestamp_micros(:after_time) AND end_time < timestamp_micros(:until_time)
  AND (unix_micros(end_time) > :after_time OR statement_id > :after_id)
ORDER BY cursor_time, cursor_id
LIMIT {}
), page_tables AS (
SELECT statement_id, to_json(sort_array(collect_set(struct(
    {LINEAGE_FIELDS})))) AS table_lineage
FROM system.access.table_lineage
WHERE {LINEAGE_OF_PAGE}
GROUP BY statement_id
), page_columns AS (
SELECT statement_id, to_json(sort_array(collect_set(struct(source_column_name, target_column_name,
    {LINEAGE_FIELDS})))) AS column_lineage
FROM system.access.column_lineage
WHERE {LINEAGE_OF_PAGE}
GROUP BY statement_id
)
SELECT h.*, t.table_lineage, c.column_lineage
FROM history_page h
LEFT JOIN page_tables t ON t.statement_id = h.statement_id
LEFT JOIN page_columns c ON c.statement_id = h.statement_id
ORDER BY h.cursor_time, h.cursor_id",
        page.rows
    );
    bind(sql, page)
}

/// Commands on clusters, Unity Catalog's refusals, and reads by recipients and outside engines.
/// Query history covers the warehouses.
pub fn audit(page: &Page) -> Statement {
    let sql = format!(
        "SELECT event_time, service_name, action_name, request_id, event_id, workspace_id,
  session_id, source_ip_address, user_agent, to_json(user_identity) AS user_identity,
  to_json(identity_metadata) AS identity_metadata, to_json(request_params) AS request_params,
  to_json(response) AS response, unix_micros(event_time) AS cursor_time, event_id AS cursor_id
FROM system.access.audit
WHERE event_date >= date_sub(to_date(timestamp_micros(:after_time)), 1)
  AND event_date <= date_add(to_date(timestamp_micros(:until_time)), 1)
  AND event_time >= timestamp_micros(:after_time) AND event_time < timestamp_micros(:until_time)
  AND (unix_micros(event_time) > :after_time OR event_id > :after_id)
  AND ((service_name IN ('notebook', 'jobs') AND action_name = 'runCommand')
    OR (service_name = 'unityCatalog' AND (response.status_code IN (401, 403)
      OR response.error_message LIKE '%PERMISSION_DENIED%'
      OR action_name LIKE 'deltaSharingQuer%'
      OR (action_name LIKE 'generateTemporary%'
        AND (try_element_at(request_params, 'recipient_name') IS NOT NULL
          OR try_element_at(request_params, 'is_permissions_enforcing_client') IS DISTINCT FROM 'true')))))
ORDER BY cursor_time, cursor_id
LIMIT {}",
        page.rows
    );
    bind(sql, page)
}

fn bind(sql: String, page: &Page) -> Statement {
    let values = vec![
        ("after_time", Bound::Time(page.after.time)),
        ("after_id", Bound::Text(page.after.id_bound().into())),
        ("until_time", Bound::Time(page.until)),
    ];
    Statement { sql, values }
}

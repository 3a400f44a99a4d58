//! The statements that read the system tables. Each gives one row an event, in cursor order.
//!
//! Structs and maps are sent as JSON text. Every log is narrowed by constants, because the system
//! tables refuse a query that is not selective enough. The catalogue has no time to narrow it by.

use crate::Page;
use crate::platform::api::{Bound, Statement};

/// Lineage is dated while a statement runs, which by default is two days at most.
const LINEAGE_OF_PAGE: &str = "event_date >= date_sub(to_date(timestamp_micros(:after_time)), 3)
  AND event_date <= date_add(to_date(timestamp_micros(:until_time)), 1)
  AND statement_id IN (SELECT statement_id FROM history_page
    UNION SELECT cache_origin_statement_id FROM history_page)";

const NEAR_PAGE: &str = "event_date >= date_sub(to_date(timestamp_micros(:after_time)), 1)
  AND event_date <= date_add(to_date(timestamp_micros(:until_time)), 1)";

const IN_PAGE: &str =
    "event_time >= timestamp_micros(:after_time) AND event_time < timestamp_micros(:until_time)
  AND (unix_micros(event_time) > :after_time OR event_id > :after_id)";

const LINEAGE_FIELDS: &str = "source_table_full_name, source_table_catalog, source_table_schema,
    source_table_name, source_path, source_type, target_table_full_name, target_table_catalog,
    target_table_schema, target_table_name, target_path, target_type, direct_access";

/// Lineage is gathered after the page is cut, so that no page ends between a query's rows. A result
/// from the cache also gets that of the statement that filled the cache.
pub fn queries(page: &Page) -> Statement {
    let sql = format!(
        "WITH history_page AS (
SELECT statement_id, statement_text, statement_type, execution_status, error_message,
  executed_by, executed_by_user_id, executed_as, session_id, workspace_id, start_time, end_time,
  total_duration_ms, produced_rows, written_rows, client_application, cache_origin_statement_id,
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
SELECT h.*, t.table_lineage, c.column_lineage,
  ot.table_lineage AS origin_table_lineage, oc.column_lineage AS origin_column_lineage
FROM history_page h
LEFT JOIN page_tables t ON t.statement_id = h.statement_id
LEFT JOIN page_columns c ON c.statement_id = h.statement_id
LEFT JOIN page_tables ot ON ot.statement_id = nullif(h.cache_origin_statement_id, h.statement_id)
LEFT JOIN page_columns oc ON oc.statement_id = nullif(h.cache_origin_statement_id, h.statement_id)
ORDER BY h.cursor_time, h.cursor_id",
        page.rows
    );
    bind(sql, page)
}

/// Work that has no statement, one row an `event_id`. Its rows are gathered from an hour around the
/// page, so that they stay together even if their times differ.
pub fn lineage(page: &Page) -> Statement {
    let from = |table: &str, columns: &str| {
        format!(
            "SELECT coalesce(event_id, record_id) AS event_id, event_time, created_by, workspace_id,
  entity_type, entity_id, entity_run_id, struct({columns},
    {LINEAGE_FIELDS}) AS edge
FROM system.access.{table}
WHERE {NEAR_PAGE}
  AND event_time >= timestamp_micros(:after_time - 3600000000)
  AND event_time < timestamp_micros(:until_time + 3600000000) AND statement_id IS NULL"
        )
    };
    let no_columns = "CAST(NULL AS STRING) AS source_column_name, \
                      CAST(NULL AS STRING) AS target_column_name";
    let sql = format!(
        "WITH edges AS (
{}
UNION ALL
{}
), events AS (
SELECT event_id, min(event_time) AS event_time, min(created_by) AS created_by,
  min(workspace_id) AS workspace_id, min(entity_type) AS entity_type, min(entity_id) AS entity_id,
  min(entity_run_id) AS entity_run_id, to_json(sort_array(collect_set(edge))) AS lineage
FROM edges GROUP BY event_id
)
SELECT *, unix_micros(event_time) AS cursor_time, event_id AS cursor_id
FROM events
WHERE {IN_PAGE}
ORDER BY cursor_time, cursor_id
LIMIT {}",
        from("table_lineage", no_columns),
        from("column_lineage", "source_column_name, target_column_name"),
        page.rows
    );
    bind(sql, page)
}

/// Commands on clusters, Unity Catalog's refusals, and reads by recipients and outside engines.
/// Query history covers the warehouses.
pub fn audit(page: &Page) -> Statement {
    let wanted = "(service_name IN ('notebook', 'jobs') AND action_name = 'runCommand')
    OR (service_name = 'unityCatalog' AND (response.status_code IN (401, 403)
      OR response.error_message LIKE '%PERMISSION_DENIED%'
      OR action_name LIKE 'deltaSharingQuer%'
      OR (action_name LIKE 'generateTemporary%'
        AND (try_element_at(request_params, 'recipient_name') IS NOT NULL
          OR try_element_at(request_params, 'is_permissions_enforcing_client') IS DISTINCT FROM 'true'))))";
    audit_rows(page, wanted)
}

/// Sign-ins, sign-outs and downloads. A token is checked at every API call, so of those checks only
/// the failures are read.
pub fn logins(page: &Page) -> Statement {
    let wanted = "(service_name = 'accounts' AND CASE
      WHEN action_name IN ('tokenLogin', 'oidcTokenAuthorization') THEN response.status_code >= 400
      ELSE action_name IN ('login', 'logout') OR action_name LIKE '%Login' END)
    OR (service_name = 'notebook' AND action_name IN ('downloadPreviewResults', 'downloadLargeResults'))
    OR (service_name = 'databrickssql' AND action_name = 'downloadQueryResult')
    OR (service_name = 'filesystem' AND action_name = 'filesGet')
    OR (service_name = 'workspace' AND action_name = 'workspaceExport')";
    audit_rows(page, wanted)
}

fn audit_rows(page: &Page, wanted: &str) -> Statement {
    let sql = format!(
        "SELECT event_time, service_name, action_name, request_id, event_id, workspace_id,
  session_id, source_ip_address, user_agent, to_json(user_identity) AS user_identity,
  to_json(identity_metadata) AS identity_metadata, to_json(request_params) AS request_params,
  to_json(response) AS response, unix_micros(event_time) AS cursor_time, event_id AS cursor_id
FROM system.access.audit
WHERE {NEAR_PAGE}
  AND {IN_PAGE}
  AND ({wanted})
ORDER BY cursor_time, cursor_id
LIMIT {}",
        page.rows
    );
    bind(sql, page)
}

/// One row a table or view, paged by a hash of its name, which is short and sorts the same everywhere.
pub fn catalog(page: &Page) -> Statement {
    let sql = format!(
        "WITH live_tables AS (
SELECT DISTINCT table_catalog, table_schema, table_name,
  md5(concat(md5(table_catalog), md5(table_schema), table_name)) AS cursor_id
FROM system.information_schema.tables
WHERE table_schema <> 'information_schema' AND table_catalog NOT IN ('system', 'samples')
), page_tables AS (
SELECT * FROM live_tables WHERE cursor_id > :after_id
ORDER BY cursor_id
LIMIT {}
), page_columns AS (
SELECT p.cursor_id, to_json(collect_list(struct(c.column_name, c.ordinal_position))) AS table_columns
FROM page_tables p JOIN system.information_schema.columns c
  ON c.table_catalog = p.table_catalog AND c.table_schema = p.table_schema AND c.table_name = p.table_name
GROUP BY p.cursor_id
), live_tags AS (
SELECT catalog_name, schema_name, table_name, CAST(NULL AS STRING) AS column_name, tag_name, tag_value
FROM system.information_schema.table_tags
UNION ALL
SELECT catalog_name, schema_name, table_name, column_name, tag_name, tag_value
FROM system.information_schema.column_tags
), page_tags AS (
SELECT p.cursor_id, to_json(collect_list(struct(g.column_name, g.tag_name, g.tag_value))) AS tags
FROM page_tables p JOIN live_tags g
  ON g.catalog_name = p.table_catalog AND g.schema_name = p.table_schema AND g.table_name = p.table_name
GROUP BY p.cursor_id
)
SELECT p.table_catalog, p.table_schema, p.table_name, c.table_columns, g.tags,
  0 AS cursor_time, p.cursor_id
FROM page_tables p
LEFT JOIN page_columns c ON c.cursor_id = p.cursor_id
LEFT JOIN page_tags g ON g.cursor_id = p.cursor_id
ORDER BY p.cursor_id",
        page.rows
    );
    bind(sql, page)
}

fn bind(sql: String, page: &Page) -> Statement {
    let mut values = vec![
        ("after_time", Bound::Time(page.after.time)),
        ("after_id", Bound::Text(page.after.id_bound().into())),
        ("until_time", Bound::Time(page.until)),
    ];
    values.retain(|(name, _)| sql.contains(&format!(":{name}")));
    Statement { sql, values }
}

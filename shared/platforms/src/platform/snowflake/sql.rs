//! The statements that read ACCOUNT_USAGE. Each gives one row a query, in cursor order.

use jiff::{SignedDuration, Timestamp};

use crate::Page;
use crate::platform::api::{Bound, Statement};

/// No statement runs longer than seven days, so none that ends in a page started before this.
const LONGEST_QUERY: SignedDuration = SignedDuration::from_hours(8 * 24);

pub fn failures(page: &Page) -> Statement {
    history(page, "IS DISTINCT FROM")
}

/// A query can have several access rows, as a swap does. They are gathered after the page is cut,
/// so that no page ends between them.
pub fn queries(page: &Page) -> Statement {
    let Statement { sql, mut values } = history(page, "=");
    let sql = format!(
        "WITH history_page AS (
{sql}
), page_access AS (
SELECT query_id,
  ARRAY_AGG(direct_objects_accessed) AS direct_objects_accessed,
  ARRAY_AGG(base_objects_accessed) AS base_objects_accessed,
  ARRAY_AGG(objects_modified) AS objects_modified,
  ARRAY_AGG(object_modified_by_ddl) AS object_modified_by_ddl,
  ARRAY_AGG(policies_referenced) AS policies_referenced,
  MIN(parent_query_id) AS parent_query_id,
  MIN(root_query_id) AS root_query_id
FROM snowflake.account_usage.access_history
WHERE query_start_time >= TO_TIMESTAMP_LTZ(?, 6) AND query_start_time <= TO_TIMESTAMP_LTZ(?, 6)
  AND query_id IN (SELECT query_id FROM history_page)
GROUP BY query_id
)
SELECT h.*, a.direct_objects_accessed, a.base_objects_accessed, a.objects_modified,
  a.object_modified_by_ddl, a.policies_referenced, a.parent_query_id, a.root_query_id
FROM history_page h LEFT JOIN page_access a ON a.query_id = h.query_id
ORDER BY h.cursor_time, h.cursor_id"
    );
    values.push(("started", Bound::Time(page.after.time - LONGEST_QUERY)));
    values.push(("until", Bound::Time(page.until)));
    Statement { sql, values }
}

pub fn any_access(since: Timestamp) -> Statement {
    let sql = "SELECT query_id FROM snowflake.account_usage.access_history
WHERE query_start_time >= TO_TIMESTAMP_LTZ(?, 6) LIMIT 1";
    Statement {
        sql: sql.into(),
        values: vec![("since", Bound::Time(since))],
    }
}

/// Ordered by when queries ended, since that is when their rows are written.
fn history(page: &Page, comparison: &'static str) -> Statement {
    let sql = format!(
        "SELECT query_id, query_text, query_type, query_tag, user_name, role_name, session_id,
  database_name, schema_name, warehouse_name, execution_status, error_code, error_message,
  start_time, end_time, total_elapsed_time, rows_produced, rows_written_to_result,
  rows_inserted, rows_updated, rows_deleted, rows_unloaded,
  DATE_PART(EPOCH_MICROSECOND, end_time) AS cursor_time, query_id AS cursor_id
FROM snowflake.account_usage.query_history
WHERE end_time >= TO_TIMESTAMP_LTZ(?, 6) AND end_time < TO_TIMESTAMP_LTZ(?, 6)
  AND (DATE_PART(EPOCH_MICROSECOND, end_time) > ? OR query_id > ?)
  AND UPPER(execution_status) {comparison} 'SUCCESS'
ORDER BY cursor_time, cursor_id
LIMIT {}",
        page.rows
    );
    let values = vec![
        ("after_time", Bound::Time(page.after.time)),
        ("until", Bound::Time(page.until)),
        ("after_time", Bound::Time(page.after.time)),
        ("after_id", Bound::Text(page.after.id_bound().into())),
    ];
    Statement { sql, values }
}

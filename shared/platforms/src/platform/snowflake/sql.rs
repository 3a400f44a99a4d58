//! The statements that read ACCOUNT_USAGE's history. Each gives one row an event, in cursor order.

use jiff::{SignedDuration, Timestamp};

use crate::platform::api::{Bound, Statement};
use crate::{Page, Stream};

/// A query has no address if its session was opened longer than this before the page's queries.
const LONGEST_SESSION: SignedDuration = SignedDuration::from_hours(30 * 24);

const ACCESS_COLUMNS: &str = "ARRAY_AGG(direct_objects_accessed) AS direct_objects_accessed,
  ARRAY_AGG(base_objects_accessed) AS base_objects_accessed,
  ARRAY_AGG(objects_modified) AS objects_modified,
  ARRAY_AGG(object_modified_by_ddl) AS object_modified_by_ddl,
  ARRAY_AGG(policies_referenced) AS policies_referenced";

const SESSIONS: &str = ", page_sessions AS (
SELECT s.session_id, MIN(l.client_ip) AS client_ip,
  MIN(s.client_application_id) AS client_application_id
FROM snowflake.account_usage.sessions s
LEFT JOIN snowflake.account_usage.login_history l ON l.event_id = s.login_event_id
  AND l.event_timestamp >= TO_TIMESTAMP_LTZ(?opened, 6)
WHERE s.created_on >= TO_TIMESTAMP_LTZ(?opened, 6)
  AND s.session_id IN (SELECT session_id FROM history_page)
GROUP BY s.session_id
)";

/// When the earliest of a page's queries began, which bounds the access rows to look through.
pub fn first_start(page: &Page) -> Statement {
    let sql = format!(
        "SELECT DATE_PART(EPOCH_MICROSECOND, MIN(start_time)) AS first_start\n{}\nLIMIT 1",
        history(page)
    );
    bind(&sql, page, page.after.time)
}

/// Queries, ordered by when they ended, since that is when their rows are written.
///
/// A query can have several access rows, as a swap does. They are gathered after the page is cut,
/// so that no page ends between them. They are looked for from `started` on. A query that began
/// earlier has only just appeared, and is left for the second reading.
pub fn queries(page: &Page, started: Timestamp, with_sessions: bool) -> Statement {
    let (mut tables, mut columns, mut joins) = (String::new(), String::new(), String::new());
    let mut history = history(page);
    if page.stream == Stream::SnowflakeQueries {
        history += "\n  AND start_time >= TO_TIMESTAMP_LTZ(?started, 6)";
        tables += &format!(
            ", page_access AS (
SELECT query_id, {ACCESS_COLUMNS},
  MIN(parent_query_id) AS parent_query_id, MIN(root_query_id) AS root_query_id
FROM snowflake.account_usage.access_history
WHERE query_start_time >= TO_TIMESTAMP_LTZ(?started, 6) AND query_start_time <= TO_TIMESTAMP_LTZ(?until, 6)
  AND query_id IN (SELECT query_id FROM history_page)
GROUP BY query_id
)"
        );
        columns += ", a.direct_objects_accessed, a.base_objects_accessed, a.objects_modified,
  a.object_modified_by_ddl, a.policies_referenced, a.parent_query_id, a.root_query_id";
        joins += "\nLEFT JOIN page_access a ON a.query_id = h.query_id";
    }
    if with_sessions {
        tables += SESSIONS;
        columns += ", s.client_ip, s.client_application_id";
        joins += "\nLEFT JOIN page_sessions s ON s.session_id = h.session_id";
    }
    let sql = format!(
        "WITH history_page AS (
SELECT query_id, query_text, query_type, query_tag, user_name, role_name, session_id,
  database_name, schema_name, warehouse_name, execution_status, error_code, error_message,
  start_time, end_time, total_elapsed_time, rows_produced, rows_written_to_result,
  rows_inserted, rows_updated, rows_deleted, rows_unloaded,
  DATE_PART(EPOCH_MICROSECOND, end_time) AS cursor_time, query_id AS cursor_id
{history}
ORDER BY cursor_time, cursor_id
LIMIT {}
){tables}
SELECT h.*{columns}
FROM history_page h{joins}
ORDER BY h.cursor_time, h.cursor_id",
        page.rows
    );
    bind(&sql, page, started)
}

/// These calls are not SQL, so QUERY_HISTORY does not have them.
pub fn iceberg(page: &Page) -> Statement {
    let sql = format!(
        "SELECT query_id, query_start_time, MIN(user_name) AS user_name, event_source,
  MIN(TO_JSON(additional_properties)) AS additional_properties, {ACCESS_COLUMNS},
  DATE_PART(EPOCH_MICROSECOND, query_start_time) AS cursor_time, query_id AS cursor_id
FROM snowflake.account_usage.access_history
WHERE {} AND event_source = 'horizon_irc'
GROUP BY query_id, query_start_time, event_source
ORDER BY cursor_time, cursor_id
LIMIT {}",
        in_page("query_start_time", "query_id"),
        page.rows
    );
    bind(&sql, page, page.after.time)
}

pub fn logins(page: &Page) -> Statement {
    let sql = format!(
        "SELECT event_id, event_timestamp, user_name, client_ip, reported_client_type,
  first_authentication_factor, second_authentication_factor, is_success, error_code, error_message,
  DATE_PART(EPOCH_MICROSECOND, event_timestamp) AS cursor_time, CAST(event_id AS VARCHAR) AS cursor_id
FROM snowflake.account_usage.login_history
WHERE {}
ORDER BY cursor_time, cursor_id
LIMIT {}",
        in_page("event_timestamp", "CAST(event_id AS VARCHAR)"),
        page.rows
    );
    bind(&sql, page, page.after.time)
}

pub fn any_access(since: Timestamp) -> Statement {
    let sql = "SELECT query_id FROM snowflake.account_usage.access_history
WHERE query_start_time >= TO_TIMESTAMP_LTZ(?, 6) LIMIT 1";
    Statement {
        sql: sql.into(),
        values: vec![("since", Bound::Time(since))],
    }
}

fn history(page: &Page) -> String {
    let comparison = match page.stream {
        Stream::SnowflakeFailures => "IS DISTINCT FROM",
        _ => "=",
    };
    format!(
        "FROM snowflake.account_usage.query_history
WHERE {}
  AND UPPER(execution_status) {comparison} 'SUCCESS'",
        in_page("end_time", "query_id")
    )
}

fn in_page(time: &str, id: &str) -> String {
    format!(
        "{time} >= TO_TIMESTAMP_LTZ(?after_time, 6) AND {time} < TO_TIMESTAMP_LTZ(?until, 6)
  AND (DATE_PART(EPOCH_MICROSECOND, {time}) > ?after_time OR {id} > ?after_id)"
    )
}

/// Snowflake binds by position, so each `?name` becomes a `?` with a value of its own.
pub(super) fn bind(named: &str, page: &Page, started: Timestamp) -> Statement {
    let known = [
        ("after_time", Bound::Time(page.after.time)),
        ("after_id", Bound::Text(page.after.id_bound().into())),
        ("until", Bound::Time(page.until)),
        ("started", Bound::Time(started)),
        ("opened", Bound::Time(started - LONGEST_SESSION)),
    ];
    let (mut pieces, mut values) = (Vec::new(), Vec::new());
    for piece in named.split('?') {
        let value = known.iter().find(|(name, _)| piece.starts_with(name));
        pieces.push(&piece[value.map_or(0, |(name, _)| name.len())..]);
        values.extend(value.cloned());
    }
    let sql = pieces.join("?");
    Statement { sql, values }
}

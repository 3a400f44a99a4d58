//! The statements that list tables and users, one row each.
//!
//! They are paged by a hash of the name, which is short and sorts the same everywhere.

use super::sql::bind;
use crate::Page;
use crate::platform::api::Statement;

/// A table that was just replaced can show twice, and the later one has the higher id.
pub fn catalog(page: &Page) -> Statement {
    let sql = format!(
        "WITH live_tables AS (
SELECT table_catalog, table_schema, table_name, MAX(table_id) AS table_id,
  MD5(MD5(table_catalog) || MD5(table_schema) || table_name) AS cursor_id
FROM snowflake.account_usage.tables
WHERE deleted IS NULL AND table_type IS DISTINCT FROM 'TEMPORARY TABLE'
  AND table_schema <> 'INFORMATION_SCHEMA'
GROUP BY table_catalog, table_schema, table_name
), page_tables AS (
SELECT * FROM live_tables WHERE cursor_id > ?after_id
ORDER BY cursor_id
LIMIT {}
), page_columns AS (
SELECT p.cursor_id, ARRAY_AGG(OBJECT_CONSTRUCT(
  'column_name', c.column_name, 'ordinal_position', c.ordinal_position)) AS table_columns
FROM page_tables p JOIN snowflake.account_usage.columns c ON c.table_id = p.table_id
WHERE c.deleted IS NULL
GROUP BY p.cursor_id
), live_tags AS (
SELECT UPPER(r.domain) AS tagged, r.object_database, r.object_schema, r.object_name,
  OBJECT_CONSTRUCT('domain', UPPER(r.domain), 'column_name', r.column_name, 'tag_database', r.tag_database,
    'tag_schema', r.tag_schema, 'tag_name', r.tag_name, 'tag_value', r.tag_value) AS setting
FROM snowflake.account_usage.tag_references r
WHERE r.object_deleted IS NULL
), page_settings AS (
SELECT p.cursor_id, g.setting FROM page_tables p JOIN live_tags g
  ON g.object_database = p.table_catalog AND g.object_schema = p.table_schema AND g.object_name = p.table_name
WHERE g.tagged = 'COLUMN' OR g.tagged LIKE '%TABLE' OR g.tagged LIKE '%VIEW'
UNION ALL
SELECT p.cursor_id, g.setting FROM page_tables p JOIN live_tags g
  ON g.object_database = p.table_catalog AND g.object_name = p.table_schema
WHERE g.tagged = 'SCHEMA'
UNION ALL
SELECT p.cursor_id, g.setting FROM page_tables p JOIN live_tags g ON g.object_name = p.table_catalog
WHERE g.tagged = 'DATABASE'
), page_tags AS (
SELECT cursor_id, ARRAY_AGG(setting) AS tags FROM page_settings GROUP BY cursor_id
)
SELECT p.table_catalog, p.table_schema, p.table_name, c.table_columns, g.tags,
  0 AS cursor_time, p.cursor_id
FROM page_tables p
LEFT JOIN page_columns c ON c.cursor_id = p.cursor_id
LEFT JOIN page_tags g ON g.cursor_id = p.cursor_id
ORDER BY p.cursor_id",
        page.rows
    );
    bind(&sql, page, page.until)
}

pub fn users(page: &Page) -> Statement {
    let sql = format!(
        "WITH page_users AS (
SELECT u.name, MAX(u.display_name) AS display_name, MAX(u.email) AS email, MAX(u.type) AS type,
  MAX(CAST(u.disabled AS VARCHAR)) AS disabled, MD5(u.name) AS cursor_id
FROM snowflake.account_usage.users u
WHERE u.deleted_on IS NULL AND MD5(u.name) > ?after_id
GROUP BY u.name
ORDER BY cursor_id
LIMIT {}
), live_grants AS (
SELECT g.grantee_name, ARRAY_AGG(OBJECT_CONSTRUCT('name', g.role)) AS memberships
FROM snowflake.account_usage.grants_to_users g
WHERE g.deleted_on IS NULL AND (g.expires_on IS NULL OR g.expires_on > CURRENT_TIMESTAMP())
GROUP BY g.grantee_name
)
SELECT p.*, g.memberships, 0 AS cursor_time
FROM page_users p LEFT JOIN live_grants g ON g.grantee_name = p.name
ORDER BY p.cursor_id",
        page.rows
    );
    bind(&sql, page, page.until)
}

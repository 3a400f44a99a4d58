//! Rows of the lineage tables: joined to a statement, or gathered by `event_id` where there is none.

use super::fields::set_account;
use crate::json::Fields;
use crate::name::Technology::Databricks;
use crate::object::{self, Object, Objects};
use crate::outcome::Rejection;
use crate::query::{Query, Status};
use crate::reading::Reading;
use crate::time;

/// Work outside a SQL warehouse, such as a JAR job. Only what succeeded leaves lineage.
pub(super) fn read(row: &Fields) -> Result<Reading, Rejection> {
    let mut warnings = Vec::new();
    let time = time::field(row, "event_time", &mut warnings);
    let time = time.ok_or_else(|| time::unusable(row, "event_time"))?;
    let mut query = Query::new(Databricks, time, Status::Success);
    (query.id, query.details.warnings) = (row.text("event_id"), warnings);
    set_account(&mut query, row.text("created_by"), None);
    query.describe("service", Some("LINEAGE"));
    for (field, column) in [
        ("workspaceId", "workspace_id"),
        ("entityType", "entity_type"),
        ("entityId", "entity_id"),
        ("runId", "entity_run_id"),
    ] {
        query.describe(field, row.text(column));
    }
    add_objects(row, &mut query);
    Ok(query.into())
}

pub(super) fn add_objects(row: &Fields, query: &mut Query) {
    add_row(row, query);
    for column in ["table_lineage", "column_lineage", "lineage"] {
        for lineage in rows_of(row, column, query) {
            add_row(&lineage, query);
        }
    }
}

/// A result from the cache has no lineage of its own, and read what its origin read. These objects
/// are no part of the identity, so that a statement stored without them is still a repeat.
pub(super) fn add_cached_objects(row: &Fields, query: &mut Query) {
    let origin = row.text("cache_origin_statement_id");
    let origin = origin.filter(|origin| Some(origin) != query.id.as_ref());
    query.describe("originStatementId", origin);
    if !query.objects.is_empty() {
        return;
    }
    let mut objects = Objects::new();
    for column in ["origin_table_lineage", "origin_column_lineage"] {
        for source in rows_of(row, column, query).iter().filter_map(source) {
            object::add(&mut objects, Databricks, source.with_uses());
        }
    }
    query.details.further_objects.extend(objects.into_values());
}

fn rows_of<'a>(row: &'a Fields, column: &str, query: &mut Query) -> Vec<Fields<'a>> {
    if row.is_broken_json(column) {
        query.details.objects_are_partial = true;
        query.warn(format!("`{column}` is not JSON"));
    }
    row.objects(column)
}

fn add_row(row: &Fields, query: &mut Query) {
    if let Some(source) = source(row) {
        query.add(source);
    }
    if let Some(mut target) = side(row, "target") {
        target.is_modified = true;
        query.add(target);
    }
}

fn source(row: &Fields) -> Option<Object> {
    let is_direct = row.flag("direct_access");
    side(row, "source").map(|source| Object {
        is_direct,
        ..source
    })
}

fn side(row: &Fields, side: &str) -> Option<Object> {
    let cell = |name: &str| row.text(&format!("{side}_{name}"));
    let parts = ["table_catalog", "table_schema", "table_name"].map(cell);
    let mut object = match (parts, cell("table_full_name")) {
        ([Some(catalog), Some(schema), Some(table)], _) => {
            let parts = [catalog, schema, table].map(|part| Databricks.fold(&part, true));
            Object::from_parts(Databricks, parts.into())
        }
        (_, Some(name)) => Object::named(Databricks, &name),
        (_, None) => Object::location(&cell("path")?),
    };
    object.set_kind(cell("type"));
    if let Some(column) = cell("column_name") {
        object.add_column(Databricks, column);
    }
    Some(object)
}

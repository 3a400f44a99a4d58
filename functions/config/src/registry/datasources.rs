//! The routes under `/v1/registry/datasources`.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, Query};
use uam_native::DataSource;
use uam_registry::{Entry, Kind};
use uam_store::Store;

use super::entries::{self, Conflict, Filter, IdInQuery, Patch};
use uam_http::Paging;

#[derive(Serialize, utoipa::ToSchema)]
pub(super) struct DataSourceList {
    #[schema(value_type = Vec<DataSource>)]
    datasources: Vec<Entry>,
    next: Option<String>,
}

/// List registered data sources
#[utoipa::path(
    get, path = "/v1/registry/datasources", tag = "Registry", security(("key" = [])),
    params(Paging, Filter),
    responses(CommonProblems, (status = 200, description = "A page: entered ones by id, then synced ones.", body = DataSourceList)),
)]
pub(super) async fn list_datasources(
    State(store): State<Store>,
    admin: Admin,
    Query(paging): Query<Paging>,
    Query(filter): Query<Filter>,
) -> Result<Json<DataSourceList>, Problem> {
    let page = entries::list(&store, &admin, Kind::DataSource, &paging, &filter).await?;
    let (datasources, next) = (page.entries, page.next);
    Ok(Json(DataSourceList { datasources, next }))
}

/// Register a data source
#[utoipa::path(
    post, path = "/v1/registry/datasources", tag = "Registry", security(("key" = [])),
    request_body = DataSource,
    responses(CommonProblems, Conflict, (status = 201, description = "The entry.", body = DataSource)),
)]
pub(super) async fn create_datasource(
    State(store): State<Store>,
    admin: Admin,
    JsonBody(new): JsonBody<DataSource>,
) -> Result<(StatusCode, Json<Entry>), Problem> {
    entries::create(&store, &admin, Entry::DataSource(new)).await
}

/// Read a registered data source
#[utoipa::path(
    get, path = "/v1/registry/datasources/{id}", tag = "Registry", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 200, description = "The entry.", body = DataSource)),
)]
pub(super) async fn get_datasource(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<Json<Entry>, Problem> {
    entries::get(&store, &admin, Kind::DataSource, &id).await
}

/// Change a registered data source
///
/// Each field given replaces the one that was entered, and null clears it. `technology` and `object` cannot change.
#[utoipa::path(
    patch, path = "/v1/registry/datasources/{id}", tag = "Registry", security(("key" = [])),
    params(("id" = String, Path)), request_body = Patch,
    responses(CommonProblems, (status = 200, description = "The entry.", body = DataSource)),
)]
pub(super) async fn update_datasource(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(patch): JsonBody<Patch>,
) -> Result<Json<Entry>, Problem> {
    entries::update(&store, &admin, Kind::DataSource, &id, &patch).await
}

/// Remove a data source from the registry
///
/// Removes what was entered. If nothing was, it removes what was synced, until the next sync.
#[utoipa::path(
    delete, path = "/v1/registry/datasources/{id}", tag = "Registry", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "Stored events stay as they are.")),
)]
pub(super) async fn delete_datasource(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    entries::delete(&store, &admin, Kind::DataSource, &id).await
}

/// Change a registered data source, named in the query
#[utoipa::path(
    patch, path = "/v1/registry/datasources", tag = "Registry", security(("key" = [])),
    params(IdInQuery), request_body = Patch,
    responses(CommonProblems, (status = 200, description = "The entry.", body = DataSource)),
)]
pub(super) async fn update_datasource_by_query(
    State(store): State<Store>,
    admin: Admin,
    Query(IdInQuery { id }): Query<IdInQuery>,
    JsonBody(patch): JsonBody<Patch>,
) -> Result<Json<Entry>, Problem> {
    entries::update(&store, &admin, Kind::DataSource, &id, &patch).await
}

/// Remove a data source, named in the query
#[utoipa::path(
    delete, path = "/v1/registry/datasources", tag = "Registry", security(("key" = [])),
    params(IdInQuery),
    responses(CommonProblems, (status = 204, description = "Stored events stay as they are.")),
)]
pub(super) async fn delete_datasource_by_query(
    State(store): State<Store>,
    admin: Admin,
    Query(IdInQuery { id }): Query<IdInQuery>,
) -> Result<StatusCode, Problem> {
    entries::delete(&store, &admin, Kind::DataSource, &id).await
}

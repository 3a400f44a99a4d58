//! The routes under `/v1/registry/users`.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, Query};
use uam_native::User;
use uam_registry::{Entry, Kind};
use uam_store::Store;

use super::entries::{self, Conflict, Filter, IdInQuery, Patch};
use uam_http::Paging;

#[derive(Serialize, utoipa::ToSchema)]
pub(super) struct UserList {
    #[schema(value_type = Vec<User>)]
    users: Vec<Entry>,
    next: Option<String>,
}

/// List registered users
#[utoipa::path(
    get, path = "/v1/registry/users", tag = "Registry", security(("key" = [])),
    params(Paging, Filter),
    responses(CommonProblems, (status = 200, description = "A page: entered ones by id, then synced ones.", body = UserList)),
)]
pub(super) async fn list_users(
    State(store): State<Store>,
    admin: Admin,
    Query(paging): Query<Paging>,
    Query(filter): Query<Filter>,
) -> Result<Json<UserList>, Problem> {
    let page = entries::list(&store, &admin, Kind::User, &paging, &filter).await?;
    let (users, next) = (page.entries, page.next);
    Ok(Json(UserList { users, next }))
}

/// Register a user
#[utoipa::path(
    post, path = "/v1/registry/users", tag = "Registry", security(("key" = [])),
    request_body = User,
    responses(CommonProblems, Conflict, (status = 201, description = "The entry.", body = User)),
)]
pub(super) async fn create_user(
    State(store): State<Store>,
    admin: Admin,
    JsonBody(new): JsonBody<User>,
) -> Result<(StatusCode, Json<Entry>), Problem> {
    entries::create(&store, &admin, Entry::User(new)).await
}

/// Read a registered user
#[utoipa::path(
    get, path = "/v1/registry/users/{id}", tag = "Registry", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 200, description = "The entry.", body = User)),
)]
pub(super) async fn get_user(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<Json<Entry>, Problem> {
    entries::get(&store, &admin, Kind::User, &id).await
}

/// Change a registered user
///
/// Each field given replaces the one that was entered, and null clears it. `id` cannot change.
#[utoipa::path(
    patch, path = "/v1/registry/users/{id}", tag = "Registry", security(("key" = [])),
    params(("id" = String, Path)), request_body = Patch,
    responses(CommonProblems, Conflict, (status = 200, description = "The entry.", body = User)),
)]
pub(super) async fn update_user(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(patch): JsonBody<Patch>,
) -> Result<Json<Entry>, Problem> {
    entries::update(&store, &admin, Kind::User, &id, &patch).await
}

/// Remove a user from the registry
#[utoipa::path(
    delete, path = "/v1/registry/users/{id}", tag = "Registry", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "Stored events stay as they are.")),
)]
pub(super) async fn delete_user(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    entries::delete(&store, &admin, Kind::User, &id).await
}

/// Change a registered user, named in the query
#[utoipa::path(
    patch, path = "/v1/registry/users", tag = "Registry", security(("key" = [])),
    params(IdInQuery), request_body = Patch,
    responses(CommonProblems, Conflict, (status = 200, description = "The entry.", body = User)),
)]
pub(super) async fn update_user_by_query(
    State(store): State<Store>,
    admin: Admin,
    Query(IdInQuery { id }): Query<IdInQuery>,
    JsonBody(patch): JsonBody<Patch>,
) -> Result<Json<Entry>, Problem> {
    entries::update(&store, &admin, Kind::User, &id, &patch).await
}

/// Remove a user, named in the query
#[utoipa::path(
    delete, path = "/v1/registry/users", tag = "Registry", security(("key" = [])),
    params(IdInQuery),
    responses(CommonProblems, (status = 204, description = "Stored events stay as they are.")),
)]
pub(super) async fn delete_user_by_query(
    State(store): State<Store>,
    admin: Admin,
    Query(IdInQuery { id }): Query<IdInQuery>,
) -> Result<StatusCode, Problem> {
    entries::delete(&store, &admin, Kind::User, &id).await
}

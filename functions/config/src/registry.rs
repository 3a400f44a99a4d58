//! The routes under `/v1/registry`.

mod datasources;
mod entries;
mod users;

use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use uam_http::{Admin, CommonProblems, JsonBody, Problem, parse_json, read_body, retry_if_changed};
use uam_registry::{Bulk, Loaded, MAX_BULK_BYTES, Registry, Settings, SettingsChange};
use uam_store::Store;
use utoipa::OpenApi;

use crate::state::Config;
use entries::{Conflict, problem};

pub(crate) fn routes() -> Router<Config> {
    let all_sources = get(datasources::list_datasources)
        .post(datasources::create_datasource)
        .patch(datasources::update_datasource_by_query)
        .delete(datasources::delete_datasource_by_query);
    let one_source = get(datasources::get_datasource)
        .patch(datasources::update_datasource)
        .delete(datasources::delete_datasource);
    let all_users = get(users::list_users)
        .post(users::create_user)
        .patch(users::update_user_by_query)
        .delete(users::delete_user_by_query);
    let one_user = get(users::get_user)
        .patch(users::update_user)
        .delete(users::delete_user);
    let settings = get(get_registry_settings).patch(update_registry_settings);
    Router::new()
        .route("/v1/registry/datasources", all_sources)
        .route("/v1/registry/datasources/{id}", one_source)
        .route("/v1/registry/users", all_users)
        .route("/v1/registry/users/{id}", one_user)
        .route("/v1/registry/bulk", post(load_registry))
        .route("/v1/registry/settings", settings)
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(
        components(schemas(uam_registry::Layer)),
        paths(
            datasources::list_datasources,
            datasources::create_datasource,
            datasources::get_datasource,
            datasources::update_datasource,
            datasources::delete_datasource,
            datasources::update_datasource_by_query,
            datasources::delete_datasource_by_query,
            users::list_users,
            users::create_user,
            users::get_user,
            users::update_user,
            users::delete_user,
            users::update_user_by_query,
            users::delete_user_by_query,
            load_registry,
            get_registry_settings,
            update_registry_settings,
        )
    )]
    struct Api;
    Api::openapi()
}

/// Add or replace many entries
///
/// Takes up to 1,000 entries and 4 MiB. All are checked before any is stored, and it is safe to repeat.
#[utoipa::path(
    post, path = "/v1/registry/bulk", tag = "Registry", security(("key" = [])), request_body = Bulk,
    responses(CommonProblems, Conflict, (status = 200, description = "All are stored.", body = Loaded)),
)]
async fn load_registry(
    State(store): State<Store>,
    admin: Admin,
    request: Request,
) -> Result<Json<Loaded>, Problem> {
    let body = read_body(request, MAX_BULK_BYTES).await?;
    let bulk: Bulk = parse_json(&body)?;
    let (registry, author) = (Registry::new(&store, admin.tenant()), admin.author());
    let attempt = || async { registry.load(&author, bulk.clone()).await.map_err(problem) };
    retry_if_changed(attempt).await.map(Json)
}

/// Read the registry's settings
#[utoipa::path(
    get, path = "/v1/registry/settings", tag = "Registry", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The settings.", body = Settings)),
)]
async fn get_registry_settings(
    State(store): State<Store>,
    admin: Admin,
) -> Result<Json<Settings>, Problem> {
    let settings = Registry::new(&store, admin.tenant()).settings().await;
    settings.map(Json).map_err(problem)
}

/// Change the registry's settings
#[utoipa::path(
    patch, path = "/v1/registry/settings", tag = "Registry", security(("key" = [])),
    request_body = SettingsChange,
    responses(CommonProblems, (status = 200, description = "The settings.", body = Settings)),
)]
async fn update_registry_settings(
    State(store): State<Store>,
    admin: Admin,
    JsonBody(change): JsonBody<SettingsChange>,
) -> Result<Json<Settings>, Problem> {
    let (registry, author) = (Registry::new(&store, admin.tenant()), admin.author());
    let attempt = || async {
        let changed = registry.set_settings(&author, change.clone()).await;
        changed.map_err(problem)
    };
    retry_if_changed(attempt).await.map(Json)
}

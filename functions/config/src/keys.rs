use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{delete, get};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, retry_if_changed};
use uam_store::{ApiKey, Scope, Store};
use utoipa::{OpenApi, ToSchema};

use crate::state::Config;

pub(crate) fn routes() -> Router<Config> {
    Router::new()
        .route("/v1/keys", get(list_keys).post(create_key))
        .route("/v1/keys/{id}", delete(revoke_key))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(create_key, list_keys, revoke_key))]
    struct Api;
    Api::openapi()
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewKey {
    #[schema(max_length = 200)]
    name: Option<String>,
    #[schema(min_items = 1)]
    scopes: Vec<Scope>,
}

#[derive(Serialize, ToSchema)]
struct CreatedKey {
    #[serde(flatten)]
    about: ApiKey,
    /// The key itself, shown only here.
    key: String,
}

#[derive(Serialize, ToSchema)]
struct KeyList {
    keys: Vec<ApiKey>,
}

/// Create a key
#[utoipa::path(
    post, path = "/v1/keys", tag = "Keys", security(("key" = [])), request_body = NewKey,
    responses(CommonProblems, (status = 201, description = "The new key.", body = CreatedKey)),
)]
async fn create_key(
    State(store): State<Store>,
    admin: Admin,
    JsonBody(new): JsonBody<NewKey>,
) -> Result<(StatusCode, Json<CreatedKey>), Problem> {
    let author = admin.author();
    let (about, key) = store.create_key(&author, new.name, new.scopes).await?;
    Ok((StatusCode::CREATED, Json(CreatedKey { about, key })))
}

/// List keys
#[utoipa::path(
    get, path = "/v1/keys", tag = "Keys", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The tenant's keys.", body = KeyList)),
)]
async fn list_keys(State(store): State<Store>, admin: Admin) -> Result<Json<KeyList>, Problem> {
    let keys = store.keys(admin.tenant()).await?;
    Ok(Json(KeyList { keys }))
}

/// Revoke a key
#[utoipa::path(
    delete, path = "/v1/keys/{id}", tag = "Keys", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "It stops working within 30 seconds.")),
)]
async fn revoke_key(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    let author = admin.author();
    match retry_if_changed(|| async { Ok(store.revoke_key(&author, &id).await?) }).await? {
        true => Ok(StatusCode::NO_CONTENT),
        false => Err(Problem::not_found("key")),
    }
}

//! Who the caller is, and who is signed in.

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{delete, get};
use axum::{Json, Router};
use jiff::Timestamp;
use serde::Serialize;
use uam_http::{Admin, AnyCaller, CommonProblems, Paging, PathText, Problem, Query};
use uam_store::{Credential, Identity, Only, Principal, Scope, Store};
use utoipa::{OpenApi, ToSchema};

use crate::state::Dashboard;

pub(crate) fn routes() -> Router<Dashboard> {
    Router::new()
        .route("/v1/me", get(get_me))
        .route("/v1/sessions", get(list_sessions))
        .route("/v1/sessions/{id}", delete(end_session))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(get_me, list_sessions, end_session))]
    struct Api;
    Api::openapi()
}

/// A key or a session, with the rights that it has now.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CallerView {
    tenant: String,
    actor: Identity,
    scopes: Vec<Scope>,
    /// `key`, `personalKey` or `session`.
    credential: &'static str,
    /// The key's id, or the session's.
    id: String,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    /// The limits of a person's grants: an event must match one. Null if they set none.
    granted: Option<Vec<Only>>,
    /// A key's own limit, which an event must match as well.
    only: Option<Only>,
}

impl From<Principal> for CallerView {
    fn from(caller: Principal) -> Self {
        let (credential, id) = match caller.credential {
            Credential::Key(id) => ("key", id),
            Credential::PersonalKey(id) => ("personalKey", id),
            Credential::Session(id) => ("session", id),
        };
        Self {
            tenant: caller.tenant,
            actor: caller.actor,
            scopes: caller.scopes,
            credential,
            id,
            expires_at: caller.expires_at,
            granted: caller.granted,
            only: caller.only,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct SessionList {
    sessions: Vec<CallerView>,
    /// The `cursor` of the next page, if there may be one.
    next: Option<String>,
}

/// Say who the caller is
///
/// A key or a session of any scope may ask.
#[utoipa::path(
    get, path = "/v1/me", tag = "People", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The caller.", body = CallerView)),
)]
async fn get_me(AnyCaller(caller): AnyCaller) -> Json<CallerView> {
    Json(caller.into())
}

/// List who is signed in
#[utoipa::path(
    get, path = "/v1/sessions", tag = "People", security(("key" = [])), params(Paging),
    responses(CommonProblems, (status = 200, description = "In no order.", body = SessionList)),
)]
async fn list_sessions(
    State(store): State<Store>,
    admin: Admin,
    Query(paging): Query<Paging>,
) -> Result<Json<SessionList>, Problem> {
    let (cursor, limit) = (paging.cursor()?, paging.limit()?);
    let (people, next) = store.sessions(admin.tenant(), cursor, limit).await?;
    let sessions = people.into_iter().map(CallerView::from).collect();
    Ok(Json(SessionList { sessions, next }))
}

/// End a session
///
/// The person's personal keys go on working until they are revoked.
#[utoipa::path(
    delete, path = "/v1/sessions/{id}", tag = "People", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "It has ended.")),
)]
async fn end_session(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    let author = admin.author();
    let end = || async { Ok(store.end_session(&author, &id).await?) };
    match uam_http::retry_if_changed(end).await? {
        true => Ok(StatusCode::NO_CONTENT),
        false => Err(Problem::not_found("session")),
    }
}

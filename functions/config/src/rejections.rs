use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};
use serde::Serialize;
use uam_http::{Admin, CommonProblems, Problem, Query};
use uam_store::{Rejection, Store};
use utoipa::{OpenApi, ToSchema};

use crate::state::Config;
use uam_http::Paging;

/// Escaped twice over, for JSON and for Lambda, this stays under the 6 MB of an answer.
const PAGE_RECORD_BYTES: usize = 600_000;

pub(crate) fn routes() -> Router<Config> {
    Router::new().route("/v1/rejections", get(list_rejections))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(list_rejections))]
    struct Api;
    Api::openapi()
}

#[derive(Serialize, ToSchema)]
struct RejectionList {
    rejections: Vec<Rejection>,
    next: Option<String>,
}

/// List the records that ingest rejected in the last 14 days
#[utoipa::path(
    get, path = "/v1/rejections", tag = "Ingest", security(("key" = [])), params(Paging),
    responses(CommonProblems, (status = 200, description = "Newest first.", body = RejectionList)),
)]
async fn list_rejections(
    State(store): State<Store>,
    admin: Admin,
    Query(paging): Query<Paging>,
) -> Result<Json<RejectionList>, Problem> {
    let (cursor, limit) = (paging.cursor()?, paging.limit()?);
    let mut rejections = store.rejections(admin.tenant(), cursor, limit + 1).await?;
    let mut bytes = 0;
    let fitting = rejections.iter().take(limit).take_while(|rejection| {
        bytes += rejection.record.len();
        bytes <= PAGE_RECORD_BYTES
    });
    let has_more = !rejections.split_off(fitting.count()).is_empty();
    let last = rejections.last().filter(|_| has_more);
    let next = last.map(|rejection| rejection.id.clone());
    Ok(Json(RejectionList { rejections, next }))
}

//! The HTTP routes.

use std::sync::Arc;

use axum::extract::{FromRef, RawQuery, State};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use tokio::task::spawn_blocking;
use uam_http::{Admin, CommonProblems, PathText, Problem, Query, Reader, retry_if_changed};
use uam_storage::Storage;
use uam_store::{Store, Task, TaskKind};
use utoipa::{IntoParams, OpenApi, ToSchema};

use crate::answer::{EventsWithId, SearchResults};
use crate::catalog::Snapshot;
use crate::parameters::SearchParameters;
use crate::request::Request;
use crate::searcher::{Limits, Searcher, View};
use crate::watermark::Watermark;

const MAX_EVENTS_WITH_ID: usize = 100;

#[derive(Clone)]
struct Service(Arc<Searcher>);

impl FromRef<Service> for Store {
    fn from_ref(service: &Service) -> Self {
        service.0.store.clone()
    }
}

/// The search routes.
pub fn router(store: Store, storage: Arc<dyn Storage>, limits: Limits) -> Router {
    Router::new()
        .route("/v1/events", get(search_events))
        .route("/v1/events/{id}", get(get_events))
        .route("/v1/index", get(get_index))
        .route("/v1/index/rebuild", post(rebuild_index))
        .with_state(Service(Arc::new(Searcher::new(store, storage, limits))))
}

/// The description of [`router`]'s API.
pub fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(search_events, get_events, get_index, rebuild_index))]
    struct Api;
    Api::openapi()
}

/// Search events by keyword, facet and time.
#[utoipa::path(
    get, path = "/v1/events", tag = "search", security(("key" = [])),
    params(SearchParameters),
    responses((status = 200, description = "What matches.", body = SearchResults), CommonProblems),
)]
async fn search_events(
    caller: Reader,
    State(Service(searcher)): State<Service>,
    RawQuery(parameters): RawQuery,
) -> Result<Response, Problem> {
    let request = Request::parse(&parameters.unwrap_or_default())?;
    let (plan, scanned) = searcher.search(caller.tenant(), &request).await?;
    let results = spawn_blocking(move || SearchResults::answer(&plan, scanned));
    results.await.map_err(Problem::internal)?
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct LookUp {
    /// Also say who sent each event.
    #[serde(default)]
    senders: bool,
}

/// Get the events that have an id. Events that differ in content may share one.
#[utoipa::path(
    get, path = "/v1/events/{id}", tag = "search", security(("key" = [])),
    params(("id" = String, Path, description = "The event's `id`."), LookUp),
    responses((status = 200, description = "At least one.", body = EventsWithId), CommonProblems),
)]
async fn get_events(
    caller: Reader,
    State(store): State<Store>,
    PathText(id): PathText,
    Query(look_up): Query<LookUp>,
) -> Result<Response, Problem> {
    let events = store
        .log(caller.tenant())
        .find(&id, MAX_EVENTS_WITH_ID + 1)
        .await?;
    if events.is_empty() {
        return Err(Problem::not_found("event"));
    }
    EventsWithId::answer(events, MAX_EVENTS_WITH_ID, look_up.senders)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct IndexStatus {
    indexed_events: u64,
    /// Events that the indexer has yet to reach. A search reads them from the log.
    pending_events: u64,
    splits: usize,
    bytes: u64,
}

/// Get the size of the search index, and how far behind it is.
#[utoipa::path(
    get, path = "/v1/index", tag = "search", security(("key" = [])),
    responses((status = 200, description = "The index.", body = IndexStatus), CommonProblems),
)]
async fn get_index(
    caller: Admin,
    State(store): State<Store>,
) -> Result<Json<IndexStatus>, Problem> {
    let view = View::load(&store, caller.tenant()).await?;
    let catalog = &view.snapshot.catalog;
    let kept = catalog.kept_events(&Watermark::from(&view.floor));
    Ok(Json(IndexStatus {
        indexed_events: kept.iter().sum(),
        pending_events: view.pending_events(),
        splits: catalog.splits.len(),
        bytes: catalog.splits.iter().map(|split| split.bytes).sum(),
    }))
}

/// Discard the search index and build it again from the log.
#[utoipa::path(
    post, path = "/v1/index/rebuild", tag = "search", security(("key" = [])),
    responses((status = 202, description = "It has begun.", body = IndexStatus), CommonProblems),
)]
async fn rebuild_index(
    caller: Admin,
    State(store): State<Store>,
) -> Result<(StatusCode, Json<IndexStatus>), Problem> {
    let tenant = caller.tenant();
    retry_if_changed(|| async { Ok(Snapshot::load(&store, tenant).await?.reset(&store).await?) })
        .await?;
    store
        .wake(&Task::for_tenant(TaskKind::Index, tenant))
        .await?;
    Ok((StatusCode::ACCEPTED, get_index(caller, State(store)).await?))
}

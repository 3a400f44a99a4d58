//! The HTTP routes.

use std::sync::Arc;

use axum::extract::{self, FromRef, RawQuery, State};
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use uam_blobs::Storage;
use uam_http::{
    Admin, CommonProblems, LimitedReader, PathText, Problem, Query, read_body, retry_if_changed,
};
use uam_query::Document;
use uam_store::log::Found;
use uam_store::{Store, Task, TaskKind};
use utoipa::{IntoParams, OpenApi, ToSchema};

use crate::access::AccessReport;
use crate::answer::{EventsWithId, SearchResults};
use crate::catalog::Snapshot;
use crate::immuta;
use crate::parameters::{AccessParameters, SearchParameters};
use crate::request::Request;
use crate::searcher::{Limits, Searcher, View};
use crate::selection::visible_to;
use crate::watermark::Watermark;

const MAX_EVENTS_WITH_ID: usize = 100;
const MAX_SEARCH_BYTES: usize = 64 << 10;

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
        .route("/v1/reports/access", get(report_access))
        .route("/api/audit/rest/v1/search", post(search_as_immuta))
        .route_layer(from_fn_with_state(store.clone(), uam_http::recorded))
        .route("/v1/index", get(get_index))
        .route("/v1/index/rebuild", post(rebuild_index))
        .with_state(Service(Arc::new(Searcher::new(store, storage, limits))))
}

/// The description of [`router`]'s API.
pub fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(
        search_events,
        get_events,
        report_access,
        search_as_immuta,
        get_index,
        rebuild_index
    ))]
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
    caller: LimitedReader,
    State(Service(searcher)): State<Service>,
    RawQuery(parameters): RawQuery,
) -> Result<Response, Problem> {
    let request = Request::parse(visible_to(&caller), &parameters.unwrap_or_default())?;
    SearchResults::answer(&searcher, caller.tenant(), &request).await
}

/// Report who used each table or column: first, last, how often, and how often refused.
#[utoipa::path(
    get, path = "/v1/reports/access", tag = "search", security(("key" = [])),
    params(AccessParameters),
    responses((status = 200, description = "A page of rows.", body = AccessReport), CommonProblems),
)]
async fn report_access(
    caller: LimitedReader,
    State(Service(searcher)): State<Service>,
    RawQuery(parameters): RawQuery,
) -> Result<Json<AccessReport>, Problem> {
    let parameters = parameters.unwrap_or_default();
    Ok(Json(
        AccessReport::make(&searcher, caller.tenant(), visible_to(&caller), &parameters).await?,
    ))
}

/// Search as Immuta's clients do, with a subset of Elasticsearch's `_search`.
#[utoipa::path(
    post, path = "/api/audit/rest/v1/search", tag = "search", security(("key" = [])),
    request_body(content = Object, description = "`query`, `size`, `sort` and `aggs`."),
    responses((status = 200, description = "`hits` and `aggregations`.", body = Object), CommonProblems),
)]
async fn search_as_immuta(
    caller: LimitedReader,
    State(Service(searcher)): State<Service>,
    request: extract::Request,
) -> Result<Response, Problem> {
    if let Some(parameters) = request
        .uri()
        .query()
        .filter(|parameters| !parameters.is_empty())
    {
        let detail = format!("`{parameters:.80}`: this route takes no parameters in its address");
        return Err(Problem::bad_request("unsupported_search", detail));
    }
    let body = read_body(request, MAX_SEARCH_BYTES).await?;
    let search = immuta::Search::parse(visible_to(&caller), &body)?;
    immuta::answer(&searcher, caller.tenant(), &search).await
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
    caller: LimitedReader,
    State(store): State<Store>,
    PathText(id): PathText,
    Query(look_up): Query<LookUp>,
) -> Result<Response, Problem> {
    let (log, visible) = (store.log(caller.tenant()), visible_to(&caller));
    let is_visible = |found: &Found| Document::new(&found.json).matches(&visible);
    let events = log
        .find_where(&id, MAX_EVENTS_WITH_ID + 1, is_visible)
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
    State(Service(searcher)): State<Service>,
) -> Result<Json<IndexStatus>, Problem> {
    let mut view = View::load(&searcher.store, caller.tenant()).await?;
    searcher.lists.complete(&mut view.snapshot.catalog).await?;
    let catalog = &view.snapshot.catalog;
    let kept = catalog.kept_events(&Watermark::from(&view.floor));
    Ok(Json(IndexStatus {
        indexed_events: kept.iter().sum(),
        pending_events: view.pending_events(),
        splits: catalog.splits.len(),
        bytes: catalog
            .splits
            .iter()
            .map(|split| split.summary.bytes())
            .sum(),
    }))
}

/// Discard the search index and build it again from the log.
#[utoipa::path(
    post, path = "/v1/index/rebuild", tag = "search", security(("key" = [])),
    responses((status = 202, description = "It has begun.", body = IndexStatus), CommonProblems),
)]
async fn rebuild_index(
    caller: Admin,
    State(service): State<Service>,
) -> Result<(StatusCode, Json<IndexStatus>), Problem> {
    let (store, tenant) = (Store::from_ref(&service), caller.tenant());
    retry_if_changed(|| async { Ok(Snapshot::load(&store, tenant).await?.reset(&store).await?) })
        .await?;
    store
        .wake(&Task::for_tenant(TaskKind::Index, tenant))
        .await?;
    Ok((
        StatusCode::ACCEPTED,
        get_index(caller, State(service)).await?,
    ))
}

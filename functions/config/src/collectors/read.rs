use axum::Json;
use axum::extract::State;
use jiff::Timestamp;
use serde::Serialize;
use uam_collectors::{Collector, CollectorName, CredentialSummary, Progress, Run, Source, Stream};
use uam_exports::Interval;
use uam_http::{Admin, CommonProblems, PathText, Problem, Query};
use uam_store::Store;
use uam_store::table::Range;
use utoipa::ToSchema;

use super::load;
use crate::paging::Paging;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Collector)]
pub(super) struct CollectorView {
    id: String,
    name: Option<String>,
    enabled: bool,
    interval: Interval,
    #[schema(value_type = String, format = DateTime)]
    start: Timestamp,
    /// Null while each stream has its default.
    delay_minutes: Option<u16>,
    source: Source,
    credentials: CredentialSummary,
    connection_status: CollectorStatus,
    /// Every stream has been read up to this time.
    #[schema(value_type = String, format = DateTime)]
    position: Timestamp,
    /// How much later than its delay and interval promise the slowest stream is.
    lag_seconds: i64,
    streams: Vec<StreamStatus>,
    collected_events: u64,
    /// Null while it is running or paused.
    #[schema(value_type = Option<String>, format = DateTime)]
    next_run_at: Option<Timestamp>,
    /// Null again once a run succeeds.
    last_error: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_error_at: Option<Timestamp>,
    warnings: Vec<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum CollectorStatus {
    Success,
    /// It is being retried.
    Failure,
    /// The credentials were taken, but no statement has finished yet.
    Pending,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct StreamStatus {
    name: Stream,
    #[schema(value_type = String, format = DateTime)]
    position: Timestamp,
    delay_minutes: i64,
}

#[derive(Serialize, ToSchema)]
pub(super) struct CollectorList {
    collectors: Vec<CollectorView>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct RunList {
    runs: Vec<Run>,
    next: Option<String>,
}

pub(super) async fn view(
    store: &Store,
    tenant: &str,
    collector: Collector,
    progress: Progress,
) -> Result<CollectorView, Problem> {
    let id = &collector.id;
    let next_run_at = store.next_run(&CollectorName { tenant, id }.task()).await?;
    let streams = collector.source.streams().iter().map(|&name| StreamStatus {
        name,
        position: progress.stream(&collector, name).position.time,
        delay_minutes: collector.delay(name).as_mins(),
    });
    Ok(CollectorView {
        connection_status: match progress.failure {
            Some(_) => CollectorStatus::Failure,
            None if progress.proved => CollectorStatus::Success,
            None => CollectorStatus::Pending,
        },
        position: progress.position(&collector),
        lag_seconds: progress.lag(&collector, store.now()).as_secs(),
        streams: streams.collect(),
        collected_events: progress.collected_events,
        next_run_at: next_run_at.filter(|_| collector.enabled),
        last_error_at: progress.failure.as_ref().map(|failure| failure.at),
        last_error: progress.failure.map(|failure| failure.message),
        warnings: progress
            .warnings
            .iter()
            .map(|it| it.message().into())
            .collect(),
        id: collector.id,
        name: collector.name,
        enabled: collector.enabled,
        interval: collector.interval,
        start: collector.start,
        delay_minutes: collector.delay_minutes,
        source: collector.source,
        credentials: collector.credential_summary,
        created_at: collector.created_at,
    })
}

pub(super) async fn current_view(
    store: &Store,
    name: CollectorName<'_>,
) -> Result<Json<CollectorView>, Problem> {
    let (collector, progress) = load(store, name).await?;
    let view = view(store, name.tenant, collector.value, progress.value);
    view.await.map(Json)
}

/// List collectors
#[utoipa::path(
    get, path = "/v1/collectors", tag = "Collectors", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "Oldest first.", body = CollectorList)),
)]
pub(super) async fn list_collectors(
    State(store): State<Store>,
    admin: Admin,
) -> Result<Json<CollectorList>, Problem> {
    let (tenant, mut collectors) = (admin.tenant(), Vec::new());
    for stored in uam_collectors::list(&store, tenant).await? {
        let id = &stored.key.sort;
        if let Some(progress) = store
            .get(&CollectorName { tenant, id }.progress_key())
            .await?
        {
            collectors.push(view(&store, tenant, stored.value, progress.value).await?);
        }
    }
    collectors.sort_by_key(|collector| collector.created_at);
    Ok(Json(CollectorList { collectors }))
}

/// Get a collector
#[utoipa::path(
    get, path = "/v1/collectors/{id}", tag = "Collectors", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 200, description = "Without secrets.", body = CollectorView)),
)]
pub(super) async fn get_collector(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<Json<CollectorView>, Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    current_view(&store, CollectorName { tenant, id }).await
}

/// List a collector's runs within the retention period
#[utoipa::path(
    get, path = "/v1/collectors/{id}/runs", tag = "Collectors", security(("key" = [])),
    params(("id" = String, Path), Paging),
    responses(CommonProblems, (status = 200, description = "Newest first.", body = RunList)),
)]
pub(super) async fn list_runs(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    Query(paging): Query<Paging>,
) -> Result<Json<RunList>, Problem> {
    let (tenant, id, limit) = (admin.tenant(), &*id, paging.limit()?);
    let name = CollectorName { tenant, id };
    load(&store, name).await?;
    let range = Range {
        after: paging.cursor()?,
        reverse: true,
        limit: limit + 1,
        ..Range::all(name.runs_partition())
    };
    let stored = store.list(range).await?;
    let mut runs: Vec<Run> = stored.into_iter().map(|run| run.value).collect();
    let next = (runs.len() > limit).then(|| runs[limit - 1].id.clone());
    runs.truncate(limit);
    Ok(Json(RunList { runs, next }))
}

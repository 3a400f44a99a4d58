use axum::Json;
use axum::extract::State;
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use uam_destination::{CredentialSummary, Location};
use uam_exports::{Export, ExportName, Format, Interval, Job, Progress, StartAt};
use uam_http::{Admin, CommonProblems, PathText, Problem, Query};
use uam_manifest::Manifest;
use uam_store::Store;
use uam_store::log::Position;
use uam_store::table::Range;
use utoipa::ToSchema;

use super::load;
use crate::paging::Paging;

const EXPIRY_NOTICE: SignedDuration = SignedDuration::from_hours(14 * 24);

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Export)]
pub(super) struct ExportView {
    id: String,
    name: Option<String>,
    enabled: bool,
    interval: Interval,
    format: Format,
    start: StartAt,
    destination: Location,
    credentials: CredentialSummary,
    connection_status: ExportStatus,
    /// 0 once all is delivered.
    pending_events: u64,
    delivered_events: u64,
    /// The number of the last job that was delivered, or 0.
    last_job: u64,
    /// Every event acknowledged before this time is delivered.
    #[schema(value_type = Option<String>, format = DateTime)]
    delivered_through: Option<Timestamp>,
    /// How much later than its interval promises the export is.
    lag_seconds: i64,
    /// Null while it is running or paused.
    #[schema(value_type = Option<String>, format = DateTime)]
    next_run_at: Option<Timestamp>,
    /// Null again once a job is delivered.
    last_error: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_error_at: Option<Timestamp>,
    warnings: Vec<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum ExportStatus {
    Success,
    /// It is being retried.
    Failure,
    /// It waits for a person: the table was restored, a name is taken, or the log is damaged.
    Halted,
}

#[derive(Serialize, ToSchema)]
pub(super) struct ExportList {
    exports: Vec<ExportView>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct JobList {
    jobs: Vec<Job>,
    next: Option<String>,
}

pub(super) async fn view(
    store: &Store,
    tenant: &str,
    export: Export,
    progress: Progress,
    heads: &Position,
) -> Result<ExportView, Problem> {
    let (now, id) = (store.now(), &export.id);
    let next_run_at = store.next_run(&ExportName { tenant, id }.task()).await?;
    let expiry = export.credential_summary.expires_at;
    let expiry = expiry.filter(|expiry| expiry.duration_since(now) < EXPIRY_NOTICE);
    let warning = expiry.map(|expiry| {
        let verb = if expiry <= now { "expired" } else { "expires" };
        format!("the SAS token {verb} at {expiry}; change the export's credentials")
    });
    Ok(ExportView {
        lag_seconds: progress.lag(&export, now).as_secs(),
        next_run_at: next_run_at.filter(|_| export.enabled),
        id: export.id,
        name: export.name,
        enabled: export.enabled,
        interval: export.interval,
        format: export.format,
        start: export.start,
        destination: export.location,
        credentials: export.credential_summary,
        connection_status: match &progress.failure {
            None => ExportStatus::Success,
            Some(failure) if failure.halted => ExportStatus::Halted,
            Some(_) => ExportStatus::Failure,
        },
        pending_events: progress.position.events_until(heads),
        delivered_events: progress.delivered_events,
        last_job: progress.last_job,
        delivered_through: progress.delivered_through,
        last_error_at: progress.failure.as_ref().map(|failure| failure.at),
        last_error: progress.failure.map(|failure| failure.message),
        warnings: warning.into_iter().collect(),
        created_at: export.created_at,
    })
}

pub(super) async fn current_view(
    store: &Store,
    name: ExportName<'_>,
) -> Result<Json<ExportView>, Problem> {
    let (export, progress) = load(store, name).await?;
    let heads = store.log(name.tenant).heads().await?;
    let view = view(store, name.tenant, export.value, progress.value, &heads);
    view.await.map(Json)
}

/// List exports
#[utoipa::path(
    get, path = "/v1/exports", tag = "Exports", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "Oldest first.", body = ExportList)),
)]
pub(super) async fn list_exports(
    State(store): State<Store>,
    admin: Admin,
) -> Result<Json<ExportList>, Problem> {
    let tenant = admin.tenant();
    let heads = store.log(tenant).heads().await?;
    let mut exports = Vec::new();
    for export in uam_exports::list(&store, tenant).await? {
        let (id, export) = (&export.key.sort, export.value);
        if let Some(progress) = store.get(&ExportName { tenant, id }.progress_key()).await? {
            exports.push(view(&store, tenant, export, progress.value, &heads).await?);
        }
    }
    exports.sort_by_key(|export| export.created_at);
    Ok(Json(ExportList { exports }))
}

/// Get an export
#[utoipa::path(
    get, path = "/v1/exports/{id}", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 200, description = "Without secrets.", body = ExportView)),
)]
pub(super) async fn get_export(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<Json<ExportView>, Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    current_view(&store, ExportName { tenant, id }).await
}

/// List an export's jobs within the retention period
#[utoipa::path(
    get, path = "/v1/exports/{id}/jobs", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path), Paging),
    responses(CommonProblems, (status = 200, description = "Newest first.", body = JobList)),
)]
pub(super) async fn list_jobs(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    Query(paging): Query<Paging>,
) -> Result<Json<JobList>, Problem> {
    let (tenant, id, limit) = (admin.tenant(), &*id, paging.limit()?);
    let name = ExportName { tenant, id };
    let progress = load(&store, name).await?.1.value;
    let (cursor, mut jobs) = (paging.cursor()?, Vec::new());
    if let (None, Some(job)) = (&cursor, &progress.committed) {
        let manifest = Manifest::parse(job.manifest.as_bytes()).map_err(Problem::internal)?;
        jobs.push(Job::new(&manifest, &job.manifest, None));
    }
    let undelivered = name.job_key(progress.last_job + 1);
    let range = Range {
        after: cursor.or(Some(undelivered.sort)),
        reverse: true,
        limit: limit + 1,
        ..Range::all(undelivered.partition)
    };
    jobs.extend(store.list(range).await?.into_iter().map(|job| job.value));
    let next = (jobs.len() > limit).then(|| name.job_key(jobs[limit - 1].job).sort);
    jobs.truncate(limit);
    Ok(Json(JobList { jobs, next }))
}

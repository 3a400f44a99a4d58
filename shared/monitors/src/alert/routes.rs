//! Listing and acknowledging alerts.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uam_http::{Admin, CommonProblems, JsonBody, Paging, PathText, Problem, Query, Reader};
use uam_store::table::Range;
use uam_store::{Store, Stored};
use utoipa::{IntoParams, ToSchema};

use super::record::{Alert, AlertStatus, is_id};
use crate::definition::Severity;

/// A filtered page ends early rather than look at more alerts than this.
const MAX_SCANNED: usize = 5000;
const FILTERED_BATCH: usize = 500;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(crate) struct Filter {
    monitor_id: Option<String>,
    #[param(inline)]
    status: Option<AlertStatus>,
    /// This severity or a higher one.
    #[param(inline)]
    severity: Option<Severity>,
    /// [`Paging`] reads these two.
    #[param(ignore)]
    #[serde(rename = "limit")]
    _limit: Option<String>,
    #[param(ignore)]
    #[serde(rename = "cursor")]
    _cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(crate) struct AlertList {
    alerts: Vec<Alert>,
    /// Go on until it is null: a filtered page can be short, or empty.
    next: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct AlertChange {
    status: AlertStatus,
}

/// List alerts within the retention period
#[utoipa::path(
    get, path = "/v1/alerts", tag = "Alerts", security(("key" = [])), params(Filter, Paging),
    responses(CommonProblems, (status = 200, description = "Newest first.", body = AlertList)),
)]
pub(crate) async fn list_alerts(
    State(store): State<Store>,
    reader: Reader,
    Query(filter): Query<Filter>,
    Query(paging): Query<Paging>,
) -> Result<Json<AlertList>, Problem> {
    let (limit, mut next) = (paging.limit()?, paging.cursor()?);
    let is_wanted = |alert: &Alert| {
        (filter.monitor_id.as_ref()).is_none_or(|id| *id == alert.monitor_id)
            && filter.status.is_none_or(|status| status == alert.status)
            && filter.severity.is_none_or(|least| least <= alert.severity)
    };
    let (mut alerts, mut scanned) = (Vec::new(), 0);
    while scanned < MAX_SCANNED && alerts.len() <= limit {
        let size = if scanned == 0 {
            limit + 1
        } else {
            FILTERED_BATCH
        };
        let range = Range {
            after: next,
            reverse: true,
            limit: size,
            ..Range::all(Alert::key(reader.tenant(), "").partition)
        };
        let batch = store.list::<Alert>(range).await?;
        next = batch.get(size - 1).map(|last| last.value.id.clone());
        alerts.extend(batch.into_iter().map(|it| it.value).filter(is_wanted));
        scanned += size;
        if next.is_none() {
            break;
        }
    }
    if alerts.len() > limit {
        alerts.truncate(limit);
        next = alerts.last().map(|last| last.id.clone());
    }
    Ok(Json(AlertList { alerts, next }))
}

/// Get an alert
#[utoipa::path(
    get, path = "/v1/alerts/{id}", tag = "Alerts", security(("key" = [])), params(("id" = String, Path)),
    responses(CommonProblems, (status = 200, description = "With its count so far.", body = Alert)),
)]
pub(crate) async fn get_alert(
    State(store): State<Store>,
    reader: Reader,
    PathText(id): PathText,
) -> Result<Json<Alert>, Problem> {
    Ok(Json(found(&store, reader.tenant(), &id).await?.value))
}

/// Acknowledge an alert, or open it again
///
/// Later matches of its episode still join it.
#[utoipa::path(
    patch, path = "/v1/alerts/{id}", tag = "Alerts", security(("key" = [])), params(("id" = String, Path)),
    request_body = AlertChange,
    responses(CommonProblems, (status = 200, description = "As it now is.", body = Alert)),
)]
pub(crate) async fn update_alert(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(AlertChange { status }): JsonBody<AlertChange>,
) -> Result<Json<Alert>, Problem> {
    let (tenant, author) = (admin.tenant(), admin.author());
    uam_http::retry_if_changed(|| async {
        let stored = found(&store, tenant, &id).await?;
        let (unchanged, mut alert) = (stored.unchanged(), stored.value);
        if alert.status != status {
            let is_acknowledged = status == AlertStatus::Acknowledged;
            alert.status = status;
            alert.acknowledged_by = is_acknowledged.then(|| admin.principal.actor.name.clone());
            alert.acknowledged_at = is_acknowledged.then(|| store.now());
            let details = json!({"status": status, "monitorId": alert.monitor_id});
            let change = alert.change("ServiceAlertUpdated", "UPDATE", details);
            let write = alert.write(&store, tenant, unchanged)?;
            store.commit_audited(&author, change, &[write]).await?;
        }
        Ok(Json(alert))
    })
    .await
}

async fn found(store: &Store, tenant: &str, id: &str) -> Result<Stored<Alert>, Problem> {
    let stored = match is_id(id) {
        true => store.get::<Alert>(&Alert::key(tenant, id)).await?,
        false => None,
    };
    let is_kept = |it: &Stored<Alert>| it.value.raised_at + store.retention() >= store.now();
    (stored.filter(is_kept)).ok_or_else(|| Problem::not_found("alert"))
}

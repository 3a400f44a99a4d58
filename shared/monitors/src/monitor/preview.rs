//! What a monitor would have done, had it been made some days ago.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use tokio::time::Instant;
use uam_http::{Admin, CommonProblems, JsonBody, Problem, Query};
use uam_store::Store;
use uam_tasks::{Common, Interval};
use utoipa::{IntoParams, ToSchema};

use super::request::{NewMonitor, checked};
use crate::alert::Alert;
use crate::engine::{self, Bounds, Running, Watch};

const DEFAULT_DAYS: u16 = 30;
const MAX_DAYS: u16 = 366;
const LISTED_ALERTS: usize = 100;
/// Leaves time to answer before the gateway gives up.
const TIME: Duration = Duration::from_secs(18);

/// Each may take as much memory as all of a tenant's monitors.
static AT_ONCE: Semaphore = Semaphore::const_new(2);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(crate) struct Period {
    /// How many days back it starts: 30 unless told.
    #[param(minimum = 1, maximum = 366)]
    days: Option<u16>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Preview {
    /// How many alerts it would have raised.
    total: u64,
    /// Up to 100 of them, the newest first. None is stored or sent.
    alerts: Vec<Alert>,
    matched_events: u64,
    /// It read the events that were committed from this time.
    #[schema(value_type = String, format = DateTime)]
    from: Timestamp,
    /// And up to this one.
    #[schema(value_type = String, format = DateTime)]
    to: Timestamp,
    /// Time ran out at `to`, before the end of the log.
    partial: bool,
    warnings: Vec<String>,
}

/// Try a monitor on history, and send nothing
#[utoipa::path(
    post, path = "/v1/monitors/preview", tag = "Monitors", security(("key" = [])),
    params(Period), request_body = NewMonitor,
    responses(CommonProblems, (status = 200, description = "What it would have raised.", body = Preview)),
)]
pub(crate) async fn preview_monitor(
    State(store): State<Store>,
    admin: Admin,
    Query(period): Query<Period>,
    JsonBody(new): JsonBody<NewMonitor>,
) -> Result<Json<Preview>, Problem> {
    let (deadline, days) = (Instant::now() + TIME, period.days.unwrap_or(DEFAULT_DAYS));
    if !(1..=MAX_DAYS).contains(&days) {
        let detail = format!("`days` must be from 1 to {MAX_DAYS}");
        return Err(Problem::bad_request("invalid_parameter", detail));
    }
    let common = Common {
        id: "preview".to_owned(),
        name: new.name.clone(),
        enabled: true,
        interval: Interval::Minute,
        created_at: store.now(),
    };
    let monitor = new.into_monitor(common);
    let (definition, matcher) = (&monitor.definition, checked(&monitor.definition)?);
    let _turn = AT_ONCE.acquire().await.map_err(Problem::internal)?;

    let (log, now) = (store.log(admin.tenant()), store.now());
    let kept_since = (store.tenant(admin.tenant()).await?.created_at).max(now - store.retention());
    let from = kept_since.max(now - SignedDuration::from_hours(24 * i64::from(days)));
    let (floor, heads) = (log.floor().await?, log.heads().await?);
    // Commits are timed to the millisecond.
    let start = log.position_at(from - Duration::from_millis(1), &floor, &heads);
    let mut watch = Watch::new(definition.clone(), start.await?, from);
    watch.skip_to(&floor, now);

    let bounds = Bounds {
        heads,
        now,
        deadline,
        other_bytes: 0,
    };
    let id = monitor.common.id.clone();
    let mut running = vec![Running { id, matcher, watch }];
    let (mut alerts, mut number) = (BTreeMap::<String, Alert>::new(), 0);
    let mut new_id = || {
        number += 1;
        format!("preview-{number}")
    };
    let (watch, partial) = loop {
        running = engine::read(&store, admin.tenant(), running, bounds.clone()).await?;
        let watch = &mut running[0].watch;
        for finding in watch.take_findings(usize::MAX, &mut new_id) {
            if let Some(alert) = alerts.get_mut(&finding.alert_id) {
                alert.cover(&finding.episode);
            } else if finding.is_new && alerts.len() < LISTED_ALERTS {
                let alert = monitor.alert(definition, finding, now);
                alerts.insert(alert.id.clone(), alert);
            }
        }
        let has_more = !watch.position.gaps_to(&bounds.heads).is_empty();
        if !has_more || Instant::now() >= deadline {
            break (watch, has_more);
        }
    };
    let mut alerts: Vec<_> = alerts.into_values().collect();
    alerts.sort_by_key(|alert| std::cmp::Reverse(alert.first_at));
    let asked = serde_json::json!(definition);
    uam_http::record_post(&store, &admin.principal, "/v1/monitors/preview", &asked).await?;
    Ok(Json(Preview {
        total: watch.tally.alerts,
        alerts,
        matched_events: watch.tally.matched,
        from,
        to: watch.behind_since.unwrap_or(now).max(from),
        partial,
        warnings: [watch.tally.warnings(now), definition.notes()].concat(),
    }))
}

//! The routes under `/v1/collectors`.

mod change;
mod create;
mod credentials;
mod read;
mod timing;

use axum::Router;
use axum::routing::{get, post};
use serde_json::json;
use uam_collectors::{Collector, CollectorName, Progress};
use uam_http::Problem;
use uam_store::{Change, Store, Stored};
use utoipa::OpenApi;

use crate::Config;
use crate::exports::{ID_BYTES, checked_name, is_id};

pub(crate) fn routes() -> Router<Config> {
    let all = get(read::list_collectors).post(create::create_collector);
    let one = get(read::get_collector)
        .patch(change::update_collector)
        .delete(change::delete_collector);
    Router::new()
        .route("/v1/collectors", all)
        .route("/v1/collectors/{id}", one)
        .route("/v1/collectors/{id}/run", post(change::run_collector))
        .route("/v1/collectors/{id}/runs", get(read::list_runs))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(
        create::create_collector,
        read::list_collectors,
        read::get_collector,
        read::list_runs,
        change::update_collector,
        change::delete_collector,
        change::run_collector,
    ))]
    struct Api;
    Api::openapi()
}

async fn load(
    store: &Store,
    name: CollectorName<'_>,
) -> Result<(Stored<Collector>, Stored<Progress>), Problem> {
    let found = match is_id(name.id) {
        true => name.load(store).await?,
        false => None,
    };
    found.ok_or_else(|| Problem::not_found("collector"))
}

/// The audit event of a change: the collector as it then is.
fn audit(
    event_type: &'static str,
    action: &'static str,
    collector: &Collector,
    progress: &Progress,
) -> Change {
    Change {
        event_type,
        action,
        target_type: "COLLECTOR",
        target_id: collector.id.clone(),
        details: json!({
            "name": collector.name,
            "enabled": collector.enabled,
            "interval": collector.interval,
            "start": collector.start,
            "delayMinutes": collector.delay_minutes,
            "source": collector.source,
            "position": progress.position(collector),
        }),
    }
}

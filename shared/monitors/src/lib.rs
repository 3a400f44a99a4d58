//! Monitors, the alerts that they raise, and the channels that tell people of them.
//!
//! This crate has their settings and routes, the rules ([`engine`]) and the messages. The monitor
//! function runs them.

pub mod alert;
pub mod channel;
mod checkpoint;
mod definition;
pub mod engine;
mod monitor;
mod services;
mod span;

use axum::Router;
use utoipa::OpenApi;

pub use checkpoint::{Checkpoint, Summary};
pub use definition::{Definition, Rule, Severity};
pub use monitor::{Monitor, MonitorName};
pub use services::Services;

use alert::routes as alerts;
use channel::{Channel, routes as channels};
use monitor::{preview, ready};

pub fn routes(services: Services) -> Router {
    use axum::routing::{get, post};
    let store = services.store.clone();
    let replay = "/v1/channels/{id}/deliveries/{delivery}/replay";
    let one_alert = get(alerts::get_alert).patch(alerts::update_alert);
    Router::new()
        .route("/v1/alerts", get(alerts::list_alerts))
        .route("/v1/alerts/{id}", one_alert)
        .route("/v1/channels/{id}/test", post(channels::test_channel))
        .route(replay, post(channels::replay_delivery))
        .route("/v1/monitors/preview", post(preview::preview_monitor))
        .route("/v1/monitors/ready", get(ready::list_ready_monitors))
        .with_state(services.clone())
        .merge(uam_tasks::routes::<Monitor>(store.clone(), store.clone()))
        .merge(uam_tasks::routes::<Channel>(store, services))
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(
        alerts::list_alerts,
        alerts::get_alert,
        alerts::update_alert,
        channels::test_channel,
        channels::replay_delivery,
        preview::preview_monitor,
        ready::list_ready_monitors,
    ))]
    struct Own;
    Own::openapi()
        .merge_from(uam_tasks::openapi::<Monitor>())
        .merge_from(uam_tasks::openapi::<Channel>())
}

//! Takes in events and native query records.

mod batch;
mod events;
mod intake;
mod native;
mod request;
mod runs;
mod state;

use axum::Router;
use axum::routing::post;
use utoipa::OpenApi;

pub use state::Ingest;

pub fn router(ingest: Ingest) -> Router {
    Router::new()
        .route("/v1/events", post(events::send_events))
        .merge(native::routes())
        .with_state(ingest)
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(events::send_events))]
    struct Events;
    Events::openapi().merge_from(native::openapi())
}

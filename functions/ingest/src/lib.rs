//! Takes in events and native query records.

mod batch;
mod events;
mod intake;
mod native;
mod request;
mod runs;

use axum::Router;
use axum::extract::FromRef;
use axum::routing::post;
use uam_runtime::Metrics;
use uam_store::Store;
use utoipa::OpenApi;

#[derive(Clone)]
pub struct Ingest {
    pub store: Store,
    pub metrics: Metrics,
}

impl FromRef<Ingest> for Store {
    fn from_ref(ingest: &Ingest) -> Self {
        ingest.store.clone()
    }
}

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

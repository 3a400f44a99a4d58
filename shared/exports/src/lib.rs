//! Exports as a kind of task: their settings, progress, job history and routes.

mod archive;
mod columns;
mod credentials;
mod history;
mod kind;
mod progress;
mod rebind;
mod settings;
mod status;

pub use columns::PARQUET_COLUMNS;
pub use credentials::Services;
pub use history::{Job, JobFile, JobStatus};
pub use progress::{CommittedJob, Deleted, Progress};
pub use settings::{Export, Format, StartAt};

use utoipa::OpenApi;

pub type ExportName<'a> = uam_tasks::Name<'a, Export>;

pub fn routes(store: uam_store::Store, services: Services) -> axum::Router {
    let rebind = axum::routing::post(rebind::rebind_export).with_state(store.clone());
    uam_tasks::routes::<Export>(store, services).route("/v1/exports/{id}/rebind", rebind)
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(rebind::rebind_export))]
    struct Own;
    uam_tasks::openapi::<Export>().merge_from(Own::openapi())
}

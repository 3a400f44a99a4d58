//! Serves the dashboard's pages, and signs people in with OpenID Connect.

mod attempt;
#[cfg(test)]
mod bundle;
mod files;
mod flow;
mod oidc;
mod public_url;
mod refusal;
mod sessions;
mod settings;
mod state;

use axum::Router;

pub use public_url::PublicUrl;
pub use state::Dashboard;

pub fn router(dashboard: Dashboard) -> Router {
    flow::routes()
        .merge(settings::routes())
        .merge(sessions::routes())
        .with_state(dashboard)
        .merge(files::routes())
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    flow::openapi()
        .merge_from(settings::openapi())
        .merge_from(sessions::openapi())
}

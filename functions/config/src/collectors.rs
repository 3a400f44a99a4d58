use axum::Router;

use crate::Config;

pub(crate) fn routes() -> Router<Config> {
    Router::new()
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    utoipa::openapi::OpenApi::default()
}

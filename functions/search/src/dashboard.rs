//! The dashboard's files.

pub(crate) fn router() -> axum::Router {
    axum::Router::new()
}

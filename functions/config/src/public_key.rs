//! The key that checks manifests. A sender needs it too, so any scope may have it.

use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};
use serde::Serialize;
use uam_http::{AnyCaller, CommonProblems, Problem};
use utoipa::{OpenApi, ToSchema};

use crate::state::Config;

pub(crate) fn routes() -> Router<Config> {
    Router::new().route("/v1/tenant/public-key", get(get_public_key))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(get_public_key))]
    struct Api;
    Api::openapi()
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PublicKeyView {
    tenant: String,
    /// The PEM key that checks the manifests' signatures.
    public_key: String,
}

/// Get the public key that verifies exports
///
/// A key of any scope may ask.
#[utoipa::path(
    get, path = "/v1/tenant/public-key", tag = "Service", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The key.", body = PublicKeyView)),
)]
async fn get_public_key(
    State(config): State<Config>,
    AnyCaller(caller): AnyCaller,
) -> Result<Json<PublicKeyView>, Problem> {
    let public_key = config.signer.public_key_pem().await;
    Ok(Json(PublicKeyView {
        tenant: caller.tenant,
        public_key: public_key.map_err(Problem::unavailable)?,
    }))
}

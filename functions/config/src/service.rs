//! What the service says of itself, and of the caller's tenant.

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use uam_http::{Admin, CommonProblems, JsonBody, Problem};
use uam_store::{Store, Unhealthy};
use utoipa::{OpenApi, ToSchema};

use crate::state::Config;

pub(crate) fn routes() -> Router<Config> {
    Router::new()
        .route("/healthz", get(check_health))
        .route("/openapi.json", get(get_openapi))
        .route("/v1/tenant", get(get_tenant).patch(update_tenant))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(
        paths(check_health, get_openapi, get_tenant, update_tenant),
        components(schemas(Problem))
    )]
    struct Api;
    Api::openapi()
}

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
    version: &'static str,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TenantView {
    tenant: String,
    /// What a role's trust policy must require as `sts:ExternalId`.
    external_id: String,
    /// The PEM key that checks the manifests' signatures.
    public_key: String,
    retention_days: i64,
    lanes: u16,
    /// Whether keys' searches are recorded, as people's always are.
    audit_reads: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct TenantChange {
    /// Record keys' searches too, as `ServiceSearchRun`. It takes effect within 30 seconds.
    audit_reads: Option<bool>,
}

/// Check that the service can store and read
#[utoipa::path(
    get, path = "/healthz", tag = "Service",
    responses(
        (status = 200, description = "It can.", body = Health),
        (status = 503, description = "It has met trouble that will not pass by itself.",
         body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn check_health(State(store): State<Store>) -> Result<Json<Health>, Problem> {
    if let Some(cause) = store.check_health().await {
        let code = match cause {
            Unhealthy::Disk => "disk_full",
            Unhealthy::Damage => "log_damaged",
            Unhealthy::Unreadable => "store_unreadable",
        };
        let status = StatusCode::SERVICE_UNAVAILABLE;
        return Err(Problem::new(status, code, cause.to_string()));
    }
    Ok(Json(Health {
        status: "ok",
        version: env!("CARGO_PKG_VERSION"),
    }))
}

/// Get this document
#[utoipa::path(
    get, path = "/openapi.json", tag = "Service",
    responses((status = 200, description = "The OpenAPI document.", body = Object)),
)]
async fn get_openapi() -> impl IntoResponse {
    // It covers every function, and no function imports another, so it is generated beforehand.
    let document = include_str!("../../../docs/openapi.json");
    ([(CONTENT_TYPE, "application/json")], document)
}

/// Get the tenant's external id and the public key
#[utoipa::path(
    get, path = "/v1/tenant", tag = "Service", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The key's tenant.", body = TenantView)),
)]
async fn get_tenant(
    State(config): State<Config>,
    admin: Admin,
) -> Result<Json<TenantView>, Problem> {
    let tenant = config.store.tenant(admin.tenant()).await?;
    let public_key = config.signer.public_key_pem().await;
    Ok(Json(TenantView {
        audit_reads: config.store.read_audits_reads(&tenant.name).await?,
        tenant: tenant.name,
        external_id: tenant.external_id,
        public_key: public_key.map_err(Problem::unavailable)?,
        retention_days: config.store.retention().as_hours() / 24,
        lanes: tenant.lanes,
    }))
}

/// Change the tenant's settings
#[utoipa::path(
    patch, path = "/v1/tenant", tag = "Service", security(("key" = [])), request_body = TenantChange,
    responses(CommonProblems, (status = 200, description = "The key's tenant.", body = TenantView)),
)]
async fn update_tenant(
    State(config): State<Config>,
    admin: Admin,
    JsonBody(change): JsonBody<TenantChange>,
) -> Result<Json<TenantView>, Problem> {
    if let Some(is_on) = change.audit_reads {
        config
            .store
            .set_audits_reads(&admin.author(), is_on)
            .await?;
    }
    get_tenant(State(config), admin).await
}

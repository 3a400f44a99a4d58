//! Monitors that are ready to switch on.

use axum::Json;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use uam_http::{Admin, CommonProblems, Problem};
use utoipa::ToSchema;

use super::request::NewMonitor;

#[derive(Serialize, Deserialize, ToSchema)]
pub(crate) struct ReadyMonitors {
    ready: Vec<ReadyMonitor>,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct ReadyMonitor {
    id: String,
    description: String,
    /// The body to post to `/v1/monitors`.
    #[schema(value_type = NewMonitor)]
    monitor: Value,
}

/// List the monitors that are ready to switch on
#[utoipa::path(
    get, path = "/v1/monitors/ready", tag = "Monitors", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The same for every tenant.", body = ReadyMonitors)),
)]
pub(crate) async fn list_ready_monitors(_: Admin) -> Result<Json<ReadyMonitors>, Problem> {
    let ready = serde_json::from_str(include_str!("ready.json"));
    ready.map(Json).map_err(Problem::internal)
}

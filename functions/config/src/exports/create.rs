use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::Value;
use uam_destination::{DestinationRequest, parse_destination};
use uam_exports::{Export, ExportName, Format, Interval, Progress, StartAt};
use uam_http::{Admin, CommonProblems, JsonBody, Problem, retry_if_changed};
use uam_store::log::Start;
use uam_store::table::{Condition, Write};
use uam_store::{Author, Store};

use super::credentials::{invalid_destination, prove_and_seal};
use super::read::{ExportView, view};
use super::{ID_BYTES, audit, checked_name};
use crate::Config;

const EXPORTS_A_TENANT: usize = 50;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NewExport {
    #[schema(max_length = 200)]
    name: Option<String>,
    interval: Interval,
    format: Option<Format>,
    start: Option<StartAt>,
    /// True unless told. A paused export still keeps its events from retention.
    enabled: Option<bool>,
    #[schema(value_type = DestinationRequest)]
    destination: Value,
}

/// Create an export
///
/// The destination is proved first, by writing a small object under `probes/`.
#[utoipa::path(
    post, path = "/v1/exports", tag = "Exports", security(("key" = [])), request_body = NewExport,
    responses(CommonProblems, (status = 201, description = "It is due now.", body = ExportView)),
)]
pub(super) async fn create_export(
    State(config): State<Config>,
    admin: Admin,
    JsonBody(new): JsonBody<NewExport>,
) -> Result<(StatusCode, Json<ExportView>), Problem> {
    let (store, tenant, id) = (
        &config.store,
        admin.tenant(),
        &uam_store::random_hex(ID_BYTES),
    );
    let name = ExportName { tenant, id };
    let shown_name = checked_name(new.name)?;
    let (location, credentials) =
        parse_destination(new.destination, &config.endpoints).map_err(invalid_destination)?;
    super::archive::check_path(store, tenant, &location).await?;
    if uam_exports::list(store, tenant).await?.len() >= EXPORTS_A_TENANT {
        let detail = format!("a tenant has at most {EXPORTS_A_TENANT} exports; delete one first");
        return Err(Problem::invalid("too_many_exports", detail));
    }
    let export = Export {
        id: id.clone(),
        name: shown_name,
        enabled: new.enabled.unwrap_or(true),
        interval: new.interval,
        format: new.format.unwrap_or_default(),
        start: new.start.unwrap_or_default(),
        sealed_credentials: prove_and_seal(&config, name, &location, &credentials).await?,
        credential_summary: credentials.summary(),
        location,
        created_at: store.now(),
    };
    let author = admin.author();
    let progress = retry_if_changed(|| register(store, &author, name, &export)).await?;
    let heads = store.log(tenant).heads().await?;
    let view = view(store, tenant, export, progress, &heads).await?;
    Ok((StatusCode::CREATED, Json(view)))
}

async fn register(
    store: &Store,
    author: &Author,
    name: ExportName<'_>,
    export: &Export,
) -> Result<Progress, Problem> {
    let start = match export.start {
        StartAt::Beginning => Start::Floor,
        StartAt::Now => Start::Heads,
    };
    let reader = store
        .log(name.tenant)
        .register(&name.label(), start)
        .await?;
    let progress = Progress {
        table_identity: store.table_identity().await?,
        position: reader.position,
        ..Progress::default()
    };
    let place = (name.settings_key(), Condition::Absent);
    let mut writes = store
        .settings_writes(&name.task(), place, Some(export))
        .await?;
    writes.push(Write::document(
        name.progress_key(),
        &progress,
        Condition::Absent,
    )?);
    writes.extend(reader.writes);
    let change = audit("ExportCreated", "CREATE", export, Value::Null);
    store.commit_audited(author, change, &writes).await?;
    Ok(progress)
}

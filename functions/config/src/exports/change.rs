use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};
use uam_exports::{ExportName, Format, Interval, Progress, StartAt};
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, retry_if_changed};
use uam_store::Store;
use uam_store::table::{Condition, Write};
use utoipa::ToSchema;

use super::credentials::{invalid_destination, prove_and_seal};
use super::read::{ExportView, current_view};
use super::{audit, checked_name, load};
use crate::Config;

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ExportChange {
    #[schema(max_length = 200)]
    name: Option<String>,
    enabled: Option<bool>,
    interval: Option<Interval>,
    /// New credentials, in the fields of a new export. The location cannot change.
    #[schema(value_type = Option<Object>)]
    destination: Option<Value>,
    /// Cannot change.
    format: Option<Format>,
    /// Cannot change.
    start: Option<StartAt>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct Rebinding {
    /// The highest job number in any file name at the destination, or 0.
    last_job: u64,
}

/// Change or pause an export, keeping its position
#[utoipa::path(
    patch, path = "/v1/exports/{id}", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path)), request_body = ExportChange,
    responses(CommonProblems, (status = 200, description = "Due now, if enabled.", body = ExportView)),
)]
pub(super) async fn update_export(
    State(config): State<Config>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(change): JsonBody<ExportChange>,
) -> Result<Json<ExportView>, Problem> {
    let (store, tenant, id) = (&config.store, admin.tenant(), &*id);
    let name = ExportName { tenant, id };
    let before = load(store, name).await?.0.value;
    if change.format.is_some_and(|format| format != before.format)
        || change.start.is_some_and(|start| start != before.start)
    {
        let detail = "`format` and `start` cannot change; create another export";
        return Err(Problem::invalid("invalid_request", detail));
    }
    let mut credentials = None;
    if let Some(fields) = change.destination {
        let given = before.location.with_credentials(fields, &config.endpoints);
        let given = given.map_err(invalid_destination)?;
        let sealed = prove_and_seal(&config, name, &before.location, &given).await?;
        credentials = Some((sealed, given.summary()));
    }

    retry_if_changed(|| async {
        let stored = load(store, name).await?.0;
        let mut export = stored.value.clone();
        export.name = checked_name(change.name.clone().or(export.name))?;
        export.enabled = change.enabled.unwrap_or(export.enabled);
        export.interval = change.interval.unwrap_or(export.interval);
        if let Some(new) = credentials.clone() {
            (export.sealed_credentials, export.credential_summary) = new;
        }
        let mut writes = store.switch_writes(&name.task(), export.enabled).await?;
        writes.push(stored.replace(&export)?);
        let extra = json!({"credentialsChanged": credentials.is_some()});
        let event = audit("ExportUpdated", "UPDATE", &export, extra);
        Ok(store
            .commit_audited(&admin.author(), event, &writes)
            .await?)
    })
    .await?;
    current_view(store, name).await
}

/// Delete an export, leaving its files
#[utoipa::path(
    delete, path = "/v1/exports/{id}", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "It is deleted.")),
)]
pub(super) async fn delete_export(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    let name = ExportName { tenant, id };
    retry_if_changed(|| async {
        let (export, progress) = load(&store, name).await?;
        let mut writes = store.log(tenant).unregister(&name.label()).await?;
        writes.push(export.delete());
        writes.push(Write::Delete(progress.key, Condition::None));
        // Its last run clears what it has staged.
        writes.extend(store.switch_writes(&name.task(), false).await?);
        let extra = json!({"lastJob": progress.value.last_job});
        let event = audit("ExportDeleted", "DELETE", &export.value, extra);
        Ok(store
            .commit_audited(&admin.author(), event, &writes)
            .await?)
    })
    .await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Run an export now
#[utoipa::path(
    post, path = "/v1/exports/{id}/run", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 202, description = "It is due now.", body = ExportView)),
)]
pub(super) async fn run_export(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<(StatusCode, Json<ExportView>), Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    let name = ExportName { tenant, id };
    if !load(&store, name).await?.0.value.enabled {
        let detail = "the export is paused; set `enabled` to true to run it";
        return Err(Problem::invalid("paused", detail));
    }
    store.wake(&name.task()).await?;
    Ok((StatusCode::ACCEPTED, current_view(&store, name).await?))
}

/// Let an export go on after its table was restored or moved
///
/// Refused if the destination holds a job that the table has forgotten, since its files would then
/// pass for those of a new job with the same number.
#[utoipa::path(
    post, path = "/v1/exports/{id}/rebind", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path)), request_body = Rebinding,
    responses(CommonProblems, (status = 200, description = "It is due now.", body = ExportView)),
)]
pub(super) async fn rebind_export(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(Rebinding { last_job }): JsonBody<Rebinding>,
) -> Result<Json<ExportView>, Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    let name = ExportName { tenant, id };
    retry_if_changed(|| async {
        let (export, stored) = load(&store, name).await?;
        let progress = rebound(&stored.value, store.table_identity().await?, last_job)?;
        let mut writes = store.wake_writes(&name.task()).await?;
        writes.push(stored.replace(&progress)?);
        let extra = json!({"lastJob": last_job});
        let event = audit("ExportRebound", "UPDATE", &export.value, extra);
        Ok(store
            .commit_audited(&admin.author(), event, &writes)
            .await?)
    })
    .await?;
    current_view(&store, name).await
}

fn rebound(before: &Progress, table_identity: String, last_job: u64) -> Result<Progress, Problem> {
    if before.table_identity == table_identity {
        let detail = "the export already belongs to this table";
        return Err(Problem::invalid("not_halted", detail));
    }
    if last_job != before.last_job {
        let detail = format!(
            "the table has delivered {} jobs, but the destination ends at job {last_job}; \
             create a new export instead",
            before.last_job
        );
        return Err(Problem::invalid("jobs_differ", detail));
    }
    Ok(Progress {
        table_identity,
        // None of it has reached the destination, and its staged files may be gone.
        committed: None,
        failure: None,
        ..before.clone()
    })
}

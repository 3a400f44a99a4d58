use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};
use uam_exports::{CommittedJob, Deleted, Export, ExportName, Format, Interval, Progress, StartAt};
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, retry_if_changed};
use uam_store::Store;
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
        let (stored, progress) = load(store, name).await?;
        let mut export = stored.value.clone();
        export.name = checked_name(change.name.clone().or(export.name))?;
        export.enabled = change.enabled.unwrap_or(export.enabled);
        export.interval = change.interval.unwrap_or(export.interval);
        if let Some(new) = credentials.clone() {
            (export.sealed_credentials, export.credential_summary) = new;
        }
        let place = (name.settings_key(), stored.unchanged());
        let mut writes = store
            .settings_writes(&name.task(), place, Some(&export))
            .await?;
        if stored.value.enabled && !export.enabled {
            // A run that has not seen the pause can then begin nothing new.
            writes.push(progress.replace(&progress.value)?);
        }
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
///
/// A job that is partly delivered is still finished, so that the folder verifies.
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
        // Its last run finishes a job that has begun, and clears what it has staged.
        let place = (name.settings_key(), export.unchanged());
        let mut writes = store
            .settings_writes(&name.task(), place, None::<&Export>)
            .await?;
        if progress.value.is_mid_job() {
            let (at, export) = (store.now(), export.value.clone());
            writes.push(progress.replace(&Progress {
                deleted: Some(Deleted { at, export }),
                ..progress.value.clone()
            })?);
        } else {
            writes.extend(store.log(tenant).unregister(&name.label()).await?);
            writes.push(progress.delete());
        }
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

/// Let a halted export go on
///
/// Refused if the destination holds a job that the table has forgotten, since a new job would need
/// the same names.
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
    let halted = before.committed.clone().filter(|job| job.halted.is_some());
    let is_same_table = before.table_identity == table_identity;
    if is_same_table && halted.is_none() {
        let detail = "the export already belongs to this table, and no job of it is halted";
        return Err(Problem::invalid("not_halted", detail));
    }
    // The destination ends with the halted job's own files, so that job goes on.
    let is_resumed = |job: &CommittedJob| job.has_begun() && last_job == before.last_job + 1;
    let resumed = halted.filter(|job| is_same_table && is_resumed(job));
    if last_job != before.last_job && resumed.is_none() {
        let detail = format!(
            "the table has delivered {} jobs, but the destination ends at job {last_job}; \
             create a new export instead",
            before.last_job
        );
        return Err(Problem::invalid("jobs_differ", detail));
    }
    Ok(Progress {
        table_identity,
        // Otherwise none of it has reached the destination, and its staged files may be gone.
        committed: resumed.map(|job| CommittedJob {
            halted: None,
            ..job
        }),
        failure: None,
        ..before.clone()
    })
}

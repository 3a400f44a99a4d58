//! The one route that only exports have.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, retry_if_changed};
use uam_store::Store;
use uam_tasks::Name;
use utoipa::ToSchema;

use crate::progress::{CommittedJob, Progress};
use crate::settings::Export;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct Rebinding {
    /// The highest job number in any file name at the destination, or 0.
    last_job: u64,
}

/// Let a halted export go on
///
/// Refused if the destination holds a job that the table has forgotten, since a new job would need
/// the same names.
#[utoipa::path(
    post, path = "/v1/exports/{id}/rebind", tag = "Exports", security(("key" = [])),
    params(("id" = String, Path)), request_body = Rebinding,
    responses(CommonProblems, (status = 200, description = "It is due now.", body = ref("#/components/schemas/Export"))),
)]
pub(super) async fn rebind_export(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(Rebinding { last_job }): JsonBody<Rebinding>,
) -> Result<Json<impl Serialize>, Problem> {
    let name = Name::<Export>::new(admin.tenant(), &id);
    retry_if_changed(|| async {
        let state = uam_tasks::found(&store, name).await?;
        let progress = rebound(
            &state.progress.value,
            store.table_identity().await?,
            last_job,
        )?;
        let mut writes = store.wake_writes(&name.task()).await?;
        writes.push(state.progress.replace(&progress)?);
        let (author, details) = (admin.author(), json!({"lastJob": last_job}));
        Ok(state
            .commit_audited(&store, &author, ("Rebound", "UPDATE"), details, &writes)
            .await?)
    })
    .await?;
    uam_tasks::view(&store, name).await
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

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use uam_collectors::{Collector, CollectorName, CredentialSummary, Source};
use uam_exports::Interval;
use uam_http::{Admin, CommonProblems, JsonBody, PathText, Problem, retry_if_changed};
use uam_keyring::Sealed;
use uam_store::Store;
use uam_store::table::{Condition, Write};
use utoipa::ToSchema;

use super::credentials::{invalid_source, open, prove_and_seal};
use super::read::{CollectorView, current_view};
use super::timing::{check_kept, checked_delay, parse_start};
use super::{audit, checked_name, load};
use crate::Config;

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct CollectorChange {
    #[schema(max_length = 200)]
    name: Option<String>,
    enabled: Option<bool>,
    interval: Option<Interval>,
    /// A new start moves the position there: back to read again, or forward to skip rows.
    start: Option<String>,
    /// Null brings back each stream's default.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<u16>, maximum = 720)]
    delay_minutes: Option<Option<u16>>,
    /// Any fields of a new collector's source. `type`, `account`, `host` and `endpoint` cannot change.
    #[schema(value_type = Option<Object>)]
    source: Option<Value>,
}

/// Tells null from absent.
fn given<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Option<u16>>, D::Error> {
    Option::deserialize(field).map(Some)
}

/// A changed source that has passed the connection test.
struct ProvedSource {
    source: Source,
    /// None if the stored ones were used.
    new_credentials: Option<(Sealed, CredentialSummary)>,
}

/// Change or pause a collector
#[utoipa::path(
    patch, path = "/v1/collectors/{id}", tag = "Collectors", security(("key" = [])),
    params(("id" = String, Path)), request_body = CollectorChange,
    responses(CommonProblems, (status = 200, description = "Due now, if enabled.", body = CollectorView)),
)]
pub(super) async fn update_collector(
    State(config): State<Config>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(change): JsonBody<CollectorChange>,
) -> Result<Json<CollectorView>, Problem> {
    let (store, tenant, id) = (&config.store, admin.tenant(), &*id);
    let (name, now) = (CollectorName { tenant, id }, store.now());
    let before = load(store, name).await?.0.value;
    let start = change
        .start
        .as_deref()
        .map(|text| parse_start(Some(text), now));
    let start = start.transpose()?.filter(|start| *start != before.start);
    let start = start.map(|start| check_kept(start, now)).transpose()?;
    let delay = change.delay_minutes.map(checked_delay).transpose()?;
    let proved = match change.source {
        Some(fields) => Some(prove(&config, name, &before, fields).await?),
        None => None,
    };
    let new_credentials = proved.as_ref().and_then(|it| it.new_credentials.as_ref());

    retry_if_changed(|| async {
        let (stored, stored_progress) = load(store, name).await?;
        let (mut collector, mut progress) = (stored.value.clone(), stored_progress.value.clone());
        collector.name = checked_name(change.name.clone().or(collector.name))?;
        collector.enabled = change.enabled.unwrap_or(collector.enabled);
        collector.interval = change.interval.unwrap_or(collector.interval);
        collector.delay_minutes = delay.unwrap_or(collector.delay_minutes);
        if let Some(proved) = &proved {
            collector.source = proved.source.clone();
        }
        if let Some(new) = new_credentials.cloned() {
            (collector.sealed_credentials, collector.credential_summary) = new;
        }
        // It shows the position before any move, so that skipped rows leave a trace.
        let mut event = audit("CollectorUpdated", "UPDATE", &collector, &progress);
        event.details["credentialsChanged"] = new_credentials.is_some().into();
        let mut writes = Vec::new();
        if let Some(start) = start {
            event.details["start"] = start.to_string().into();
            collector.start = start;
            progress.streams.clear();
            writes.push(stored_progress.replace(&progress)?);
        }
        let place = (name.settings_key(), stored.unchanged());
        writes.extend(
            store
                .settings_writes(&name.task(), place, Some(&collector))
                .await?,
        );
        Ok(store
            .commit_audited(&admin.author(), event, &writes)
            .await?)
    })
    .await?;
    current_view(store, name).await
}

async fn prove(
    config: &Config,
    name: CollectorName<'_>,
    before: &Collector,
    fields: Value,
) -> Result<ProvedSource, Problem> {
    let changed = before.source.changed(fields, &config.endpoints);
    let (source, given) = changed.map_err(invalid_source)?;
    let summary = given.as_ref().map(|credentials| credentials.summary());
    let credentials = match given {
        Some(credentials) => credentials,
        None => open(config, name, before).await?,
    };
    let (_, sealed) = prove_and_seal(config, name, &source, credentials).await?;
    let new_credentials = summary.map(|summary| (sealed, summary));
    Ok(ProvedSource {
        source,
        new_credentials,
    })
}

/// Delete a collector, leaving its events
#[utoipa::path(
    delete, path = "/v1/collectors/{id}", tag = "Collectors", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "It is deleted.")),
)]
pub(super) async fn delete_collector(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    let name = CollectorName { tenant, id };
    retry_if_changed(|| async {
        let (collector, progress) = load(&store, name).await?;
        let event = audit(
            "CollectorDeleted",
            "DELETE",
            &collector.value,
            &progress.value,
        );
        // Its next run finds it gone, and takes it off the schedule.
        let place = (name.settings_key(), collector.unchanged());
        let mut writes = store
            .settings_writes(&name.task(), place, None::<&Collector>)
            .await?;
        writes.push(Write::Delete(progress.key, Condition::None));
        Ok(store
            .commit_audited(&admin.author(), event, &writes)
            .await?)
    })
    .await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Run a collector now
#[utoipa::path(
    post, path = "/v1/collectors/{id}/run", tag = "Collectors", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 202, description = "It is due now.", body = CollectorView)),
)]
pub(super) async fn run_collector(
    State(store): State<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<(StatusCode, Json<CollectorView>), Problem> {
    let (tenant, id) = (admin.tenant(), &*id);
    let name = CollectorName { tenant, id };
    if !load(&store, name).await?.0.value.enabled {
        let detail = "the collector is paused; set `enabled` to true to run it";
        return Err(Problem::invalid("paused", detail));
    }
    store.wake(&name.task()).await?;
    Ok((StatusCode::ACCEPTED, current_view(&store, name).await?))
}

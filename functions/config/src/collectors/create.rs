use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::Value;
use uam_collectors::platform::Proof;
use uam_collectors::{Collector, CollectorName, Progress, Source, SourceRequest};
use uam_exports::Interval;
use uam_http::{Admin, CommonProblems, JsonBody, Problem};
use uam_store::table::{Condition, Write};

use super::credentials::{invalid_source, prove_and_seal};
use super::read::{CollectorView, view};
use super::timing::{check_kept, checked_delay, parse_start};
use super::{ID_BYTES, audit, checked_name};
use crate::Config;

const COLLECTORS_A_TENANT: usize = 50;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct NewCollector {
    #[schema(max_length = 200)]
    name: Option<String>,
    /// `EVERY_HOUR` unless told. Each run wakes the warehouse.
    interval: Option<Interval>,
    /// `now`, `beginning` (a year ago) or an RFC 3339 time. A day ago unless told.
    start: Option<String>,
    /// How old a row must be before it is read. Each stream has its own default.
    #[schema(maximum = 720)]
    delay_minutes: Option<u16>,
    /// True unless told.
    enabled: Option<bool>,
    #[schema(value_type = SourceRequest)]
    source: Value,
}

/// Create a collector
///
/// The source is proved first, by running the collector's statements for one row. If a stopped
/// warehouse holds them up, the collector is made all the same, with the status `PENDING`.
#[utoipa::path(
    post, path = "/v1/collectors", tag = "Collectors", security(("key" = [])), request_body = NewCollector,
    responses(CommonProblems, (status = 201, description = "It is due now.", body = CollectorView)),
)]
pub(super) async fn create_collector(
    State(config): State<Config>,
    admin: Admin,
    JsonBody(new): JsonBody<NewCollector>,
) -> Result<(StatusCode, Json<CollectorView>), Problem> {
    let (store, tenant, id) = (
        &config.store,
        admin.tenant(),
        &uam_store::random_hex(ID_BYTES),
    );
    let (name, now) = (CollectorName { tenant, id }, store.now());
    let (shown_name, delay_minutes) = (checked_name(new.name)?, checked_delay(new.delay_minutes)?);
    let start = check_kept(parse_start(new.start.as_deref(), now)?, now)?;
    let (source, credentials) =
        Source::parse(new.source, &config.endpoints).map_err(invalid_source)?;
    if uam_collectors::list(store, tenant).await?.len() >= COLLECTORS_A_TENANT {
        let detail =
            format!("a tenant has at most {COLLECTORS_A_TENANT} collectors; delete one first");
        return Err(Problem::invalid("too_many_collectors", detail));
    }
    let credential_summary = credentials.summary();
    let (proof, sealed_credentials) = prove_and_seal(&config, name, &source, credentials).await?;
    let collector = Collector {
        id: id.clone(),
        name: shown_name,
        enabled: new.enabled.unwrap_or(true),
        interval: new.interval.unwrap_or(Interval::Hour),
        start,
        delay_minutes,
        source,
        sealed_credentials,
        credential_summary,
        created_at: now,
    };
    let progress = Progress {
        proved: proof == Proof::Whole,
        ..Progress::default()
    };
    let place = (name.settings_key(), Condition::Absent);
    let mut writes = store
        .settings_writes(&name.task(), place, Some(&collector))
        .await?;
    writes.push(Write::document(
        name.progress_key(),
        &progress,
        Condition::Absent,
    )?);
    let change = audit("CollectorCreated", "CREATE", &collector, &progress);
    store
        .commit_audited(&admin.author(), change, &writes)
        .await?;
    let view = view(store, tenant, collector, progress).await?;
    Ok((StatusCode::CREATED, Json(view)))
}

//! Takes in the platforms' own query records.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::response::Response;
use axum::routing::post;
use uam_http::{CommonProblems, Problem, Sender};
use uam_registry::{Conversion, Converted, Outcome, RegistryError};
use uam_sources::Source;
use utoipa::OpenApi;

use crate::Ingest;
use crate::batch::Size;
use crate::intake::{Intake, Receipt};
use crate::request::WorkingBytes;
use crate::runs::{self, Gathered};

pub(crate) fn routes() -> Router<Ingest> {
    Router::new()
        .route("/v1/ingest/snowflake", post(send_snowflake))
        .route("/v1/ingest/databricks", post(send_databricks))
        .route("/v1/ingest/trino", post(send_trino))
        .route("/api/v1/lineage", post(send_lineage))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(send_snowflake, send_databricks, send_trino, send_lineage))]
    struct Native;
    Native::openapi()
}

/// Send Snowflake queries
///
/// Takes rows of QUERY_HISTORY, with or without the ACCESS_HISTORY columns joined on.
#[utoipa::path(
    post, path = "/v1/ingest/snowflake", tag = "Ingest", security(("key" = [])),
    request_body(content((serde_json::Value = "application/json"), (String = "application/x-ndjson"))),
    responses(
        CommonProblems,
        (status = 200, description = "Every record is stored or ignored.", body = Receipt),
        (status = 422, description = "Some records are rejected, and the rest stored.", body = Receipt),
    ),
)]
async fn send_snowflake(
    State(ingest): State<Ingest>,
    sender: Sender,
    request: Request,
) -> Result<Response, Problem> {
    take_in(&ingest, Source::Snowflake, sender, request).await
}

/// Send Databricks queries
///
/// Takes rows of `system.query.history` with lineage joined on, and audit records.
#[utoipa::path(
    post, path = "/v1/ingest/databricks", tag = "Ingest", security(("key" = [])),
    request_body(content((serde_json::Value = "application/json"), (String = "application/x-ndjson"))),
    responses(
        CommonProblems,
        (status = 200, description = "Every record is stored or ignored.", body = Receipt),
        (status = 422, description = "Some records are rejected, and the rest stored.", body = Receipt),
    ),
)]
async fn send_databricks(
    State(ingest): State<Ingest>,
    sender: Sender,
    request: Request,
) -> Result<Response, Problem> {
    take_in(&ingest, Source::Databricks, sender, request).await
}

/// Send Trino queries
///
/// Takes the events of Trino's and Starburst's HTTP event listener.
#[utoipa::path(
    post, path = "/v1/ingest/trino", tag = "Ingest", security(("key" = [])),
    request_body(content((serde_json::Value = "application/json"), (String = "application/x-ndjson"))),
    responses(
        CommonProblems,
        (status = 200, description = "Every record is stored or ignored.", body = Receipt),
        (status = 422, description = "Some records are rejected, and the rest stored.", body = Receipt),
    ),
)]
async fn send_trino(
    State(ingest): State<Ingest>,
    sender: Sender,
    request: Request,
) -> Result<Response, Problem> {
    take_in(&ingest, Source::Trino, sender, request).await
}

/// Send Spark runs
///
/// Takes OpenLineage run events, and gathers each run's into one query event.
#[utoipa::path(
    post, path = "/api/v1/lineage", tag = "Ingest", security(("key" = [])),
    request_body(content((serde_json::Value = "application/json"), (String = "application/x-ndjson"))),
    responses(
        CommonProblems,
        (status = 200, description = "Every record is stored or ignored.", body = Receipt),
        (status = 422, description = "Some records are rejected, and the rest stored.", body = Receipt),
    ),
)]
async fn send_lineage(
    State(ingest): State<Ingest>,
    sender: Sender,
    request: Request,
) -> Result<Response, Problem> {
    take_in(&ingest, Source::OpenLineage, sender, request).await
}

async fn take_in(
    ingest: &Ingest,
    source: Source,
    sender: Sender,
    request: Request,
) -> Result<Response, Problem> {
    let has_runs = source == Source::OpenLineage;
    let working: WorkingBytes = match has_runs {
        true => |size| conversion_bytes(size) + runs::working_bytes(size),
        false => conversion_bytes,
    };
    let (mut intake, batch) = Intake::begin(ingest, sender, request, working).await?;
    for record in batch.records.starting_at(0) {
        if let Some(fault) = record.fault {
            intake.reject(record, fault.code(), fault);
        }
    }
    let (tenant, received) = (intake.tenant(), intake.received);
    let records = Arc::new(match has_runs {
        true => runs::gather(&ingest.store, tenant, batch.clone()).await?,
        false => Gathered::without_runs(batch.clone()),
    });
    let conversion = Conversion::start(&ingest.store, tenant, source, records.clone(), received);
    let mut conversion = conversion.await.map_err(problem)?;
    while let Some(slice) = conversion
        .next_slice(intake.expects_repeats)
        .await
        .map_err(problem)?
    {
        for Converted { index, outcome } in slice {
            let record = batch.records.get(index);
            for _ in 0..records.repeats(index) {
                match &outcome {
                    Outcome::Ignored(reason) => intake.ignore(reason.code()),
                    _ => intake.count_duplicate(),
                }
            }
            match outcome {
                Outcome::Event(event) => {
                    intake.pass_on_warnings(record, &event);
                    intake.accept(event);
                }
                Outcome::Duplicate => intake.count_duplicate(),
                Outcome::Ignored(reason) => intake.ignore(reason.code()),
                Outcome::Rejected(why) => intake.reject(record, why.code, why.message),
            }
        }
        intake.store(ingest).await?;
    }
    Ok(intake.finish(ingest).await)
}

fn conversion_bytes(size: Size) -> usize {
    uam_registry::conversion_bytes(size.records, size.bytes, size.longest)
}

fn problem(error: RegistryError) -> Problem {
    match error {
        RegistryError::Store(error) => error.into(),
        other => Problem::too_large(format!("{other}; nothing was stored")),
    }
}

//! Takes in events that are already in the universal audit model.

use axum::extract::{Request, State};
use axum::response::Response;
use uam_http::{CommonProblems, Problem, Sender};
use uam_model::Event;

use crate::intake::{Intake, Receipt};
use crate::{Ingest, request};

/// Send events
///
/// Takes one event, an array, NDJSON, or objects one after another, gzipped or not. Sending an event
/// again within the retention period adds nothing.
#[utoipa::path(
    post, path = "/v1/events", tag = "Ingest", security(("key" = [])),
    request_body(content((serde_json::Value = "application/json"), (String = "application/x-ndjson"))),
    responses(
        CommonProblems,
        (status = 200, description = "Every record is stored.", body = Receipt),
        (status = 422, description = "Some records are rejected, and the rest stored.", body = Receipt),
    ),
)]
pub(crate) async fn send_events(
    State(ingest): State<Ingest>,
    sender: Sender,
    request: Request,
) -> Result<Response, Problem> {
    let (mut intake, records) = Intake::begin(&ingest, sender, request).await?;
    let bytes = records.iter().map(|(_, record)| record.text.len()).sum();
    let parse_all = move || {
        for (index, record) in records {
            match Event::parse(&record.text, intake.tenant(), intake.received) {
                Ok(event) => intake.accept(event),
                Err(error) => intake.reject(index, &record, error.code(), &error),
            }
        }
        intake
    };
    let intake = request::compute(bytes, parse_all).await?;
    intake.finish(&ingest).await
}

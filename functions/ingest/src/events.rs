//! Takes in events that are already in the universal audit model.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::response::Response;
use tokio_util::sync::CancellationToken;
use uam_http::{CommonProblems, Problem, Sender};
use uam_model::limits::MAX_EVENT_BYTES;
use uam_model::{Event, catalog};

use crate::Ingest;
use crate::batch::{Record, RecordList, Size};
use crate::intake::{Intake, Receipt};
use crate::request;

/// About this much is parsed, and then stored before more is.
const SLICE_BYTES: usize = 4 << 20;

/// The category of the events that only the service itself has reason to write.
const RESERVED_CATEGORY: &str = "Audit service";

/// Send events
///
/// Takes one event, an array, NDJSON, or objects one after another, plain or packed with gzip, zstd
/// or deflate. Sending an event again within the retention period adds nothing.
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
    let (mut intake, batch) = Intake::begin(&ingest, sender, request, working_bytes).await?;
    let (size, mut next) = (batch.records.size(), 0);
    while next < size.records {
        let shared = Arc::clone(&batch);
        (intake, next) = request::compute(size.bytes, move |cancel| {
            let next = parse_slice(&mut intake, &shared.records, next, cancel);
            (intake, next)
        })
        .await?;
        intake.store(&ingest).await?;
    }
    Ok(intake.finish(&ingest).await)
}

/// A slice is held as events, as lines to compress, and as items.
fn working_bytes(size: Size) -> usize {
    6 * size.bytes.min(SLICE_BYTES)
}

/// Gives the place of the first record that is left.
fn parse_slice(
    intake: &mut Intake,
    records: &RecordList,
    start: usize,
    cancel: &CancellationToken,
) -> usize {
    let mut bytes = 0;
    for record in records.starting_at(start) {
        if bytes >= SLICE_BYTES || cancel.is_cancelled() {
            return record.index;
        }
        bytes += record.text.len();
        match parse(intake, record) {
            Ok(event) => intake.accept(event),
            Err((code, message)) => intake.reject(record, code, message),
        }
    }
    records.count()
}

fn parse(intake: &Intake, record: Record) -> Result<Event, (&'static str, String)> {
    if let Some(fault) = record.fault {
        return Err((fault.code(), fault.to_string()));
    }
    // Parsing takes many times a record's size, so one that cannot fit is not parsed.
    if record.text.len() > MAX_EVENT_BYTES {
        let kept = record.text.bytes().filter(|it| !it.is_ascii_whitespace());
        let bytes = kept.count();
        if bytes > MAX_EVENT_BYTES {
            let limit = format!("the limit is {MAX_EVENT_BYTES}");
            let message = format!("the event is at least {bytes} bytes, and {limit}");
            return Err(("too_large", message));
        }
    }
    let event = Event::parse(record.text, intake.tenant(), intake.received)
        .map_err(|error| (error.code(), error.to_string()))?;
    if !intake.is_from_admin()
        && let Some(name) = reserved_type(&event)
    {
        let rule = "only a key that also has the scope `admin` may send it";
        let message = format!("`{name}` is one of the service's own event types; {rule}");
        return Err(("reserved_type", message));
    }
    Ok(event)
}

/// Readers go by either field that names a type, and a search by any case.
fn reserved_type(event: &Event) -> Option<&'static str> {
    let event = uam_model::json::Field::new(event.json()).object();
    let named = [event.get("type"), event.get("auditPayload").get("type")];
    named.into_iter().find_map(|field| {
        let name = field.string()?.trim().to_lowercase();
        let name = name.strip_suffix("auditpayload").unwrap_or(&name);
        let mut known = catalog::all().iter();
        let known = known.find(|known| known.name.eq_ignore_ascii_case(name))?;
        (known.category == RESERVED_CATEGORY).then_some(known.name)
    })
}

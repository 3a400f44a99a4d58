//! What the API shows of an export, beside what it shows of every task.

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use uam_destination::{CredentialSummary, Location};
use uam_store::log::Position;
use uam_tasks::Status;
use utoipa::ToSchema;

use crate::columns;
use crate::progress::Progress;
use crate::settings::{Export, Format, StartAt};

const EXPIRY_NOTICE: SignedDuration = SignedDuration::from_hours(14 * 24);

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ExportView {
    format: Format,
    start: StartAt,
    destination: Location,
    credentials: CredentialSummary,
    connection_status: ExportStatus,
    /// 0 once all is delivered.
    pending_events: u64,
    delivered_events: u64,
    /// The number of the last job that was delivered, or 0.
    last_job: u64,
    /// Every event acknowledged before this time is delivered.
    #[schema(value_type = Option<String>, format = DateTime)]
    delivered_through: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum ExportStatus {
    Success,
    /// It is being retried.
    Failure,
    /// It waits for a person: the table was restored, a name is taken, or the log is damaged.
    Halted,
}

pub(crate) fn status(
    export: Export,
    progress: &Progress,
    heads: &Position,
    now: Timestamp,
) -> Status<ExportView> {
    let expiry = export.credential_summary.expires_at;
    let expiry = expiry.filter(|expiry| expiry.duration_since(now) < EXPIRY_NOTICE);
    let warning = expiry.map(|expiry| {
        let verb = if expiry <= now { "expired" } else { "expires" };
        format!("the SAS token {verb} at {expiry}; change the export's credentials")
    });
    let hidden = columns::hidden_by(export.location.path().unwrap_or_default(), export.format);
    Status {
        lag: progress.lag(&export, now),
        warnings: warning.into_iter().chain(hidden).collect(),
        own: ExportView {
            format: export.format,
            start: export.start,
            destination: export.location,
            credentials: export.credential_summary,
            connection_status: match &progress.failure {
                None => ExportStatus::Success,
                Some(failure) if failure.halted => ExportStatus::Halted,
                Some(_) => ExportStatus::Failure,
            },
            pending_events: progress.position.events_until(heads),
            delivered_events: progress.delivered_events,
            last_job: progress.last_job,
            delivered_through: progress.delivered_through,
        },
    }
}

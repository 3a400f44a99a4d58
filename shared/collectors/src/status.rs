//! What the API shows of a collector, beside what it shows of every task.

use jiff::Timestamp;
use serde::Serialize;
use uam_platforms::{CredentialSummary, Source, Stream};
use uam_tasks::Status;
use utoipa::ToSchema;

use crate::progress::Progress;
use crate::settings::Collector;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CollectorView {
    #[schema(value_type = String, format = DateTime)]
    start: Timestamp,
    /// Null while each stream has its default.
    delay_minutes: Option<u16>,
    source: Source,
    credentials: CredentialSummary,
    connection_status: CollectorStatus,
    /// Every stream has been read up to this time.
    #[schema(value_type = String, format = DateTime)]
    position: Timestamp,
    streams: Vec<StreamStatus>,
    collected_events: u64,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum CollectorStatus {
    Success,
    /// It is being retried.
    Failure,
    /// The credentials were taken, but no statement has finished yet.
    Pending,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct StreamStatus {
    name: Stream,
    #[schema(value_type = String, format = DateTime)]
    position: Timestamp,
    delay_minutes: i64,
}

pub(crate) fn status(
    collector: Collector,
    progress: &Progress,
    now: Timestamp,
) -> Status<CollectorView> {
    let streams = collector.source.streams().iter().map(|&name| StreamStatus {
        name,
        position: progress.stream(&collector, name).position.time,
        delay_minutes: collector.delay(name).as_mins(),
    });
    let warnings = progress.warnings.iter().map(|it| it.message().into());
    Status {
        lag: progress.lag(&collector, now),
        warnings: warnings.collect(),
        own: CollectorView {
            connection_status: match progress.failure {
                Some(_) => CollectorStatus::Failure,
                None if progress.proved => CollectorStatus::Success,
                None => CollectorStatus::Pending,
            },
            position: progress.position(&collector),
            streams: streams.collect(),
            collected_events: progress.collected_events,
            start: collector.start,
            delay_minutes: collector.delay_minutes,
            source: collector.source,
            credentials: collector.credential_summary,
        },
    }
}

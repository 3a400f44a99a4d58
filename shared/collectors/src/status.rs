//! What the API shows of a collector, beside what it shows of every task.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;
use uam_platforms::{CredentialSummary, OptionalStream, Source, Stream};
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
    also_collect: BTreeSet<OptionalStream>,
    source: Source,
    credentials: CredentialSummary,
    connection_status: CollectorStatus,
    /// Every stream has been read up to this time.
    #[schema(value_type = String, format = DateTime)]
    position: Timestamp,
    streams: Vec<StreamStatus>,
    collected_events: u64,
    /// An estimate, for a warehouse of its own that is set up as the docs say.
    warehouse_hours_per_month: i64,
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
    /// For `catalog` and `users`, when the last whole sync began: null until there is one.
    #[schema(value_type = Option<String>, format = DateTime)]
    position: Option<Timestamp>,
    delay_minutes: i64,
    /// The tables or users that the last whole sync found.
    #[serde(skip_serializing_if = "Option::is_none")]
    entries: Option<u64>,
    /// Absent while it works.
    #[serde(skip_serializing_if = "Option::is_none")]
    last_error: Option<String>,
}

pub(crate) fn status(
    collector: Collector,
    progress: &Progress,
    now: Timestamp,
) -> Status<CollectorView> {
    let streams = collector.streams().into_iter().map(|name| {
        let sync = progress
            .syncs
            .get(&name)
            .filter(|it| it.synced_at.is_some());
        let (position, delay_minutes) = match name.is_listing() {
            true => (sync.and_then(|it| it.synced_at), 0),
            false => {
                let position = progress.stream(&collector, name).position.time;
                (Some(position), collector.delay(name).as_mins())
            }
        };
        StreamStatus {
            name,
            position,
            delay_minutes,
            entries: sync.map(|it| it.entries),
            last_error: progress.failures.get(&name).map(|it| it.message.clone()),
        }
    });
    let is_held = progress.failure.is_some() && progress.awaits_first_sync(&collector, now);
    let held = "events wait for the first sync of the registry, for up to an hour after it fails";
    let warnings = progress.warnings.iter().map(|it| it.message().into());
    let warnings = warnings
        .chain(is_held.then(|| held.into()))
        .chain(collector.cost_warning());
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
            warehouse_hours_per_month: collector.warehouse_hours_a_month(),
            also_collect: collector.also_collect,
            start: collector.start,
            delay_minutes: collector.delay_minutes,
            source: collector.source,
            credentials: collector.credential_summary,
        },
    }
}

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_platforms::{Cursor, OptionalStream, Stream};
use uam_registry::SyncCounts;
use uam_tasks::Failure;

use crate::Collector;

/// Events wait this long for a first sync that fails. They can never be enriched afterwards.
const WAIT_FOR_FIRST_SYNC: SignedDuration = SignedDuration::from_hours(1);

/// How far a collector has come. Every change is conditional on the one before.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    /// [`Self::stream`] says where one stands that is not here.
    pub streams: BTreeMap<Stream, StreamProgress>,
    pub collected_events: u64,
    /// The platform has run the collector's statements.
    pub proved: bool,
    pub failure: Option<Failure>,
    pub warnings: BTreeSet<Warning>,
    /// The streams that fill the registry.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub syncs: BTreeMap<Stream, SyncProgress>,
    /// Each failing stream has pauses of its own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub failures: BTreeMap<Stream, Failure>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SyncProgress {
    /// When the last whole pass began, and how many entries it found.
    pub synced_at: Option<Timestamp>,
    pub entries: u64,
    /// Whether any pass has found a tag.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub had_tags: bool,
    /// None is at once.
    pub due_at: Option<Timestamp>,
    pub first_failed_at: Option<Timestamp>,
    pub pass: Option<Pass>,
    /// As in [`StreamProgress`].
    pub shrinkage: u8,
}

/// A sync that is under way. It reads the whole list, and then sweeps what was not in it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Pass {
    pub started_at: Timestamp,
    pub is_sweeping: bool,
    /// The last place that was read, or swept.
    pub after: Option<String>,
    pub entries: u64,
    pub has_missing: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_tags: bool,
    pub counts: SyncCounts,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StreamProgress {
    /// Every row up to here that the platform had when it was read is in the log.
    pub position: Cursor,
    /// Rows up to here have been read when they were old enough for late ones to have arrived.
    pub settled: Cursor,
    /// Rises when a page is too much for the platform, and falls as pages succeed.
    #[serde(rename = "caution")]
    pub shrinkage: u8,
}

/// Something that leaves events poorer than they could be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Warning {
    AccessHistoryEmpty,
    TextRedacted,
    LateRows,
    RowsRejected,
    NoTables,
    NoTags,
    NoUsers,
    NoGroups,
}

impl Warning {
    pub fn message(self) -> &'static str {
        match self {
            Self::AccessHistoryEmpty => {
                "ACCESS_HISTORY is empty, as it is on Standard edition: objects are inferred from \
                 the SQL, and Snowflake's policies are not known"
            }
            Self::TextRedacted => {
                "Databricks hides the text of queries: add the collector's principal to the group \
                 databricks_pii_access. With customer-managed keys the text may stay hidden"
            }
            Self::LateRows => {
                "rows or their objects arrived later than the delay, and were collected by the \
                 second reading: consider a longer `delayMinutes`"
            }
            Self::RowsRejected => {
                "rows could not be made into events or entries: see /v1/rejections"
            }
            Self::NoTables => {
                "the catalogue shows no table, so nothing was synced or removed. Check the \
                 collector's grants: OBJECT_VIEWER on Snowflake, or BROWSE on each catalog on Databricks"
            }
            Self::NoTags => {
                "the catalogue had tags and now shows none, so events get no synced tag or \
                 sensitivity. If they were not removed on purpose, check the collector's grants"
            }
            Self::NoUsers => "the platform lists no user, so nothing was synced or removed",
            Self::NoGroups => {
                "Databricks shows no user's groups: the collector's principal needs membership of \
                 the workspace's group admins"
            }
        }
    }
}

impl Progress {
    /// A stream begins at the collector's `start`. One that an upgrade brought begins where the
    /// queries stand, so that the collector does not go back.
    pub fn stream(&self, collector: &Collector, stream: Stream) -> StreamProgress {
        if let Some(known) = self.streams.get(&stream) {
            return known.clone();
        }
        let older = match stream {
            Stream::SnowflakeIceberg => self.streams.get(&Stream::SnowflakeQueries),
            Stream::DatabricksLineage => self.streams.get(&Stream::DatabricksQueries),
            _ => None,
        };
        let start = collector.start;
        StreamProgress {
            position: Cursor::before(older.map_or(start, |it| it.position.time)),
            settled: Cursor::before(older.map_or(start, |it| it.settled.time)),
            shrinkage: 0,
        }
    }

    /// Notes where every stream stands, before any moves.
    pub fn pin_streams(&mut self, collector: &Collector) {
        for stream in collector.histories() {
            self.streams.insert(stream, self.stream(collector, stream));
        }
    }

    /// Every stream has been read up to this time.
    pub fn position(&self, collector: &Collector) -> Timestamp {
        let streams = collector.histories();
        let times = streams.map(|stream| self.stream(collector, stream).position.time);
        times.min().unwrap_or(collector.start)
    }

    /// How much later than its delay and interval promise the slowest stream is.
    pub fn lag(&self, collector: &Collector, now: Timestamp) -> SignedDuration {
        let lags = collector.histories().map(|stream| {
            let age = now.duration_since(self.stream(collector, stream).position.time);
            age - collector.delay(stream) - collector.common.interval.length()
        });
        lags.fold(SignedDuration::ZERO, SignedDuration::max)
    }

    /// Whether events must wait for the registry to be filled.
    pub fn awaits_first_sync(&self, collector: &Collector, now: Timestamp) -> bool {
        let mut listings = collector.streams().into_iter().filter(|it| it.is_listing());
        listings.any(|stream| {
            self.syncs.get(&stream).is_none_or(|sync| {
                let gave_up = |at| now >= at + WAIT_FOR_FIRST_SYNC;
                sync.synced_at.is_none() && !sync.first_failed_at.is_some_and(gave_up)
            })
        })
    }

    /// Ends every pause, as when someone has fixed the cause. False if there was none.
    pub fn make_due(&mut self) -> bool {
        let syncs = self.syncs.values_mut();
        let paused_syncs = syncs.filter_map(|sync| sync.due_at.take()).count();
        paused_syncs + std::mem::take(&mut self.failures).len() > 0
    }

    /// Moves back each stream that is past `from`.
    pub(crate) fn rewind(&mut self, collector: &Collector, from: Timestamp) {
        self.pin_streams(collector);
        for at in self.streams.values_mut() {
            at.position = Cursor::before(from).min(at.position.clone());
            at.settled = Cursor::before(from).min(at.settled.clone());
        }
    }

    /// Drops what concerns syncs that have been turned off.
    pub(crate) fn forget_unused(&mut self, collector: &Collector) {
        let streams = collector.streams();
        self.syncs.retain(|stream, _| streams.contains(stream));
        self.warnings.retain(|warning| {
            collector.also_collect.contains(&match warning {
                Warning::NoTables | Warning::NoTags => OptionalStream::Catalog,
                Warning::NoUsers | Warning::NoGroups => OptionalStream::Users,
                _ => return true,
            })
        });
    }

    pub fn set_warning(&mut self, warning: Warning, applies: bool) {
        if applies {
            self.warnings.insert(warning);
        } else {
            self.warnings.remove(&warning);
        }
    }
}

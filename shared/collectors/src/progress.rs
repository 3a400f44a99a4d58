use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_platforms::{Cursor, Stream};
use uam_tasks::Failure;

use crate::Collector;

/// How far a collector has come. Every change is conditional on the one before.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    /// A stream that is not here stands at the collector's `start`.
    pub streams: BTreeMap<Stream, StreamProgress>,
    pub collected_events: u64,
    /// The platform has run the collector's statements.
    pub proved: bool,
    pub failure: Option<Failure>,
    pub warnings: BTreeSet<Warning>,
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
            Self::RowsRejected => "rows could not be made into events: see /v1/rejections",
        }
    }
}

impl Progress {
    pub fn stream(&self, collector: &Collector, stream: Stream) -> StreamProgress {
        let at_start = || StreamProgress {
            position: Cursor::before(collector.start),
            settled: Cursor::before(collector.start),
            shrinkage: 0,
        };
        self.streams.get(&stream).cloned().unwrap_or_else(at_start)
    }

    /// Every stream has been read up to this time.
    pub fn position(&self, collector: &Collector) -> Timestamp {
        let streams = collector.source.streams().iter();
        let times = streams.map(|stream| self.stream(collector, *stream).position.time);
        times.min().unwrap_or(collector.start)
    }

    /// How much later than its delay and interval promise the slowest stream is.
    pub fn lag(&self, collector: &Collector, now: Timestamp) -> SignedDuration {
        let lags = collector.source.streams().iter().map(|stream| {
            let age = now.duration_since(self.stream(collector, *stream).position.time);
            age - collector.delay(*stream) - collector.common.interval.length()
        });
        lags.fold(SignedDuration::ZERO, SignedDuration::max)
    }

    pub fn set_warning(&mut self, warning: Warning, applies: bool) {
        if applies {
            self.warnings.insert(warning);
        } else {
            self.warnings.remove(&warning);
        }
    }
}

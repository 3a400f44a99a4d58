//! Spans of event time.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// In microseconds since 1970, with both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimeRange {
    pub earliest: i64,
    pub latest: i64,
}

impl TimeRange {
    pub const ALL: Self = Self {
        earliest: i64::MIN,
        latest: i64::MAX,
    };

    pub fn at(time: i64) -> Self {
        Self {
            earliest: time,
            latest: time,
        }
    }

    pub fn covers(self, other: Self) -> bool {
        self.contains(other.earliest) && self.contains(other.latest)
    }

    pub fn contains(self, time: i64) -> bool {
        (self.earliest..=self.latest).contains(&time)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.earliest.max(other.earliest) <= self.latest.min(other.latest)
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            earliest: self.earliest.min(other.earliest),
            latest: self.latest.max(other.latest),
        }
    }
}

/// The nearest that a `Timestamp` can hold.
pub(crate) fn timestamp(microseconds: i64) -> Timestamp {
    let limit = if microseconds < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    Timestamp::from_microsecond(microseconds).unwrap_or(limit)
}

//! Spans of event time.

use serde::{Deserialize, Serialize};

/// In microseconds since 1970, with both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimeRange {
    pub earliest: i64,
    pub latest: i64,
}

impl TimeRange {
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

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::names;

/// What one job of an export delivered.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    pub tenant: String,
    pub export_id: String,
    /// Counted from 1, without gaps.
    pub job: u64,
    pub format: String,
    pub cut_off: Timestamp,
    /// Every event acknowledged before `cut_off` is in this job or an earlier one.
    pub complete: bool,
    pub events: u64,
    pub files: Vec<FileEntry>,
    /// Where the export begins, in job 1 only. A lane that is not listed begins at zero.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub start: Vec<LaneStart>,
    /// Only the lanes that advanced.
    pub ranges: Vec<LaneRange>,
    pub event_times: Option<TimeRange>,
    /// The SHA-256 of the whole file of the manifest before.
    pub previous: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileEntry {
    /// Relative to the export's folder.
    pub name: String,
    pub events: u64,
    pub bytes: u64,
    pub sha256: String,
}

/// A place in a lane: just past entry number `entry`, by which the lane had held `events` events.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Offset {
    pub entry: u64,
    pub events: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LaneStart {
    pub lane: u16,
    pub at: Offset,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LaneRange {
    pub lane: u16,
    pub after: Offset,
    pub through: Offset,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct TimeRange {
    pub earliest: Timestamp,
    pub latest: Timestamp,
}

impl Manifest {
    /// The first way in which the fields disagree with each other, if any.
    pub(crate) fn contradiction(&self) -> Option<String> {
        self.misplaced_in_chain()
            .or_else(|| self.bad_file())
            .or_else(|| self.bad_range())
            .or_else(|| self.miscount())
    }

    fn misplaced_in_chain(&self) -> Option<String> {
        let fault = match self.job {
            0 => "jobs are counted from 1",
            1 if self.previous.is_some() => "job 1 cannot have `previous`",
            2.. if self.previous.is_none() => "every job after the first needs `previous`",
            2.. if !self.start.is_empty() => "only job 1 can have `start`",
            _ => return None,
        };
        Some(fault.to_owned())
    }

    fn bad_file(&self) -> Option<String> {
        let mut seen = BTreeSet::new();
        self.files.iter().find_map(|FileEntry { name, .. }| {
            if names::job_of_data(name) != Some(self.job) {
                return Some(format!("{name:?} is not a name for this job's data"));
            }
            (!seen.insert(name)).then(|| format!("{name} is listed twice"))
        })
    }

    fn bad_range(&self) -> Option<String> {
        let mut seen = BTreeSet::new();
        if let Some(start) = self.start.iter().find(|start| !seen.insert(start.lane)) {
            return Some(format!("lane {} starts twice", start.lane));
        }
        seen.clear();
        self.ranges.iter().find_map(|range| {
            let (lane, after, through) = (range.lane, range.after, range.through);
            if through.entry <= after.entry || through.events < after.events {
                return Some(format!("the range of lane {lane} does not advance"));
            }
            (!seen.insert(lane)).then(|| format!("lane {lane} has two ranges"))
        })
    }

    /// Needs ranges that advance.
    fn miscount(&self) -> Option<String> {
        let length = |range: &LaneRange| u128::from(range.through.events - range.after.events);
        let in_ranges: u128 = self.ranges.iter().map(length).sum();
        let in_files: u128 = self.files.iter().map(|file| u128::from(file.events)).sum();
        let events = u128::from(self.events);
        (in_ranges != events || in_files != events).then(|| {
            format!("`events` is {events}, its ranges cover {in_ranges} and its files {in_files}")
        })
    }
}

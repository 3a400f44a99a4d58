use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_store::log::Position;
use uam_tasks::Failure;

use crate::settings::Export;

/// How far an export has come. Every change is conditional on the one before.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    /// The table that these job numbers were counted in.
    pub table_identity: String,
    /// Everything up to here is delivered.
    pub position: Position,
    pub last_job: u64,
    pub last_manifest_sha256: Option<String>,
    /// Job `last_job + 1`, if it is committed and not yet delivered.
    pub committed: Option<CommittedJob>,
    pub delivered_events: u64,
    /// Every event acknowledged before this time is delivered.
    pub delivered_through: Option<Timestamp>,
    pub failure: Option<Failure>,
    /// The export is deleted, and only its committed job remains to be delivered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deleted: Option<Deleted>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Deleted {
    pub at: Timestamp,
    pub export: Export,
}

/// A job whose bytes are settled: encoders change and signatures are randomised, so a retry must
/// send these and make nothing again.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CommittedJob {
    pub manifest: String,
    /// Where each of the manifest's files is staged, in the same order.
    pub staged: Vec<String>,
    pub end: Position,
    /// For each file, and last for the manifest: how many attempts may have written it.
    #[serde(default)]
    pub attempts: Vec<u32>,
    /// Why the job cannot go on until the export is rebound.
    #[serde(default)]
    pub halted: Option<String>,
}

impl CommittedJob {
    /// Version 1 did not count attempts, and may have written any of the files.
    pub fn count_version_1(&mut self) {
        if self.attempts.is_empty() {
            self.attempts = vec![1; self.staged.len() + 1];
        }
    }

    /// Takes back an attempt that is known to have written nothing.
    pub fn uncount(&mut self, place: usize) {
        self.attempts[place] = self.attempts[place].saturating_sub(1);
    }

    /// Whether any of it may be at the destination.
    pub fn has_begun(&self) -> bool {
        self.attempts.first().is_none_or(|attempts| *attempts > 0)
    }
}

impl Progress {
    /// Whether part of a job may be at the destination, and the rest can follow.
    pub fn is_mid_job(&self) -> bool {
        (self.committed.as_ref()).is_some_and(|job| job.has_begun() && job.halted.is_none())
    }

    /// How much later than its interval promises the export is.
    pub fn lag(&self, export: &Export, now: Timestamp) -> SignedDuration {
        let since = self.delivered_through.unwrap_or(export.common.created_at);
        (now.duration_since(since) - export.common.interval.length()).max(SignedDuration::ZERO)
    }
}

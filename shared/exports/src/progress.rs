use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_store::log::Position;

use crate::Export;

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
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Failure {
    pub at: Timestamp,
    pub message: String,
    /// How many runs in a row have failed.
    pub count: u32,
    /// The table was restored, and only a person can say how to go on.
    pub halted: bool,
}

impl Progress {
    /// How much later than its interval promises the export is.
    pub fn lag(&self, export: &Export, now: Timestamp) -> SignedDuration {
        let since = self.delivered_through.unwrap_or(export.created_at);
        (now.duration_since(since) - export.interval.length()).max(SignedDuration::ZERO)
    }
}

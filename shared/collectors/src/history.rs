use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_registry::SyncCounts;
use utoipa::ToSchema;

/// One run of a collector, as its history shows it.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = CollectorRun)]
pub struct Run {
    /// Sorts by time.
    pub id: String,
    pub status: RunStatus,
    #[schema(value_type = String, format = DateTime)]
    pub started_at: Timestamp,
    #[schema(value_type = String, format = DateTime)]
    pub finished_at: Timestamp,
    #[serde(flatten)]
    pub counts: Counts,
    /// The collector's position when the run ended.
    #[schema(value_type = String, format = DateTime)]
    pub position: Timestamp,
    pub error: Option<String>,
    /// What it did to the registry.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub synced: Option<SyncCounts>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_kept: Option<NotKept>,
}

/// Rejected rows beyond those that are kept, and the times to read again to see them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(as = CollectorRowsNotKept)]
pub struct NotKept {
    pub rows: u64,
    #[schema(value_type = String, format = DateTime)]
    pub from: Timestamp,
    #[schema(value_type = String, format = DateTime)]
    pub until: Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[schema(as = CollectorRunStatus)]
pub enum RunStatus {
    Succeeded,
    Failed,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(as = CollectorRunCounts)]
pub struct Counts {
    /// Rows read: the sum of `accepted`, `duplicates`, `ignored` and `rejected`.
    pub rows: u64,
    pub accepted: u64,
    /// Rows already in the log. Most rows are read twice, so these are usual.
    pub duplicates: u64,
    pub ignored: u64,
    pub rejected: u64,
    /// The accepted events that only the second reading found.
    pub late: u64,
}

//! The one item in which a tenant's monitors commit their work.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_store::log::Position;
use uam_store::table::Key;

use crate::engine::Tally;

/// It names the file that holds every monitor's counts, its position and its new alerts, so one
/// write commits them together.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Checkpoint {
    pub generation: u64,
    pub file: Option<String>,
    /// How many of the file's alerts have been published, until all are.
    pub published: Option<usize>,
    /// The monitors' own progress says why.
    pub is_failing: bool,

    // The rest spares the API and an idle run the file. It is as of the last one that was published.
    /// The furthest that any monitor has read.
    pub position: Position,
    pub advanced_at: Timestamp,
    /// A hash of the settings, once every enabled monitor has come to `position` under them.
    pub settled: Option<String>,
    /// When a silence will next be long enough.
    pub due_at: Option<Timestamp>,
    pub monitors: BTreeMap<String, Summary>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    /// How many events the log had held by the monitor's position.
    pub events: u64,
    pub is_learning: bool,
    pub behind_since: Option<Timestamp>,
    pub groups: usize,
    pub tally: Tally,
}

impl Checkpoint {
    pub fn key(tenant: &str) -> Key {
        Key::new(format!("monitor#checkpoint#{tenant}"), "-")
    }
}

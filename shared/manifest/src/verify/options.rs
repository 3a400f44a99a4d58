use jiff::Timestamp;

use crate::key::PublicKey;

/// What the folder is expected to be.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Each manifest must be signed by one of these.
    pub keys: Vec<PublicKey>,
    pub tenant: Option<String>,
    /// If this is not given, a folder that is named like an export's id must be that export.
    pub export_id: Option<String>,
    /// A chain whose tail was removed is still a chain: only these two expose it.
    pub through_job: Option<u64>,
    pub through_time: Option<Timestamp>,
}

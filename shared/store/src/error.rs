use crate::table::TableError;

pub type Result<T, E = StoreError> = std::result::Result<T, E>;

/// Named for what the caller can do about it.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// Nothing was written, because something had changed. Read it again.
    #[error("another writer changed it first")]
    Changed,
    /// Try again later. A write may or may not have happened.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    /// Retention has removed the entry. Go on from the log's floor.
    #[error("entry {entry} of lane {lane} is past retention")]
    Trimmed { lane: u16, entry: u64 },
    /// Mend the input.
    #[error("{0}")]
    Invalid(String),
    /// Needs an operator: missing permission, a full disk, damage, or data from a later release.
    #[error("the store failed: {0}")]
    Broken(String),
}

impl From<TableError> for StoreError {
    fn from(error: TableError) -> Self {
        match error {
            TableError::ConditionFailed(_) => Self::Changed,
            TableError::Failed(cause) => Self::Broken(cause),
            passing => Self::Unavailable(passing.to_string()),
        }
    }
}

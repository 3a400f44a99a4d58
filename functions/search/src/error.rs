use uam_http::Problem;
use uam_storage::StorageError;
use uam_store::StoreError;

use crate::histogram::TooManyBuckets;
use crate::watermark::Sequence;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SearchError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Storage(StorageError),
    /// Usually a merge has replaced it, and the catalogue names its successor.
    #[error("a split is missing")]
    Missing,
    /// Only a rebuild helps.
    #[error("a split is damaged: {0}")]
    Corrupt(&'static str),
    #[error("the search ran out of time")]
    Timeout,
    #[error("`interval` {0}")]
    TooManyBuckets(#[from] TooManyBuckets),
    #[error("the time of {sequence} cannot be read: {cause}")]
    UnreadableTime {
        sequence: Sequence,
        cause: jiff::Error,
    },
    #[error("the index failed: {0}")]
    Index(#[from] tantivy::TantivyError),
    #[error("the index's files failed: {0}")]
    Files(#[from] std::io::Error),
    #[error("work on the index broke off: {0}")]
    Aborted(#[from] tokio::task::JoinError),
}

impl From<StorageError> for SearchError {
    fn from(error: StorageError) -> Self {
        match error {
            StorageError::NotFound { .. } => Self::Missing,
            other => Self::Storage(other),
        }
    }
}

impl From<SearchError> for Problem {
    fn from(error: SearchError) -> Self {
        match error {
            SearchError::Store(error) => error.into(),
            SearchError::Storage(_) | SearchError::Missing | SearchError::Timeout => {
                Self::unavailable(error)
            }
            SearchError::TooManyBuckets(_) => {
                Self::bad_request("invalid_parameter", error.to_string())
            }
            _ => Self::internal(error),
        }
    }
}

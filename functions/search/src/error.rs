use uam_blobs::StorageError;
use uam_http::Problem;
use uam_store::StoreError;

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
    #[error(
        "`interval` gives {0} buckets, and a histogram's limit is {1}: lengthen it, or narrow the time"
    )]
    TooManyBuckets(i64, i64),
    #[error(
        "the counts do not fit one answer: lower `facetSize`, or ask for fewer facets or buckets"
    )]
    TooManyCounts,
    #[error("the time of {sequence} cannot be read: {cause}")]
    UnreadableTime {
        sequence: Sequence,
        cause: jiff::Error,
    },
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
            SearchError::Storage(_) | SearchError::Missing => Self::unavailable(error),
            SearchError::TooManyBuckets(..) | SearchError::TooManyCounts => {
                Self::bad_request("invalid_parameter", error.to_string())
            }
            _ => Self::internal(error),
        }
    }
}

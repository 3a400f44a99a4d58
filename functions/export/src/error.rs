use std::fmt::Display;

use uam_store::StoreError;

/// Why a step of a job did not happen.
#[derive(Debug, thiserror::Error)]
pub(crate) enum JobError {
    /// Another run moved the export on. Read its progress again.
    #[error("another run got there first")]
    Overtaken,
    #[error(
        "the table has been restored or copied, so job numbers may repeat; check the destination, \
         then rebind this export or make a new one (see the runbook)"
    )]
    Restored,
    /// The tenant can read this, and perhaps mend it.
    #[error("{0}")]
    Destination(String),
    /// The cause is for the operator: it may name the service's own resources.
    #[error("the service could not {doing}; its log has the cause")]
    Service { doing: &'static str, cause: String },
}

impl From<StoreError> for JobError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Changed => Self::Overtaken,
            other => could_not("use its table")(other),
        }
    }
}

pub(crate) fn could_not<E: Display>(doing: &'static str) -> impl Fn(E) -> JobError {
    move |cause| JobError::Service {
        doing,
        cause: format!("{cause:#}"),
    }
}

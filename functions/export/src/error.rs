use std::fmt::Display;

use uam_destination::DestinationError;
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
    /// The job cannot go on until the export is rebound.
    #[error("{0}")]
    Halted(String),
    #[error("{0}; nothing from there on is signed or delivered (see the runbook)")]
    Log(StoreError),
    /// The tenant can read this, and perhaps fix it.
    #[error(transparent)]
    Destination(#[from] DestinationError),
    /// The cause is for the operator: it may name the service's own resources.
    #[error("the service could not {doing}; its log has the cause")]
    Service { doing: &'static str, cause: String },
}

impl JobError {
    pub fn needs_a_person(&self) -> bool {
        matches!(self, Self::Restored | Self::Halted(_) | Self::Log(_))
    }
}

impl From<StoreError> for JobError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Changed => Self::Overtaken,
            StoreError::Damaged(_) | StoreError::Trimmed { .. } => Self::Log(error),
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

/// Named for what the caller can do about it. No message holds a secret.
#[derive(Debug, thiserror::Error)]
pub enum PlatformError {
    /// Ask for less.
    #[error("the result is too large: {0}")]
    TooLarge(String),
    /// Ask for less.
    #[error("reading a page did not finish in time")]
    TooSlow,
    /// Try again later.
    #[error("the warehouse did not start the statement in time")]
    NotStarted,
    /// Try again later.
    #[error("{0}")]
    Unavailable(String),
    /// Someone must fix the credentials, the grants or the settings.
    #[error("{0}")]
    Failed(String),
}

impl PlatformError {
    pub(super) fn unexpected(fault: impl std::fmt::Display) -> Self {
        Self::Failed(format!("the platform's answer cannot be used: {fault}"))
    }
}

pub(crate) type Result<T> = std::result::Result<T, PlatformError>;

//! How long the store tries again.

use std::time::Duration;

use uam_backoff::Backoff;

use crate::table::TableError;

pub(crate) fn backoff() -> Backoff {
    Backoff::within(Duration::from_secs(8))
}

/// Repeats a call that is safe to repeat, while its error is transient.
pub(crate) async fn retry<T, F>(call: impl Fn() -> F) -> Result<T, TableError>
where
    F: Future<Output = Result<T, TableError>>,
{
    backoff().retry(call, TableError::is_transient).await
}

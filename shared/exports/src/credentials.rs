//! Credentials are proved against the destination before they are kept, and kept only sealed.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;
use uam_backoff::Backoff;
use uam_destination::{Connect, Credentials, DestinationError, Location};
use uam_http::Problem;
use uam_keyring::{Sealed, Vault};
use uam_manifest::PROBE_TEXT;
use uam_outbound::EndpointPolicy;
use uam_store::Store;
use uam_tasks::{Kind, Name};

/// Leaves time to answer before the gateway gives up.
const PROBE_TIME: Duration = Duration::from_secs(15);

/// A first try that hangs must leave time for a second.
const FIRST_TRY_TIME: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Services {
    pub store: Store,
    pub vault: Arc<dyn Vault>,
    pub connector: Arc<dyn Connect>,
    pub endpoints: EndpointPolicy,
}

impl Services {
    pub(crate) async fn prove_and_seal(
        &self,
        name: Name<'_, impl Kind>,
        location: &Location,
        credentials: &Credentials,
    ) -> Result<Sealed, Problem> {
        let external_id = self.store.tenant(name.tenant).await?.external_id;
        let file = name.file(&uam_manifest::probe_name(&uam_store::random_hex(16)));
        let probe = || async {
            self.connector.vet(location, credentials).await?;
            let connection = self.connector.connect(location, credentials, &external_id);
            connection.await?.create(&file, PROBE_TEXT.into()).await
        };
        with_retries(probe).await.map_err(|cause| {
            let detail = format!("the test write failed: {cause}");
            Problem::invalid("connection_failed", detail)
        })?;
        let (label, plain) = (name.label(), credentials.to_bytes());
        let sealed = self.vault.seal(name.tenant, &label, &plain).await;
        sealed.map_err(Problem::unavailable)
    }
}

/// Repeats `probe` after a transient failure, for at most `PROBE_TIME`.
async fn with_retries<T, F>(probe: impl Fn() -> F) -> Result<T, DestinationError>
where
    F: Future<Output = Result<T, DestinationError>>,
{
    let silence =
        |_| DestinationError::transient(format!("no answer in {} s", PROBE_TIME.as_secs()));
    let mut first_limit = Some(FIRST_TRY_TIME);
    let attempt = || {
        let attempt = timeout(first_limit.take().unwrap_or(Duration::MAX), probe());
        async move { attempt.await.map_err(silence)? }
    };
    let tries = Backoff::REMOTE.retry(attempt, DestinationError::is_transient);
    timeout(PROBE_TIME, tries).await.map_err(silence)?
}

pub(super) fn invalid_destination(cause: impl Display) -> Problem {
    Problem::invalid("invalid_destination", cause.to_string())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_try_that_hangs_is_repeated_and_silence_has_an_end() {
        let silence = DestinationError::transient("no answer in 15 s");
        for (hangs, expected) in [(1, Ok(())), (2, Err(silence))] {
            let tries = Cell::new(0);
            let probe = || async {
                if tries.replace(tries.get() + 1) < hangs {
                    std::future::pending::<()>().await;
                }
                Ok(())
            };
            assert_eq!(with_retries(probe).await, expected);
        }
    }
}

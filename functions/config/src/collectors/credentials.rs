//! Credentials are proved against the platform before they are kept, and kept only sealed.

use std::fmt::Display;
use std::time::Duration;

use uam_collectors::platform::{Platform, Proof};
use uam_collectors::{Collector, CollectorName, Credentials, Source};
use uam_http::Problem;
use uam_keyring::{KeyringError, Sealed};

use crate::Config;

/// Leaves time to cancel the statements and answer before the gateway gives up.
const TEST_TIME: Duration = Duration::from_secs(15);

pub(super) async fn prove_and_seal(
    config: &Config,
    name: CollectorName<'_>,
    source: &Source,
    credentials: Credentials,
) -> Result<(Proof, Sealed), Problem> {
    let failed = |cause| {
        let detail = format!("the connection test failed: {cause}");
        Problem::invalid("connection_failed", detail)
    };
    let (label, plain) = (name.seal_label(source), credentials.to_bytes());
    let platform = Platform::new(source, credentials, &config.endpoints).map_err(failed)?;
    let proof = platform
        .test(config.store.now(), TEST_TIME)
        .await
        .map_err(failed)?;
    let sealed = config.vault.seal(name.tenant, &label, &plain).await;
    Ok((proof, sealed.map_err(Problem::unavailable)?))
}

pub(super) async fn open(
    config: &Config,
    name: CollectorName<'_>,
    collector: &Collector,
) -> Result<Credentials, Problem> {
    let label = name.seal_label(&collector.source);
    let opening = config
        .vault
        .open(name.tenant, &label, &collector.sealed_credentials);
    let plain = opening.await.map_err(|error| match error {
        KeyringError::DoesNotOpen => invalid_source(error),
        other => Problem::unavailable(other),
    })?;
    Credentials::from_bytes(&plain).map_err(Problem::internal)
}

pub(super) fn invalid_source(cause: impl Display) -> Problem {
    Problem::invalid("invalid_source", cause.to_string())
}

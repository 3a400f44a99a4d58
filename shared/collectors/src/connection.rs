//! Credentials are proved against the platform before they are kept, and kept only sealed.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use uam_http::Problem;
use uam_keyring::{KeyringError, Sealed, Vault};
use uam_outbound::EndpointPolicy;
use uam_platforms::{Credentials, OptionalStream, Platform, Proof, Source};
use uam_store::Store;
use uam_tasks::{Kind, Name};

use crate::settings::Collector;

/// Leaves time to cancel the statements and answer before the gateway gives up.
const TEST_TIME: Duration = Duration::from_secs(15);

#[derive(Clone)]
pub struct Services {
    pub store: Store,
    pub vault: Arc<dyn Vault>,
    pub endpoints: EndpointPolicy,
}

/// The setting that credentials are sealed for. It holds the address that they are sent to, so they
/// do not open for any other.
pub fn seal_label(collector: Name<'_, impl Kind>, source: &Source) -> String {
    format!("{}/{}", collector.label(), source.address())
}

impl Services {
    pub(super) async fn prove_and_seal(
        &self,
        name: Name<'_, impl Kind>,
        source: &Source,
        also: &BTreeSet<OptionalStream>,
        credentials: Credentials,
    ) -> Result<(Proof, Sealed), Problem> {
        let failed = |cause| {
            let detail = format!("the connection test failed: {cause}");
            Problem::invalid("connection_failed", detail)
        };
        let (label, plain) = (seal_label(name, source), credentials.to_bytes());
        let platform = Platform::new(source, credentials, &self.endpoints).map_err(failed)?;
        let proof = platform
            .also_collecting(also)
            .test(self.store.now(), TEST_TIME)
            .await
            .map_err(failed)?;
        let sealed = self.vault.seal(name.tenant, &label, &plain).await;
        Ok((proof, sealed.map_err(Problem::unavailable)?))
    }

    pub(super) async fn open(
        &self,
        name: Name<'_, impl Kind>,
        collector: &Collector,
    ) -> Result<Credentials, Problem> {
        let label = seal_label(name, &collector.source);
        let opening = self
            .vault
            .open(name.tenant, &label, &collector.sealed_credentials);
        let plain = opening.await.map_err(|error| match error {
            KeyringError::DoesNotOpen => invalid_source(error),
            other => Problem::unavailable(other),
        })?;
        Credentials::from_bytes(&plain).map_err(Problem::internal)
    }
}

pub(super) fn invalid_source(cause: impl Display) -> Problem {
    Problem::invalid("invalid_source", cause.to_string())
}

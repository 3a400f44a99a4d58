//! Credentials are proved against the destination before they are kept, and kept only sealed.

use std::fmt::Display;
use std::time::Duration;

use uam_destination::{Credentials, Location};
use uam_exports::ExportName;
use uam_http::Problem;
use uam_keyring::Sealed;

use crate::Config;

/// Leaves time to answer before the gateway gives up.
const PROBE_TIME: Duration = Duration::from_secs(15);

const PROBE_TEXT: &str = "uam wrote this file to test the connection. It can be deleted.\n";

pub(super) async fn prove_and_seal(
    config: &Config,
    name: ExportName<'_>,
    location: &Location,
    credentials: &Credentials,
) -> Result<Sealed, Problem> {
    let external_id = config.store.tenant(name.tenant).await?.external_id;
    let file = name.file(&uam_manifest::probe_name(&uam_store::random_hex(16)));
    let probe = async {
        config.connector.vet(location, credentials).await?;
        let connection = config
            .connector
            .connect(location, credentials, &external_id);
        connection.await?.create(&file, PROBE_TEXT.into()).await
    };
    let failed = |cause: &dyn Display| {
        let detail = format!("the test write failed: {cause}");
        Problem::invalid("connection_failed", detail)
    };
    match tokio::time::timeout(PROBE_TIME, probe).await {
        Ok(outcome) => outcome.map_err(|error| failed(&error))?,
        Err(_) => return Err(failed(&format!("no answer in {} s", PROBE_TIME.as_secs()))),
    };
    let (label, plain) = (name.label(), credentials.to_bytes());
    let sealed = config.vault.seal(name.tenant, &label, &plain).await;
    sealed.map_err(Problem::unavailable)
}

pub(super) fn invalid_destination(cause: impl Display) -> Problem {
    Problem::invalid("invalid_destination", cause.to_string())
}

use std::sync::Arc;

use axum::extract::FromRef;
use uam_destination::Connect;
use uam_keyring::{Signer, Vault};
use uam_outbound::EndpointPolicy;
use uam_store::Store;

#[derive(Clone)]
pub struct Config {
    pub store: Store,
    pub vault: Arc<dyn Vault>,
    /// Only asked for its public key.
    pub signer: Arc<dyn Signer>,
    pub connector: Arc<dyn Connect>,
    pub endpoints: EndpointPolicy,
}

impl FromRef<Config> for Store {
    fn from_ref(config: &Config) -> Self {
        config.store.clone()
    }
}

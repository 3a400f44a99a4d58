use std::sync::Arc;

use axum::extract::FromRef;
use uam_keyring::Vault;
use uam_outbound::EndpointPolicy;
use uam_store::Store;

/// What the routes need.
#[derive(Clone)]
pub struct Services {
    pub store: Store,
    pub vault: Arc<dyn Vault>,
    pub endpoints: EndpointPolicy,
}

impl FromRef<Services> for Store {
    fn from_ref(services: &Services) -> Self {
        services.store.clone()
    }
}

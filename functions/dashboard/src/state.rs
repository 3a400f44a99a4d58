use std::sync::Arc;

use axum::extract::FromRef;
use uam_keyring::Vault;
use uam_outbound::EndpointPolicy;
use uam_store::Store;

use crate::public_url::PublicUrl;

#[derive(Clone)]
pub struct Dashboard {
    pub store: Store,
    pub vault: Arc<dyn Vault>,
    pub endpoints: EndpointPolicy,
    pub public_url: PublicUrl,
}

impl FromRef<Dashboard> for Store {
    fn from_ref(dashboard: &Dashboard) -> Self {
        dashboard.store.clone()
    }
}

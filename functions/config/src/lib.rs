//! Manages a tenant's exports, keys, collectors and registry.

mod keys;
mod public_key;
mod registry;
mod rejections;
mod service;

use std::sync::Arc;

use axum::Router;
use axum::extract::FromRef;
use uam_collectors::Collector;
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

pub fn router(config: Config) -> Router {
    let Config {
        store,
        vault,
        connector,
        endpoints,
        ..
    } = config.clone();
    let collectors = uam_collectors::Services {
        store: store.clone(),
        vault: vault.clone(),
        endpoints: endpoints.clone(),
    };
    let exports = uam_exports::Services {
        store: store.clone(),
        vault,
        connector,
        endpoints,
    };
    service::routes()
        .merge(public_key::routes())
        .merge(keys::routes())
        .merge(rejections::routes())
        .merge(registry::routes())
        .with_state(config)
        .merge(uam_exports::routes(store.clone(), exports))
        .merge(uam_tasks::routes::<Collector>(store, collectors))
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    service::openapi()
        .merge_from(public_key::openapi())
        .merge_from(uam_exports::openapi())
        .merge_from(keys::openapi())
        .merge_from(rejections::openapi())
        .merge_from(uam_tasks::openapi::<Collector>())
        .merge_from(registry::openapi())
}

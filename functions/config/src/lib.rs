//! Manages a tenant's exports, keys, collectors and registry.

mod collectors;
mod exports;
mod keys;
mod paging;
mod public_key;
mod registry;
mod rejections;
mod service;

use std::sync::Arc;

use axum::Router;
use axum::extract::FromRef;
use uam_destination::{Connect, EndpointPolicy};
use uam_keyring::{Signer, Vault};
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
    service::routes()
        .merge(public_key::routes())
        .merge(exports::routes())
        .merge(keys::routes())
        .merge(rejections::routes())
        .merge(collectors::routes())
        .merge(registry::routes())
        .with_state(config)
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    service::openapi()
        .merge_from(public_key::openapi())
        .merge_from(exports::openapi())
        .merge_from(keys::openapi())
        .merge_from(rejections::openapi())
        .merge_from(collectors::openapi())
        .merge_from(registry::openapi())
}

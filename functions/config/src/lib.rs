//! Manages a tenant's exports, collectors, monitors, channels, keys and registry.

mod keys;
mod public_key;
mod registry;
mod rejections;
mod service;
mod state;

use axum::Router;
use uam_collectors::Collector;

pub use state::Config;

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
    let monitors = uam_monitors::Services {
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
        .merge(uam_monitors::routes(monitors))
        .merge(uam_exports::routes(store.clone(), exports))
        .merge(uam_tasks::routes::<Collector>(store, collectors))
}

pub fn openapi() -> utoipa::openapi::OpenApi {
    service::openapi()
        .merge_from(public_key::openapi())
        .merge_from(uam_exports::openapi())
        .merge_from(keys::openapi())
        .merge_from(rejections::openapi())
        .merge_from(uam_collectors::openapi())
        .merge_from(uam_monitors::openapi())
        .merge_from(registry::openapi())
}

use std::sync::Arc;

use uam_collect::Collection;
use uam_runtime::Metrics;
use uam_store::TaskKind;
use uam_tasks::Workers;

use super::Parts;

pub(super) fn workers(parts: &Parts) -> anyhow::Result<Workers> {
    let (store, vault) = (parts.store.clone(), parts.vault.clone());
    let collection = Collection::new(store, vault, parts.endpoints.clone(), Metrics::default());
    Ok(vec![(TaskKind::Collect, Arc::new(collection))])
}

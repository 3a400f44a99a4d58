use std::sync::Arc;

use axum::Router;
use jiff::SignedDuration;
use uam_runtime::Metrics;
use uam_search::{Indexer, Limits};
use uam_store::TaskKind;
use uam_tasks::Workers;

use super::Parts;

/// Shorter than on AWS, since here a run costs nothing.
const INDEX_INTERVAL: SignedDuration = SignedDuration::from_secs(10);

pub(super) fn mount(parts: &Parts) -> anyhow::Result<(Router, Workers)> {
    let (store, storage) = (parts.store.clone(), parts.storage.clone());
    let router = uam_search::router(store.clone(), storage.clone(), Limits::from_env()?);
    let indexer = Indexer::new(store, storage, Metrics::default(), INDEX_INTERVAL);
    Ok((router, vec![(TaskKind::Index, Arc::new(indexer))]))
}

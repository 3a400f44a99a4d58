use std::sync::Arc;

use jiff::SignedDuration;
use uam_monitor::{Evaluator, Notifier, dashboard_from_env};
use uam_runtime::Metrics;
use uam_store::TaskKind;
use uam_tasks::Workers;

use super::Parts;

/// Shorter than on AWS, since here a run costs nothing.
const PACE: SignedDuration = SignedDuration::from_secs(5);

pub(super) fn workers(parts: &Parts) -> anyhow::Result<Workers> {
    let (store, storage) = (parts.store.clone(), parts.storage.clone());
    let evaluator = Evaluator::new(store.clone(), storage, Metrics::default(), PACE);
    let notifier = Notifier {
        store,
        vault: parts.vault.clone(),
        post: Arc::new(parts.endpoints.clone()),
        dashboard: dashboard_from_env()?,
        metrics: Metrics::default(),
    };
    Ok(vec![
        (TaskKind::Monitor, Arc::new(evaluator)),
        (TaskKind::Notify, Arc::new(notifier)),
    ])
}

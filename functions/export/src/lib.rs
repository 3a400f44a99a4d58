//! Delivers each export's events, and applies retention.
//!
//! A job is prepared in the service's own storage, committed with one conditional write, and then
//! delivered create-only. A run that dies at any point leaves something that the next can finish.

mod deliver;
mod encode;
mod error;
mod prepare;
mod retention;
mod run;
mod staging;

use std::sync::Arc;

use uam_blobs::Storage;
use uam_destination::Connect;
use uam_keyring::{Signer, Vault};
use uam_runtime::Metrics;
use uam_store::{Store, TaskKind};
use uam_tasks::Workers;

#[derive(Clone)]
pub struct Exporter {
    pub store: Store,
    pub staging: Arc<dyn Storage>,
    pub vault: Arc<dyn Vault>,
    pub signer: Arc<dyn Signer>,
    pub connector: Arc<dyn Connect>,
    pub metrics: Metrics,
    pub tuning: Tuning,
}

/// What may differ from one run to the next without harm.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// A job ends once its files reach this size. It bounds the exporter's memory.
    pub job_bytes: usize,
    pub gzip_level: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            job_bytes: 32 * 1024 * 1024,
            gzip_level: 3,
        }
    }
}

pub fn workers(exporter: Exporter) -> Workers {
    let retention = retention::Retention(exporter.store.clone());
    vec![
        (TaskKind::Export, Arc::new(exporter)),
        (TaskKind::Retention, Arc::new(retention)),
    ]
}

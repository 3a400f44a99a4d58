//! The stored registry of data sources and users, and the events that are enriched from it.

mod changes;
mod convert;
mod layout;
mod plan;
mod reading;
mod settings;
mod sync;
mod synced;

pub use changes::{Bulk, Loaded, MAX_BULK_BYTES, MAX_BULK_ENTRIES};
pub use convert::{Conversion, Converted, Outcome, RecordTexts, conversion_bytes};
pub use layout::{Entry, Kind, Settings};
pub use reading::{Layer, Listing, Page};
pub use settings::SettingsChange;
pub use sync::{Listed, RegistrySync, SyncCounts};

use uam_store::{Store, StoreError};

/// One tenant's registry.
pub struct Registry<'a> {
    store: &'a Store,
    tenant: &'a str,
}

impl<'a> Registry<'a> {
    pub fn new(store: &'a Store, tenant: &'a str) -> Self {
        Self { store, tenant }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum RegistryError {
    #[error("{0}")]
    Invalid(String),
    /// The entry, or one of its accounts, is already registered.
    #[error("{0}")]
    Conflict(String),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error(transparent)]
    Store(#[from] StoreError),
}

type Result<T> = std::result::Result<T, RegistryError>;

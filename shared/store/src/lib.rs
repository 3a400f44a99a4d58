//! The log, tenants, keys and the schedule, written once over a narrow [`table::Table`].

mod audit;
mod backoff;
mod cache;
mod document;
mod error;
mod health;
mod keys;
mod layout;
pub mod log;
mod random;
mod rejections;
mod schedule;
pub mod table;
mod tenants;

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

pub use audit::{Author, Change};
pub use document::Stored;
pub use error::{Damage, Fault, Result, StoreError};
pub use health::Trouble;
pub use keys::{ApiKey, Scope};
pub use random::random_hex;
pub use rejections::Rejection;
pub use schedule::{Lease, Next, Task, TaskKind};
pub use tenants::Tenant;

pub const DEFAULT_RETENTION_DAYS: u16 = 90;

/// Gives the time of day. Nothing that must not be lost depends on it being right.
pub type Clock = Arc<dyn Fn() -> Timestamp + Send + Sync>;

/// Everything the service keeps. Clones share their caches.
#[derive(Clone)]
pub struct Store {
    table: Arc<dyn table::Table>,
    clock: Clock,
    retention: SignedDuration,
    keys: Arc<cache::Cache<keys::StoredKey>>,
    tenants: Arc<cache::Cache<Tenant>>,
    lanes: Arc<log::LanePool>,
    chains: Option<Arc<log::Chains>>,
    health: Arc<health::Health>,
    rejection_budget: Arc<rejections::Budget>,
}

impl Store {
    /// An operator's store. Without [`Self::with_chains`] it can do all but read the log, and
    /// appends only the events of its own changes to API keys.
    pub fn new(table: Arc<dyn table::Table>) -> Self {
        Self {
            table,
            clock: Arc::new(Timestamp::now),
            retention: days(DEFAULT_RETENTION_DAYS),
            keys: Arc::default(),
            tenants: Arc::default(),
            lanes: Arc::default(),
            chains: None,
            health: Arc::default(),
            rejection_budget: Arc::default(),
        }
    }

    #[must_use]
    pub fn with_chains(self, files: Arc<dyn log::ChainFiles>) -> Self {
        let chains = Some(Arc::new(log::Chains::new(files)));
        Self { chains, ..self }
    }

    #[must_use]
    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    #[must_use]
    pub fn with_retention_days(self, count: u16) -> Self {
        let retention = days(count);
        Self { retention, ..self }
    }

    pub fn now(&self) -> Timestamp {
        (self.clock)()
    }

    pub fn retention(&self) -> SignedDuration {
        self.retention
    }

    /// Changes when the table is restored from a backup.
    pub async fn table_identity(&self) -> Result<String> {
        Ok(backoff::retry(|| self.table.identity()).await?)
    }
}

const fn days(count: u16) -> SignedDuration {
    SignedDuration::from_hours(24 * count as i64)
}

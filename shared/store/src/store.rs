//! The table, the clock and what a process remembers. The other files add what can be done with them.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use tokio::sync::Notify;

use crate::api_key::StoredKey;
use crate::backoff::retry;
use crate::bursts::Arrivals;
use crate::cache::Cache;
use crate::error::Result;
use crate::health::Health;
use crate::log::{ChainFiles, Chains, LanePool};
use crate::rate_limit::RateLimit;
use crate::table::Table;
use crate::tenant::Tenant;

pub const DEFAULT_RETENTION_DAYS: u16 = 90;

/// Gives the time of day. Nothing that must not be lost depends on it being right.
pub type Clock = Arc<dyn Fn() -> Timestamp + Send + Sync>;

/// Everything the service keeps. Clones share their caches.
#[derive(Clone)]
pub struct Store {
    pub(crate) table: Arc<dyn Table>,
    pub(crate) clock: Clock,
    pub(crate) retention: SignedDuration,
    pub(crate) keys: Arc<Cache<StoredKey>>,
    pub(crate) tenants: Arc<Cache<Tenant>>,
    pub(crate) lanes: Arc<LanePool>,
    pub(crate) chains: Option<Arc<Chains>>,
    pub(crate) arrivals: Arc<Arrivals>,
    pub(crate) replanned: Arc<Notify>,
    pub(crate) health: Arc<Health>,
    pub(crate) rejection_limit: Arc<RateLimit>,
    pub(crate) refusal_limit: Arc<RateLimit>,
    pub(crate) audited_reads: Arc<Cache<bool>>,
}

impl Store {
    /// An operator's store. Without [`Self::with_chains`] it can do all but read the log, and
    /// appends only the events of its own changes to API keys.
    pub fn new(table: Arc<dyn Table>) -> Self {
        Self {
            table,
            clock: Arc::new(Timestamp::now),
            retention: days(DEFAULT_RETENTION_DAYS),
            keys: Arc::default(),
            tenants: Arc::default(),
            lanes: Arc::default(),
            chains: None,
            arrivals: Arc::default(),
            replanned: Arc::default(),
            health: Arc::default(),
            rejection_limit: Arc::default(),
            refusal_limit: Arc::default(),
            audited_reads: Arc::default(),
        }
    }

    #[must_use]
    pub fn with_chains(self, files: Arc<dyn ChainFiles>) -> Self {
        let chains = Some(Arc::new(Chains::new(files)));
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
        Ok(retry(|| self.table.identity()).await?)
    }
}

pub(crate) const fn days(count: u16) -> SignedDuration {
    SignedDuration::from_hours(24 * count as i64)
}

//! The events past the index's position, indexed in memory and kept for the next search.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout_at};
use uam_store::Store;
use uam_store::log::{Log, Position};

use crate::backlog::StepBudget;
use crate::error::SearchError;
use crate::split::{self, Split};
use crate::watermark::Watermark;
use crate::{backlog, merge_policy};

const MAX_TENANTS: usize = 16;
/// Past this a tenant's tail is not read further, and the indexer has to catch up.
const MAX_BYTES: u64 = 32 << 20;
/// Past this for all tenants together, the tails of those that searched longest ago are dropped.
const MAX_TOTAL_BYTES: u64 = 2 * MAX_BYTES;
/// A tail is read in steps. Only so many run at once, whatever the number of searches.
const CONCURRENT_STEPS: usize = 2;
const STEP_WRITER_BYTES: usize = 16 << 20;

type SharedTail = Arc<tokio::sync::Mutex<Tail>>;

pub(crate) struct Tails {
    /// The tails of the tenants that searched last, the latest first.
    cached: Mutex<VecDeque<CachedTail>>,
    permits: Arc<Semaphore>,
}

struct CachedTail {
    tenant: String,
    tail: SharedTail,
    bytes: u64,
}

impl Default for Tails {
    fn default() -> Self {
        Self {
            cached: Mutex::default(),
            permits: Arc::new(Semaphore::new(CONCURRENT_STEPS)),
        }
    }
}

/// Splits that may also hold events from before the position that was asked for.
#[derive(Default)]
pub(crate) struct TailSplits {
    pub splits: Vec<Arc<Split>>,
    pub is_complete: bool,
}

impl Tails {
    pub async fn read(
        &self,
        store: &Store,
        tenant: &str,
        from: &Position,
        heads: &Position,
        deadline: Instant,
    ) -> Result<TailSplits, SearchError> {
        let tail = self.of(tenant);
        // Another search may be reading it, up to a deadline of its own.
        let mut tail = tail.lock().await;
        tail.start_at(from);
        while tail.position.events_until(heads) > 0
            && tail.bytes() < MAX_BYTES
            && let Some(permit) = self.permit(deadline).await
        {
            let has_grown = tail
                .extend(store.log(tenant), heads, deadline, permit)
                .await?;
            self.set_size(tenant, tail.bytes());
            // Merging only saves later searches time, so it may not cost this one its own.
            if let Some(permit) = self.permit(deadline).await {
                timeout_at(deadline, tail.merge(permit))
                    .await
                    .unwrap_or(Ok(()))?;
            }
            if !has_grown || Instant::now() >= deadline {
                break;
            }
        }
        self.set_size(tenant, tail.bytes());
        Ok(TailSplits {
            splits: splits(&tail.chunks),
            is_complete: tail.position.events_until(heads) == 0,
        })
    }

    async fn permit(&self, deadline: Instant) -> Option<OwnedSemaphorePermit> {
        let permit = timeout_at(deadline, Arc::clone(&self.permits).acquire_owned());
        permit.await.ok()?.ok()
    }

    fn of(&self, tenant: &str) -> SharedTail {
        let mut tails = self.cached();
        let known = tails.iter().position(|cached| cached.tenant == tenant);
        let known = known.and_then(|index| tails.remove(index));
        let cached = known.unwrap_or_else(|| CachedTail {
            tenant: tenant.to_owned(),
            tail: SharedTail::default(),
            bytes: 0,
        });
        let tail = Arc::clone(&cached.tail);
        tails.push_front(cached);
        tails.truncate(MAX_TENANTS);
        tail
    }

    fn set_size(&self, tenant: &str, bytes: u64) {
        let mut tails = self.cached();
        if let Some(cached) = tails.iter_mut().find(|cached| cached.tenant == tenant) {
            cached.bytes = bytes;
        }
        while tails.len() > 1
            && tails.iter().map(|cached| cached.bytes).sum::<u64>() > MAX_TOTAL_BYTES
        {
            tails.pop_back();
        }
    }

    fn cached(&self) -> MutexGuard<'_, VecDeque<CachedTail>> {
        self.cached.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Holds every event after `start` up to `position`. It is whole at each `await`.
#[derive(Default)]
struct Tail {
    start: Watermark,
    position: Position,
    chunks: Vec<Chunk>,
}

struct Chunk {
    split: Arc<Split>,
    through: Watermark,
}

fn splits(chunks: &[Chunk]) -> Vec<Arc<Split>> {
    chunks.iter().map(|chunk| chunk.split.clone()).collect()
}

impl Tail {
    fn start_at(&mut self, from: &Position) {
        let start = Watermark::from(from);
        if !start.has_reached(&self.start) {
            // A rebuild has moved the index back.
            *self = Self::default();
        }
        self.chunks
            .retain(|chunk| !start.has_reached(&chunk.through));
        self.position = self.position.or_further(from);
        self.start = start;
    }

    fn bytes(&self) -> u64 {
        self.sizes().sum()
    }

    fn sizes(&self) -> impl Iterator<Item = u64> {
        self.chunks.iter().map(|chunk| chunk.split.bytes())
    }

    /// False if there was nothing to add.
    async fn extend(
        &mut self,
        log: Log<'_>,
        heads: &Position,
        deadline: Instant,
        permit: OwnedSemaphorePermit,
    ) -> Result<bool, SearchError> {
        let budget = StepBudget {
            writer_bytes: STEP_WRITER_BYTES,
            deadline,
            _permit: Some(permit),
        };
        let Some((split, position)) = backlog::index(log, &self.position, heads, budget).await?
        else {
            return Ok(false);
        };
        self.chunks.push(Chunk {
            split: Arc::new(Split::in_memory(split.bytes)?),
            through: Watermark::from(&position),
        });
        self.position = position;
        Ok(true)
    }

    async fn merge(&mut self, permit: OwnedSemaphorePermit) -> Result<(), SearchError> {
        let Some(run) = merge_policy::choose(&Vec::from_iter(self.sizes())) else {
            return Ok(());
        };
        let splits = splits(&self.chunks[run.clone()]);
        let (start, through) = (self.start.clone(), self.chunks[run.end - 1].through.clone());
        let merged = spawn_blocking(move || {
            let _permit = permit;
            split::merge(&splits, &start)
        })
        .await??;
        let merged = merged.map(|merged| Split::in_memory(merged.bytes).map(Arc::new));
        let chunk = merged.transpose()?.map(|split| Chunk { split, through });
        self.chunks.splice(run, chunk);
        Ok(())
    }
}

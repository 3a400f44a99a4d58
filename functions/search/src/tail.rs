//! The events past the index's position, indexed in memory and kept for the next search.

use std::collections::VecDeque;
use std::io::Cursor;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout_at};
use uam_runtime::Priority;
use uam_store::log::{Log, Position};
use uam_store::{Store, random_hex};

use crate::backlog::StepBudget;
use crate::error::SearchError;
use crate::split::{self, Summary};
use crate::watermark::Watermark;
use crate::{backlog, merge_policy};

const MAX_TENANTS: usize = 16;
/// Past this a tenant's tail is not read further back, and the indexer has to catch up.
const MAX_BYTES: u64 = 32 << 20;
/// Past this for all tenants together, the tails of those that searched longest ago are dropped.
const MAX_TOTAL_BYTES: u64 = 3 * MAX_BYTES;
/// A tail is read in steps. Only so many run at once, whatever the number of searches.
const CONCURRENT_STEPS: usize = 2;
const STEP_WRITER_BYTES: usize = 16 << 20;
const STEP_EVENTS: u64 = 8192;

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
    pub chunks: Vec<Chunk>,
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
        tail.reach(from, heads);
        while let Some((_, end)) = tail.gaps.last()
            && (tail.bytes() < MAX_BYTES || (*end == tail.end && tail.bytes() < 2 * MAX_BYTES))
            && let Some(permit) = self.permit(deadline).await
        {
            tail.fill_newest_gap(store.log(tenant), deadline, permit)
                .await?;
            self.set_size(tenant, tail.bytes());
            if Instant::now() >= deadline {
                break;
            }
            // Merging only saves later searches time, so it may not cost this one its own.
            if let Some(permit) = self.permit(deadline).await {
                timeout_at(deadline, tail.merge(permit))
                    .await
                    .unwrap_or(Ok(()))?;
            }
        }
        self.set_size(tenant, tail.bytes());
        Ok(TailSplits {
            chunks: tail.chunks.clone(),
            is_complete: tail.gaps.is_empty(),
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

/// Holds every event after `start` up to `end`, except in its gaps. It is whole at each `await`.
#[derive(Default)]
struct Tail {
    start: Watermark,
    end: Position,
    /// Stretches that are not read yet, the newest last.
    gaps: Vec<(Position, Position)>,
    chunks: Vec<Chunk>,
}

#[derive(Clone)]
pub(crate) struct Chunk {
    pub name: Arc<str>,
    pub bytes: Bytes,
    pub summary: Summary,
    through: Watermark,
}

impl Chunk {
    fn new(bytes: Bytes, summary: Summary, through: Watermark) -> Self {
        let name = random_hex(16).into();
        Self {
            name,
            bytes,
            summary,
            through,
        }
    }
}

impl Tail {
    fn reach(&mut self, from: &Position, heads: &Position) {
        let start = Watermark::from(from);
        // A rebuild has moved the index back, or there is no room for what is newest.
        if !start.has_reached(&self.start)
            || (self.bytes() >= 2 * MAX_BYTES && self.end.events_until(heads) > 0)
        {
            *self = Self::default();
        }
        self.chunks
            .retain(|chunk| !start.has_reached(&chunk.through));
        let end = self.end.or_further(heads);
        self.gaps
            .push((std::mem::replace(&mut self.end, end.clone()), end));
        self.gaps.retain_mut(|(start, end)| {
            *start = start.or_further(from);
            start.events_until(end) > 0
        });
        self.start = start;
    }

    fn bytes(&self) -> u64 {
        self.chunks.iter().map(|chunk| chunk.summary.bytes()).sum()
    }

    /// Reads the gap's last stretch, or at least that stretch's first entry.
    async fn fill_newest_gap(
        &mut self,
        log: Log<'_>,
        deadline: Instant,
        permit: OwnedSemaphorePermit,
    ) -> Result<(), SearchError> {
        let Some((start, end)) = self.gaps.last().cloned() else {
            return Ok(());
        };
        let middle = match start.events_until(&end) > STEP_EVENTS {
            true => log.rewind(&start, &end, STEP_EVENTS).await?,
            false => start.clone(),
        };
        let budget = StepBudget {
            writer_bytes: STEP_WRITER_BYTES,
            deadline,
            priority: Priority::Usual,
            _permit: Some(permit),
        };
        let split = backlog::index(log, &middle, &end, budget).await?;
        self.gaps.pop();
        let reached = split.as_ref().map_or(&end, |split| &split.end).clone();
        let left = [(start, middle), (reached, end)].into_iter();
        self.gaps
            .extend(left.filter(|(start, end)| start.events_until(end) > 0));
        let chunk =
            split.map(|split| Chunk::new(split.bytes, split.summary, Watermark::from(&split.end)));
        self.chunks.extend(chunk);
        Ok(())
    }

    async fn merge(&mut self, permit: OwnedSemaphorePermit) -> Result<(), SearchError> {
        // Unmerged, a long tail's full steps cost little, and leave as soon as the index has them.
        let is_small = |chunk: &&Chunk| chunk.summary.events < STEP_EVENTS / 2;
        let first = self.chunks.len() - self.chunks.iter().rev().take_while(is_small).count();
        let Some(run) =
            merge_policy::choose(self.chunks[first..].iter().map(|chunk| &chunk.summary))
        else {
            return Ok(());
        };
        let (run, start) = (first + run.start..first + run.end, self.start.clone());
        let chunks = &self.chunks[run.clone()];
        let through = chunks.iter().fold(Watermark::default(), |far, chunk| {
            far.or_further(&chunk.through)
        });
        let splits = chunks
            .iter()
            .map(|chunk| (Cursor::new(chunk.bytes.clone()), chunk.summary))
            .collect();
        let merged = spawn_blocking(move || {
            let _permit = permit;
            split::merge(splits, &start, Vec::new())
        });
        let chunk = merged
            .await??
            .map(|(bytes, summary)| Chunk::new(bytes.into(), summary, through));
        self.chunks.splice(run, chunk);
        Ok(())
    }
}

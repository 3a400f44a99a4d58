//! The background work: drop what has expired, merge, index what is new, and clean up.
//!
//! Each step reads the catalogue, stores at most one split, and commits on condition that the
//! catalogue has not changed. Dying in between leaves only a file that a later run deletes.

use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use futures::future::try_join_all;
use jiff::SignedDuration;
use tokio::sync::Mutex;
use tokio::task::spawn_blocking;
use tokio::time::Instant;
use uam_runtime::Metrics;
use uam_storage::Storage;
use uam_store::log::Position;
use uam_store::{Next, Store, StoreError, Task, TaskKind};
use uam_tasks::Worker;

use crate::backlog::StepBudget;
use crate::catalog::{Snapshot, SplitRecord};
use crate::error::SearchError;
use crate::split::{self, NewSplit};
use crate::watermark::Watermark;
use crate::{backlog, cache, merge_policy};

const MAX_INTERVAL: SignedDuration = SignedDuration::from_hours(6);
/// Expired events are hidden at once. A split with only a few is rewritten no more often than this.
const PURGE_INTERVAL: SignedDuration = SignedDuration::from_hours(24);
const MAX_WRITER_BYTES: usize = 64 << 20;

/// Runs each tenant's `index` task.
pub struct Indexer {
    store: Store,
    storage: Arc<dyn Storage>,
    metrics: Metrics,
    /// Between runs while events keep coming.
    interval: SignedDuration,
    /// Tenants take turns, a step each, so that memory does not grow with their number.
    step_lock: Mutex<()>,
}

#[async_trait]
impl Worker for Indexer {
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next> {
        match self.work(&task.tenant, deadline).await {
            Ok(next) => Ok(next),
            // A rebuild, retention or another run came between.
            Err(SearchError::Store(StoreError::Changed | StoreError::Trimmed { .. })) => {
                Ok(Next::At(self.store.now()))
            }
            Err(error) => {
                let about = [("tenant", task.tenant.as_str())];
                self.metrics.record(&[("IndexFailures", 1.0)], &about);
                Err(error.into())
            }
        }
    }
}

impl Indexer {
    pub fn new(
        store: Store,
        storage: Arc<dyn Storage>,
        metrics: Metrics,
        interval: SignedDuration,
    ) -> Self {
        Self {
            store,
            storage,
            metrics,
            interval,
            step_lock: Mutex::default(),
        }
    }

    async fn work(&self, tenant: &str, deadline: Instant) -> Result<Next, SearchError> {
        let log = self.store.log(tenant);
        let indexed = Snapshot::load(&self.store, tenant).await?;
        let heads = log.heads().await?;
        let heads = log.check_end(&indexed.catalog.position, &heads).await?;
        loop {
            let _guard = self.step_lock.lock().await;
            let snapshot = Snapshot::load(&self.store, tenant).await?;
            match self.step(&snapshot, &heads, deadline).await {
                Ok(Step::Changed) => {}
                Ok(Step::NothingLeft) => return Ok(self.next_run(&snapshot)),
                Ok(Step::Timeout) => return Ok(Next::At(self.store.now())),
                // If it is missing because another run replaced it, the reset's condition fails.
                Err(error @ (SearchError::Missing | SearchError::Corrupt(_))) => {
                    snapshot.reset(&self.store).await?;
                    tracing::error!(tenant, "rebuilding the index");
                    return Err(error);
                }
                Err(error) => return Err(error),
            }
        }
    }

    async fn step(
        &self,
        snapshot: &Snapshot,
        heads: &Position,
        deadline: Instant,
    ) -> Result<Step, SearchError> {
        if !snapshot.is_usable() {
            snapshot.reset(&self.store).await?;
            return Ok(Step::Changed);
        }
        if Instant::now() >= deadline {
            self.sweep(snapshot).await?;
            return Ok(Step::Timeout);
        }
        let (log, catalog) = (self.store.log(&snapshot.tenant), &snapshot.catalog);
        // Merging comes first, or a long backlog would fill the catalogue with small splits.
        let floor = log.floor().await?;
        // The catalogue is behind the floor only if its hold was lost, as in a restore.
        let (start, floor) = (catalog.position.or_further(&floor), Watermark::from(&floor));
        let sizes: Vec<u64> = catalog.splits.iter().map(|split| split.bytes).collect();
        if let Some(run) = self
            .due_for_purge(snapshot, &floor)
            .or(merge_policy::choose(&sizes))
        {
            self.rewrite(snapshot, run, floor).await?;
            return Ok(Step::Changed);
        }
        let budget = StepBudget {
            writer_bytes: MAX_WRITER_BYTES,
            deadline,
            _permit: None,
        };
        if let Some((split, position)) = backlog::index(log, &start, heads, budget).await? {
            let mut next = catalog.clone();
            next.splits.push(
                self.put(snapshot, split, Watermark::from(&position))
                    .await?,
            );
            (next.position, next.advanced_at) = (position, self.store.now());
            snapshot.commit(&self.store, next).await?;
            return Ok(Step::Changed);
        }
        self.sweep(snapshot).await?;
        Ok(Step::NothingLeft)
    }

    fn due_for_purge(&self, snapshot: &Snapshot, floor: &Watermark) -> Option<Range<usize>> {
        let catalog = &snapshot.catalog;
        let long_ago = self.store.now() - PURGE_INTERVAL;
        let is_due = |(split, kept): (&SplitRecord, u64)| {
            let expired = split.events.saturating_sub(kept);
            expired * 4 >= split.events || (expired > 0 && split.written_at <= long_ago)
        };
        let mut splits = catalog.splits.iter().zip(catalog.kept_events(floor));
        splits.position(is_due).map(|index| index..index + 1)
    }

    /// Replaces a run of splits with one that holds their events above `floor`, if any are.
    async fn rewrite(
        &self,
        snapshot: &Snapshot,
        run: Range<usize>,
        floor: Watermark,
    ) -> Result<(), SearchError> {
        let mut next = snapshot.catalog.clone();
        let kept = next.kept_events(&floor);
        let mut downloads = Vec::new();
        for index in run.clone().filter(|&index| kept[index] > 0) {
            downloads.push(cache::download(&*self.storage, &next.splits[index]));
        }
        let splits = try_join_all(downloads).await?;
        let through = next.splits[run.end - 1].through.clone();
        let record = match spawn_blocking(move || split::merge(&splits, &floor)).await?? {
            Some(merged) => Some(self.put(snapshot, merged, through).await?),
            None => None,
        };
        next.splits.splice(run, record);
        Ok(snapshot.commit(&self.store, next).await?)
    }

    async fn put(
        &self,
        snapshot: &Snapshot,
        split: NewSplit,
        through: Watermark,
    ) -> Result<SplitRecord, SearchError> {
        let record = snapshot.record(&split, through, self.store.now());
        self.storage.put(&record.name, split.bytes.into()).await?;
        Ok(record)
    }

    /// Deletes replaced and orphaned splits, and makes sure that the listed ones exist.
    async fn sweep(&self, snapshot: &Snapshot) -> Result<(), SearchError> {
        let names = self.storage.list(&snapshot.folder()).await?;
        // Only then does the listing belong to this catalogue.
        if !snapshot.is_same_as(&Snapshot::load(&self.store, &snapshot.tenant).await?) {
            return Err(StoreError::Changed.into());
        }
        for name in &names {
            // One of a later generation is left from before the table was restored.
            if snapshot
                .unlisted_generation(name)
                .is_some_and(|generation| generation.is_ne())
            {
                self.storage.delete(name).await?;
            }
        }
        let mut splits = snapshot.catalog.splits.iter();
        match splits.all(|split| names.contains(&split.name)) {
            true => Ok(()),
            false => Err(SearchError::Missing),
        }
    }

    /// The longer a tenant has been quiet, the longer the pause. A search ends it if need be.
    fn next_run(&self, snapshot: &Snapshot) -> Next {
        let now = self.store.now();
        let pause = now.duration_since(snapshot.catalog.advanced_at) / 4;
        if pause <= self.interval {
            let task = Task::for_tenant(TaskKind::Index, &snapshot.tenant);
            return Next::on_the_clock(&task, now, self.interval);
        }
        Next::At(now + pause.min(MAX_INTERVAL))
    }
}

enum Step {
    Changed,
    NothingLeft,
    Timeout,
}

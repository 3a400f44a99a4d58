//! The background work: drop what has expired, merge, index what is new, and clean up.
//!
//! Each step reads the catalogue, stores at most one split, and commits on condition that the
//! catalogue has not changed. Dying in between leaves only a file that a later run deletes.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::BufWriter;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use async_trait::async_trait;
use futures::future::try_join_all;
use jiff::SignedDuration;
use tokio::sync::Mutex;
use tokio::task::spawn_blocking;
use tokio::time::Instant;
use uam_blobs::Storage;
use uam_runtime::{Metrics, Priority};
use uam_store::log::Position;
use uam_store::{Next, Store, StoreError, Task, TaskKind};
use uam_tasks::Worker;

use crate::backlog::StepBudget;
use crate::catalog::{Lists, Snapshot, SplitRecord};
use crate::error::SearchError;
use crate::split::Summary;
use crate::watermark::Watermark;
use crate::{backlog, merge_policy, split};

const MAX_INTERVAL: SignedDuration = SignedDuration::from_hours(6);
/// Expired events are hidden at once. A split with only a few is rewritten no more often than this.
const PURGE_INTERVAL: SignedDuration = SignedDuration::from_hours(24);
const MAX_WRITER_BYTES: usize = 64 << 20;

/// Runs each tenant's `index` task.
pub struct Indexer {
    store: Store,
    storage: Arc<dyn Storage>,
    lists: Lists,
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
            lists: Lists::new(storage.clone()),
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
            let mut snapshot = Snapshot::load(&self.store, tenant).await?;
            let step = match self.lists.complete(&mut snapshot.catalog).await {
                Ok(()) => self.step(&snapshot, &heads, deadline).await,
                Err(error) => Err(error),
            };
            match step {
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
        let splits = catalog.splits.iter().map(|split| &split.summary);
        if let Some(run) = self
            .due_for_purge(snapshot, &floor)
            .or(merge_policy::choose(splits))
        {
            self.rewrite(snapshot, run, floor).await?;
            return Ok(Step::Changed);
        }
        let budget = StepBudget {
            writer_bytes: MAX_WRITER_BYTES,
            deadline,
            priority: Priority::Low,
            _permit: None,
        };
        if let Some(split) = backlog::index(log, &start, heads, budget).await? {
            let (name, mut next) = (snapshot.new_name("split"), catalog.clone());
            self.storage.put(&name, split.bytes).await?;
            Arc::make_mut(&mut next.splits).push(SplitRecord {
                name: name.into(),
                summary: split.summary,
                through: Watermark::from(&split.end),
                written_at: self.store.now(),
            });
            (next.position, next.advanced_at) = (split.end, self.store.now());
            snapshot.commit(&self.store, &*self.storage, next).await?;
            return Ok(Step::Changed);
        }
        self.sweep(snapshot).await?;
        Ok(Step::NothingLeft)
    }

    fn due_for_purge(&self, snapshot: &Snapshot, floor: &Watermark) -> Option<Range<usize>> {
        let catalog = &snapshot.catalog;
        let long_ago = self.store.now() - PURGE_INTERVAL;
        let is_due = |(split, kept): (&SplitRecord, u64)| {
            let expired = split.summary.events.saturating_sub(kept);
            expired * 4 >= split.summary.events || (expired > 0 && split.written_at <= long_ago)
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
        // A download can outlive a dropped run. With its folder gone, it leaves no file behind.
        let folder = tempfile::TempDir::with_prefix("uam-merge-")?;
        let mut downloads = Vec::new();
        for index in run.clone().filter(|&index| kept[index] > 0) {
            downloads
                .push(self.download(&next.splits[index], folder.path().join(index.to_string())));
        }
        let (splits, path) = (try_join_all(downloads).await?, folder.path().join("merged"));
        let output = BufWriter::with_capacity(1 << 20, File::create(&path)?);
        let merge = move || split::merge(splits, &floor, output);
        let merged = spawn_blocking(|| Priority::Low.run(merge)).await??;
        let record = merged.map(|(_, summary)| SplitRecord {
            name: snapshot.new_name("split").into(),
            summary,
            through: next.splits[run.end - 1].through.clone(),
            written_at: self.store.now(),
        });
        if let Some(record) = &record {
            self.storage.upload(&record.name, &path).await?;
        }
        Arc::make_mut(&mut next.splits).splice(run, record);
        snapshot.commit(&self.store, &*self.storage, next).await
    }

    async fn download(
        &self,
        split: &SplitRecord,
        path: PathBuf,
    ) -> Result<(File, Summary), SearchError> {
        self.storage.download(&split.name, &path).await?;
        let file = File::open(&path)?;
        // Without a name, its space comes back even if the process is killed.
        std::fs::remove_file(path)?;
        Ok((file, split.summary))
    }

    /// Deletes replaced and orphaned files, and makes sure that the listed ones exist.
    async fn sweep(&self, snapshot: &Snapshot) -> Result<(), SearchError> {
        let names = self.storage.list(&snapshot.folder()).await?;
        // Only then does the listing belong to this catalogue.
        if !snapshot.is_same_as(&Snapshot::load(&self.store, &snapshot.tenant).await?) {
            return Err(StoreError::Changed.into());
        }
        let mut unseen = BTreeSet::from_iter(snapshot.names());
        for name in &names {
            if !unseen.remove(name.as_str()) && snapshot.is_of_another_generation(name) {
                self.storage.delete(name).await?;
            }
        }
        unseen.is_empty().then_some(()).ok_or(SearchError::Missing)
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

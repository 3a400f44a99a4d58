//! Answers a search from the catalogue's splits and the log's tail.

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, stream};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout_at};
use uam_storage::Storage;
use uam_store::log::Position;
use uam_store::{Store, StoreError, Task, TaskKind};

use crate::cache::SplitCache;
use crate::catalog::{Snapshot, SplitRecord};
use crate::error::SearchError;
use crate::histogram::Grid;
use crate::request::Request;
use crate::split::{Plan, ScanResult, Split};
use crate::tail::Tails;
use crate::time_range::TimeRange;
use crate::watermark::Watermark;

/// Leaves time to write the answer before the request's own deadline.
const SEARCH_TIMEOUT: Duration = Duration::from_secs(20);
/// A tail of this many events is worth a run of the indexer.
const LONG_TAIL: u64 = 1000;
const CONCURRENT_SPLITS: usize = 6;
/// A merge can replace a split between reading the catalogue and downloading it.
const ATTEMPTS: usize = 4;

/// What a search may use.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Disk for splits, in the folder for temporary files.
    pub cache_bytes: u64,
    /// Time for reading events that are not indexed yet.
    pub tail_time: Duration,
}

impl Limits {
    /// Takes the cache's size from `UAM_INDEX_CACHE_MB`, if that is set.
    pub fn from_env() -> anyhow::Result<Self> {
        let Ok(text) = std::env::var("UAM_INDEX_CACHE_MB") else {
            return Ok(Self::default());
        };
        let Ok(megabytes) = text.parse::<u32>() else {
            anyhow::bail!("UAM_INDEX_CACHE_MB must be a number of megabytes, not {text:?}");
        };
        Ok(Self {
            cache_bytes: u64::from(megabytes) << 20,
            ..Self::default()
        })
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            cache_bytes: 3 << 30,
            tail_time: Duration::from_secs(5),
        }
    }
}

pub(crate) struct Searcher {
    pub store: Store,
    cache: SplitCache,
    tails: Tails,
    tail_time: Duration,
}

/// The state of a tenant's index and log.
pub(crate) struct View {
    pub snapshot: Snapshot,
    pub floor: Position,
    pub heads: Position,
}

impl View {
    pub async fn load(store: &Store, tenant: &str) -> Result<Self, StoreError> {
        let log = store.log(tenant);
        let (snapshot, floor, heads) =
            futures::try_join!(Snapshot::load(store, tenant), log.floor(), log.heads())?;
        Ok(Self {
            snapshot,
            floor,
            heads,
        })
    }

    pub fn tail_start(&self) -> Position {
        self.snapshot.catalog.position.or_further(&self.floor)
    }

    pub fn pending_events(&self) -> u64 {
        self.tail_start().events_until(&self.heads)
    }
}

/// A split to search, and the events in it to pass over.
struct Target {
    source: Source,
    times: TimeRange,
    hidden: Option<Watermark>,
}

enum Source {
    Tail(Arc<Split>),
    Stored(SplitRecord),
}

impl Searcher {
    pub fn new(store: Store, storage: Arc<dyn Storage>, limits: Limits) -> Self {
        Self {
            store,
            cache: SplitCache::new(storage, limits.cache_bytes),
            tails: Tails::default(),
            tail_time: limits.tail_time,
        }
    }

    pub async fn search(
        &self,
        tenant: &str,
        request: &Request,
    ) -> Result<(Arc<Plan>, ScanResult), SearchError> {
        let start = Instant::now();
        for _ in 1..ATTEMPTS {
            match self.attempt(tenant, request, start, false).await {
                Err(SearchError::Missing | SearchError::Store(StoreError::Trimmed { .. })) => {}
                outcome => return outcome,
            }
        }
        self.attempt(tenant, request, start, true).await
    }

    async fn attempt(
        &self,
        tenant: &str,
        request: &Request,
        start: Instant,
        is_last: bool,
    ) -> Result<(Arc<Plan>, ScanResult), SearchError> {
        let mut view = View::load(&self.store, tenant).await?;
        let log = self.store.log(tenant);
        view.heads = log.check_end(&view.tail_start(), &view.heads).await?;
        self.cache.forget_replaced(&view.snapshot);
        if view.pending_events() >= LONG_TAIL || is_last {
            self.wake_indexer(tenant).await;
        }
        let (mut targets, is_complete) = self.targets(&view, start + self.tail_time).await?;
        let kept = targets
            .iter()
            .map(|target| target.times)
            .reduce(TimeRange::union);
        let grid = |interval| Grid::new(interval, request.from, request.to, kept);
        let deadline = start + SEARCH_TIMEOUT;
        let plan = Arc::new(Plan {
            grid: request.interval.map(grid).transpose()?,
            request: request.clone(),
            deadline: deadline.into_std(),
        });

        targets.retain(|target| target.times.overlaps(request.time_range()));
        let mut scans = Vec::new();
        for target in targets {
            scans.push(self.scan(target, Arc::clone(&plan)));
        }
        let mut scans = stream::iter(scans).buffer_unordered(CONCURRENT_SPLITS);
        let mut scanned = ScanResult {
            partial: !is_complete || reaches_shed_events(&view, request),
            ..ScanResult::default()
        };
        loop {
            match timeout_at(deadline, scans.next()).await {
                Ok(None) => break,
                Ok(Some(Ok(more))) => scanned.add(more, request.hits_wanted()),
                Err(_) | Ok(Some(Err(SearchError::Timeout))) => {
                    scanned.partial = true;
                    break;
                }
                Ok(Some(Err(SearchError::Missing))) if !is_last => {
                    return Err(SearchError::Missing);
                }
                Ok(Some(Err(error @ (SearchError::Missing | SearchError::Corrupt(_))))) => {
                    tracing::error!(tenant, %error, "the index needs a rebuild");
                    scanned.partial = true;
                }
                Ok(Some(Err(error))) => return Err(error),
            }
        }
        Ok((plan, scanned))
    }

    /// Every split with events that are kept, and whether they reach the end of the log.
    async fn targets(
        &self,
        view: &View,
        deadline: Instant,
    ) -> Result<(Vec<Target>, bool), SearchError> {
        let (tenant, catalog) = (&view.snapshot.tenant, &view.snapshot.catalog);
        let tail_start = view.tail_start();
        let tail = self
            .tails
            .read(&self.store, tenant, &tail_start, &view.heads, deadline);
        let tail = tail.await?;
        let tail_targets = tail.splits.into_iter().map(|split| Target {
            times: split.time_range(),
            source: Source::Tail(split),
            hidden: Some(Watermark::from(&tail_start)),
        });
        let mut targets: Vec<Target> = tail_targets.collect();

        let floor = Watermark::from(&view.floor);
        let splits = catalog.splits.iter().zip(catalog.kept_events(&floor));
        let mut splits: Vec<_> = splits.rev().filter(|(_, kept)| *kept > 0).collect();
        // Use what is on the disk before downloads evict it. Otherwise the newest come first.
        splits.sort_by_cached_key(|(record, _)| !self.cache.holds(record));
        targets.extend(splits.into_iter().map(|(record, kept)| Target {
            source: Source::Stored(record.clone()),
            times: record.times,
            hidden: (kept < record.events).then(|| floor.clone()),
        }));
        Ok((targets, tail.is_complete))
    }

    async fn scan(&self, target: Target, plan: Arc<Plan>) -> Result<ScanResult, SearchError> {
        let split = match target.source {
            Source::Tail(split) => split,
            Source::Stored(record) => self.cache.get(&record).await?,
        };
        spawn_blocking(move || split.scan(&plan, target.hidden.as_ref())).await?
    }

    async fn wake_indexer(&self, tenant: &str) {
        let task = Task::for_tenant(TaskKind::Index, tenant);
        let wake = async {
            // A run that is under way or already due needs no write.
            match self.store.next_run(&task).await? {
                Some(due) if due > self.store.now() => self.store.wake(&task).await,
                _ => Ok(()),
            }
        };
        if let Err(error) = wake.await {
            tracing::warn!(tenant, %error, "cannot wake the indexer");
        }
    }
}

fn reaches_shed_events(view: &View, request: &Request) -> bool {
    view.snapshot.catalog.shed.as_ref().is_some_and(|shed| {
        shed.times.overlaps(request.time_range())
            && !Watermark::from(&view.floor).has_reached(&shed.through)
    })
}

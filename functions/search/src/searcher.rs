//! Answers a search from the catalogue's splits and the log's tail.

use std::sync::Arc;
use std::time::Duration;

use jiff::SignedDuration;
use tokio::time::Instant;
use uam_blobs::Storage;
use uam_store::log::Position;
use uam_store::{BURST_EVENTS, Store, StoreError};

use crate::catalog::{Lists, Snapshot};
use crate::error::SearchError;
use crate::matches::Matches;
use crate::notes;
use crate::selection::Selection;
use crate::split::{BlockCache, Source, Split};
use crate::survey::{Shortfall, Survey};
use crate::tail::Tails;
use crate::targets::{Target, Targets};
use crate::watermark::Watermark;

/// Leaves time to count what has matched by then.
const MATCH_TIMEOUT: Duration = Duration::from_secs(13);
/// Leaves time to write the answer before the request's own deadline.
const SEARCH_TIMEOUT: Duration = Duration::from_secs(20);
/// A merge can replace a split between two reads.
const ATTEMPTS: usize = 4;

/// What a search may use.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Memory for the blocks of splits.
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
            cache_bytes: 512 << 20,
            tail_time: Duration::from_secs(5),
        }
    }
}

pub(crate) struct Searcher {
    pub store: Store,
    pub lists: Lists,
    storage: Arc<dyn Storage>,
    cache: Arc<BlockCache>,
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

pub(crate) struct Answered<T> {
    pub answer: T,
    pub partial: bool,
    /// Why it is partial, and where the search may not mean what was typed.
    pub notes: Vec<String>,
}

impl Searcher {
    pub fn new(store: Store, storage: Arc<dyn Storage>, limits: Limits) -> Self {
        Self {
            store,
            lists: Lists::new(storage.clone()),
            storage,
            cache: Arc::new(BlockCache::new(limits.cache_bytes)),
            tails: Tails::default(),
            tail_time: limits.tail_time,
        }
    }

    /// Finds the events of `selection`, and lets `ask` make an answer of them.
    pub async fn search<T, F: Future<Output = Result<T, SearchError>>>(
        &self,
        tenant: &str,
        selection: &Selection,
        ask: impl Fn(Arc<Matches>) -> F,
    ) -> Result<Answered<T>, SearchError> {
        let start = Instant::now();
        let attempt = async |is_last| {
            let (matches, notes) = self.find(tenant, selection, start, is_last).await?;
            let answer = ask(matches.clone()).await?;
            let shortfalls = matches.survey.shortfalls();
            let reasons = shortfalls
                .iter()
                .map(|shortfall| shortfall.note().to_owned());
            Ok(Answered {
                answer,
                partial: !shortfalls.is_empty(),
                notes: reasons.chain(notes).collect(),
            })
        };
        for _ in 1..ATTEMPTS {
            match attempt(false).await {
                Err(SearchError::Missing | SearchError::Store(StoreError::Trimmed { .. })) => {}
                outcome => return outcome,
            }
        }
        attempt(true).await
    }

    async fn find(
        &self,
        tenant: &str,
        selection: &Selection,
        start: Instant,
        is_last: bool,
    ) -> Result<(Arc<Matches>, Vec<String>), SearchError> {
        let (mut view, survey) = (View::load(&self.store, tenant).await?, Survey::new(is_last));
        survey.tolerate(self.lists.complete(&mut view.snapshot.catalog).await)?;
        let log = self.store.log(tenant);
        view.heads = log.check_end(&view.tail_start(), &view.heads).await?;
        if view.pending_events() >= BURST_EVENTS || is_last {
            self.store.wake_indexer(tenant, SignedDuration::ZERO).await;
        }
        let targets = Targets {
            all: self.targets(&view, &survey, start + self.tail_time).await?,
            visible: &selection.visible,
            survey: &survey,
            deadline: start + MATCH_TIMEOUT,
        };
        let (query, mut notes) = notes::interpret(selection, &targets).await?;
        let (splits, spellings) = futures::try_join!(
            targets.search(&query, selection.time_range()),
            notes::other_spellings(selection, &targets),
        )?;
        notes.extend(spellings);
        let deadline = start + SEARCH_TIMEOUT;
        Ok((
            Arc::new(Matches {
                splits,
                survey,
                deadline,
            }),
            notes,
        ))
    }

    /// Every split with events that are kept, the newest first.
    async fn targets(
        &self,
        view: &View,
        survey: &Survey,
        deadline: Instant,
    ) -> Result<Vec<Target>, SearchError> {
        let (tenant, catalog) = (&view.snapshot.tenant, &view.snapshot.catalog);
        let tail_start = view.tail_start();
        let tail = self
            .tails
            .read(&self.store, tenant, &tail_start, &view.heads, deadline)
            .await?;
        if !tail.is_complete {
            survey.shortfalls().insert(Shortfall::Behind);
        }
        let split = |name, source, summary| Split {
            name,
            source,
            summary,
            cache: self.cache.clone(),
        };
        let chunks = tail.chunks.into_iter().map(|chunk| Target {
            split: split(chunk.name, Source::Memory(chunk.bytes), chunk.summary),
            hidden: Some(Watermark::from(&tail_start)),
        });
        let floor = Watermark::from(&view.floor);
        let stored = catalog.splits.iter().zip(catalog.kept_events(&floor)).rev();
        let stored = stored
            .filter(|(_, kept)| *kept > 0)
            .map(|(record, kept)| Target {
                split: split(
                    record.name.clone(),
                    Source::Stored(self.storage.clone()),
                    record.summary,
                ),
                hidden: (kept < record.summary.events).then(|| floor.clone()),
            });
        Ok(chunks.chain(stored).collect())
    }
}

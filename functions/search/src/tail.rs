//! The events past the index's position, indexed in memory and kept for the next search.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout_at};
use uam_store::Store;
use uam_store::log::{Log, Position};

use crate::error::SearchError;
use crate::split::{self, Split};
use crate::watermark::Watermark;
use crate::{backlog, merge_policy};

const MAX_TENANTS: usize = 16;
/// Past this a tenant's tail is not read further, and the indexer has to catch up.
const MAX_BYTES: u64 = 32 << 20;

type SharedTail = Arc<tokio::sync::Mutex<Tail>>;

/// The tails of the tenants that searched last, the latest first.
#[derive(Default)]
pub(crate) struct Tails(Mutex<VecDeque<(String, SharedTail)>>);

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
        if tail.position.events_until(heads) > 0 && tail.bytes() < MAX_BYTES {
            tail.extend(store.log(tenant), heads, deadline).await?;
        }
        Ok(TailSplits {
            splits: tail
                .pieces
                .iter()
                .map(|piece| piece.split.clone())
                .collect(),
            is_complete: tail.position.events_until(heads) == 0,
        })
    }

    fn of(&self, tenant: &str) -> SharedTail {
        let mut tails = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = tails.iter().position(|(name, _)| name == tenant);
        let known = known.and_then(|index| tails.remove(index));
        let (name, tail) = known.unwrap_or_else(|| (tenant.to_owned(), SharedTail::default()));
        tails.push_front((name, Arc::clone(&tail)));
        tails.truncate(MAX_TENANTS);
        tail
    }
}

/// Holds every event after `start` up to `position`. It is whole at each `await`.
#[derive(Default)]
struct Tail {
    start: Watermark,
    position: Position,
    pieces: Vec<Piece>,
}

struct Piece {
    split: Arc<Split>,
    through: Watermark,
}

impl Tail {
    fn start_at(&mut self, from: &Position) {
        let start = Watermark::from(from);
        if !start.has_reached(&self.start) {
            // A rebuild has moved the index back.
            *self = Self::default();
        }
        self.pieces
            .retain(|piece| !start.has_reached(&piece.through));
        self.position = self.position.or_further(from);
        self.start = start;
    }

    fn bytes(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.split.bytes()).sum()
    }

    async fn extend(
        &mut self,
        log: Log<'_>,
        heads: &Position,
        deadline: Instant,
    ) -> Result<(), SearchError> {
        let Some((split, position)) = backlog::index(log, &self.position, heads, deadline).await?
        else {
            return Ok(());
        };
        self.pieces.push(Piece {
            split: Arc::new(Split::in_memory(split.bytes)?),
            through: Watermark::from(&position),
        });
        self.position = position;
        // Merging only saves later searches time, so it may not cost this one its own.
        timeout_at(deadline, self.merge()).await.unwrap_or(Ok(()))
    }

    async fn merge(&mut self) -> Result<(), SearchError> {
        let sizes: Vec<u64> = self
            .pieces
            .iter()
            .map(|piece| piece.split.bytes())
            .collect();
        let Some(run) = merge_policy::choose(&sizes) else {
            return Ok(());
        };
        let pieces = self.pieces[run.clone()].iter();
        let splits: Vec<_> = pieces.map(|piece| piece.split.clone()).collect();
        let (start, through) = (self.start.clone(), self.pieces[run.end - 1].through.clone());
        let merged = spawn_blocking(move || split::merge(&splits, &start)).await??;
        let merged = merged
            .map(|merged| Split::in_memory(merged.bytes))
            .transpose()?;
        let piece = merged.map(Arc::new).map(|split| Piece { split, through });
        self.pieces.splice(run, piece);
        Ok(())
    }
}

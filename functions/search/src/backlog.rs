//! Turns a stretch of the log into a split, for the indexer and for a search's tail alike.

use bytes::Bytes;
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::spawn_blocking;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use uam_runtime::{Priority, run_blocking};
use uam_store::log::{Backlog, Entry, Log, Position};

use crate::error::SearchError;
use crate::split::{SplitBuilder, Summary};
use crate::watermark::Sequence;

const MAX_SPLIT_TEXT_BYTES: usize = 128 << 20;

/// A split that is not stored yet.
pub(crate) struct NewSplit {
    pub bytes: Bytes,
    pub summary: Summary,
    /// The position after its events.
    pub end: Position,
}

/// What one step may use. It always takes at least one entry.
pub(crate) struct StepBudget {
    pub writer_bytes: usize,
    pub deadline: Instant,
    pub priority: Priority,
    /// Limits the steps that run at once, and is kept until the work has stopped.
    pub _permit: Option<OwnedSemaphorePermit>,
}

/// Indexes the log from `from` towards `heads`, until the split is full or the budget is used.
/// Gives nothing if there was no event.
pub(crate) async fn index(
    log: Log<'_>,
    from: &Position,
    heads: &Position,
    budget: StepBudget,
) -> Result<Option<NewSplit>, SearchError> {
    let mut backlog = Backlog::new(log, from, heads);
    let Some(mut entries) = backlog.next().await? else {
        return Ok(None);
    };
    let priority = budget.priority;
    let mut stretch = Stretch {
        writer: SplitBuilder::new()?,
        position: from.clone(),
        text_bytes: 0,
        budget,
    };
    loop {
        let add = move |cancel: &_| priority.run(|| stretch.add(&entries, cancel));
        stretch = run_blocking(add).await??;
        if stretch.is_done() {
            break;
        }
        match backlog.next().await? {
            Some(more) => entries = more,
            None => break,
        }
    }
    drop(backlog);
    spawn_blocking(move || priority.run(|| stretch.finish().map(Some))).await?
}

struct Stretch {
    writer: SplitBuilder,
    position: Position,
    text_bytes: usize,
    budget: StepBudget,
}

impl Stretch {
    /// Adds at least the first of `entries`.
    fn add(mut self, entries: &[Entry], cancel: &CancellationToken) -> Result<Self, SearchError> {
        for entry in entries {
            let ndjson = entry.ndjson()?;
            let first = entry.offset.events - u64::from(entry.event_count) + 1;
            for (number, json) in (first..).zip(ndjson.lines()) {
                self.writer.add(Sequence::new(entry.lane, number), json)?;
            }
            self.position.set(entry.lane, entry.offset);
            self.text_bytes += ndjson.len();
            if self.is_done() || cancel.is_cancelled() {
                break;
            }
        }
        Ok(self)
    }

    fn finish(self) -> Result<NewSplit, SearchError> {
        let ((bytes, summary), end) = (self.writer.finish()?, self.position);
        Ok(NewSplit {
            bytes: bytes.into(),
            summary,
            end,
        })
    }

    fn is_done(&self) -> bool {
        self.text_bytes >= MAX_SPLIT_TEXT_BYTES
            || self.writer.memory() >= self.budget.writer_bytes
            || Instant::now() >= self.budget.deadline
    }
}

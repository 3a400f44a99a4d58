//! Turns a stretch of the log into a split, for the indexer and for a search's tail alike.

use std::collections::VecDeque;

use futures::future::try_join_all;
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::spawn_blocking;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use uam_runtime::run_blocking;
use uam_store::StoreError;
use uam_store::log::{Entry, Log, Mark, Position};

use crate::error::SearchError;
use crate::split::{NewSplit, SplitWriter};
use crate::watermark::Sequence;

/// Over all lanes. What is read ahead and does not fit the split is read again for the next.
const READ_AHEAD_EVENTS: u64 = 4096;
const MAX_SPLIT_TEXT_BYTES: usize = 32 << 20;

/// What one step may use. It always takes at least one entry.
pub(crate) struct StepBudget {
    pub writer_bytes: usize,
    pub deadline: Instant,
    /// Limits the steps that run at once, and is kept until the work has stopped.
    pub _permit: Option<OwnedSemaphorePermit>,
}

/// Indexes the log from `from` towards `heads`, until the split is full or the budget is used.
/// Gives the split and the position after it, or nothing if there was no event.
pub(crate) async fn index(
    log: Log<'_>,
    from: &Position,
    heads: &Position,
    budget: StepBudget,
) -> Result<Option<(NewSplit, Position)>, SearchError> {
    let mut backlog = Backlog::new(log, from, heads);
    let Some(mut entries) = backlog.next().await? else {
        return Ok(None);
    };
    let mut builder = SplitBuilder {
        writer: SplitWriter::new()?,
        position: from.clone(),
        text_bytes: 0,
        budget,
    };
    loop {
        builder = run_blocking(move |cancel| builder.add(&entries, cancel)).await??;
        if builder.is_done() {
            break;
        }
        match backlog.next().await? {
            Some(more) => entries = more,
            None => break,
        }
    }
    drop(backlog);
    spawn_blocking(|| builder.finish().map(Some)).await?
}

struct SplitBuilder {
    writer: SplitWriter,
    position: Position,
    text_bytes: usize,
    budget: StepBudget,
}

impl SplitBuilder {
    /// Adds at least the first of `entries`.
    fn add(mut self, entries: &[Entry], cancel: &CancellationToken) -> Result<Self, SearchError> {
        for entry in entries {
            let ndjson = entry.ndjson()?;
            let first = entry.mark.events - u64::from(entry.event_count) + 1;
            for (number, json) in (first..).zip(ndjson.lines()) {
                self.writer.add(Sequence::new(entry.lane, number), json)?;
            }
            self.position.set(entry.lane, entry.mark);
            self.text_bytes += ndjson.len();
            if self.is_done() || cancel.is_cancelled() {
                break;
            }
        }
        Ok(self)
    }

    fn finish(self) -> Result<(NewSplit, Position), SearchError> {
        Ok((self.writer.finish()?, self.position))
    }

    fn is_done(&self) -> bool {
        self.text_bytes >= MAX_SPLIT_TEXT_BYTES
            || self.writer.memory() >= self.budget.writer_bytes
            || Instant::now() >= self.budget.deadline
    }
}

/// Gives the entries of all lanes in order of commit, so that a split spans a short time and its
/// events expire together. A wrong clock spoils only that: each lane stays in order.
struct Backlog<'a> {
    log: Log<'a>,
    lanes: Vec<Lane>,
}

struct Lane {
    number: u16,
    read: Mark,
    head: Mark,
    waiting: VecDeque<Entry>,
}

impl<'a> Backlog<'a> {
    fn new(log: Log<'a>, from: &Position, heads: &Position) -> Self {
        let lane = |(number, read, head)| Lane {
            number,
            read,
            head,
            waiting: VecDeque::new(),
        };
        let lanes = from.gaps_to(heads).into_iter().map(lane).collect();
        Self { log, lanes }
    }

    /// The entries that come next, up to where some lane has to be read further.
    async fn next(&mut self) -> Result<Option<Vec<Entry>>, StoreError> {
        let share = READ_AHEAD_EVENTS / self.lanes.len().max(1) as u64;
        let mut reads = Vec::new();
        for lane in self.lanes.iter_mut().filter(|lane| lane.needs_reading()) {
            reads.push(lane.read(self.log, share));
        }
        try_join_all(reads).await?;

        let mut entries = Vec::new();
        while let Some(lane) = self.oldest_lane() {
            entries.extend(lane.waiting.pop_front());
            if lane.needs_reading() {
                break;
            }
        }
        Ok((!entries.is_empty()).then_some(entries))
    }

    fn oldest_lane(&mut self) -> Option<&mut Lane> {
        let lanes = self
            .lanes
            .iter_mut()
            .filter(|lane| !lane.waiting.is_empty());
        lanes.min_by_key(|lane| lane.waiting[0].committed)
    }
}

impl Lane {
    fn needs_reading(&self) -> bool {
        self.waiting.is_empty() && self.read.entry < self.head.entry
    }

    async fn read(&mut self, log: Log<'_>, about_events: u64) -> Result<(), StoreError> {
        let (read, head) = (self.read, self.head);
        let events_an_entry = head.events.saturating_sub(read.events) / (head.entry - read.entry);
        let limit = 1 + about_events / events_an_entry.max(1);
        let entries = log.read_at_most(self.number, read, head, limit).await?;
        self.read = entries.last().map_or(read, |entry| entry.mark);
        self.waiting = entries.into();
        Ok(())
    }
}

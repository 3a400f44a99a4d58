//! Reading all lanes together, in order of commit.

use std::collections::VecDeque;

use futures::future::try_join_all;

use super::{Entry, Log, Offset, Position};
use crate::Result;

/// Over all lanes.
const READ_AHEAD_EVENTS: u64 = 4096;

/// The entries between two positions, in order of commit. A wrong clock spoils only that: each lane
/// stays in order.
pub struct Backlog<'a> {
    log: Log<'a>,
    lanes: Vec<Lane>,
}

struct Lane {
    number: u16,
    read: Offset,
    head: Offset,
    waiting: VecDeque<Entry>,
}

impl<'a> Backlog<'a> {
    pub fn new(log: Log<'a>, from: &Position, heads: &Position) -> Self {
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
    pub async fn next(&mut self) -> Result<Option<Vec<Entry>>> {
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
        let lanes = self.lanes.iter_mut();
        let lanes = lanes.filter(|lane| !lane.waiting.is_empty());
        lanes.min_by_key(|lane| lane.waiting[0].committed)
    }
}

impl Lane {
    fn needs_reading(&self) -> bool {
        self.waiting.is_empty() && self.read.entry < self.head.entry
    }

    async fn read(&mut self, log: Log<'_>, about_events: u64) -> Result<()> {
        let (read, head) = (self.read, self.head);
        let events_an_entry = head.events.saturating_sub(read.events) / (head.entry - read.entry);
        let limit = 1 + about_events / events_an_entry.max(1);
        let entries = log.read_at_most(self.number, read, head, limit).await?;
        self.read = entries.last().map_or(read, |entry| entry.offset);
        self.waiting = entries.into();
        Ok(())
    }
}

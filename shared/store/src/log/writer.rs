//! Appends events: the head, the entry and a create-only marker for each event, in one commit.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use uam_model::Event;

use super::entry::{Entry, Marker, PART_BYTES};
use super::lanes::{Claim, Head};
use super::{Log, Mark};
use crate::backoff::Backoff;
use crate::table::{Condition, Key, MAX_WRITES, TableError, Write};
use crate::{Result, StoreError, layout};

const CONCURRENT_COMMITS: usize = 12;
const PATIENCE: Duration = Duration::from_secs(20);

/// With the largest event alone in its batch, a commit stays well under DynamoDB's 4 MB.
const BATCH_BYTES: usize = 1024 * 1024;

/// A failed commit is billed in full, so from this size on it pays to check the head first.
const COSTLY_BATCH_EVENTS: usize = 16;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Appended {
    pub accepted: usize,
    pub duplicates: usize,
}

/// Events on their way into one entry.
struct Batch<'a> {
    events: Vec<&'a Event>,
    markers: Vec<Key>,
    frame: Option<Vec<u8>>,
    /// The entries that tries with no answer may have written.
    in_doubt: Vec<(u16, u64)>,
    /// Events that turned out to be in one of those.
    recovered: usize,
}

impl Log<'_> {
    /// Stores each event that the log does not yet hold. After an error some may be stored, and
    /// appending them all again is safe.
    pub async fn append(self, events: &[Event]) -> Result<Appended> {
        self.append_all(events, false).await
    }

    /// Like [`Self::append`], but cheaper when many of the events are already stored.
    pub async fn append_expecting_repeats(self, events: &[Event]) -> Result<Appended> {
        self.append_all(events, true).await
    }

    /// Stores a new event and applies `writes`, all or nothing.
    pub(crate) async fn append_with(self, event: &Event, writes: &[Write]) -> Result<()> {
        let no_repeats = AtomicBool::new(false);
        self.commit(vec![event], writes, &no_repeats).await?;
        Ok(())
    }

    async fn append_all(self, events: &[Event], expect_repeats: bool) -> Result<Appended> {
        let expect_repeats = AtomicBool::new(expect_repeats);
        let batches = batches(events).into_iter();
        let commits: Vec<_> = batches
            .map(|batch| self.commit(batch, &[], &expect_repeats))
            .collect();
        let counts = stream::iter(commits).buffer_unordered(CONCURRENT_COMMITS);
        let accepted = counts.try_collect::<Vec<_>>().await?.iter().sum();
        Ok(Appended {
            accepted,
            duplicates: events.len() - accepted,
        })
    }

    /// Gives the number of events that were new.
    async fn commit(
        self,
        events: Vec<&Event>,
        alongside: &[Write],
        expect_repeats: &AtomicBool,
    ) -> Result<usize> {
        let markers = events
            .iter()
            .map(|event| layout::marker(self.tenant, event));
        let mut batch = Batch {
            markers: markers.collect(),
            events,
            frame: None,
            in_doubt: Vec::new(),
            recovered: 0,
        };
        let mut backoff = Backoff::lasting(PATIENCE);
        loop {
            if expect_repeats.load(Ordering::Relaxed) {
                self.drop_stored(&mut batch).await?;
            }
            if batch.events.is_empty() {
                return Ok(batch.recovered);
            }
            let error = match self.try_commit(&mut batch, alongside).await? {
                Ok(()) => return Ok(batch.recovered + batch.events.len()),
                Err(error) => error,
            };
            if let TableError::ConditionFailed(places) = &error {
                let markers = 1 + alongside.len()..1 + alongside.len() + batch.events.len();
                if places.iter().any(|place| markers.contains(place)) {
                    expect_repeats.store(true, Ordering::Relaxed);
                } else if places != &[0] {
                    return Err(batch.refusal());
                }
            } else if !error.is_passing() {
                return Err(error.into());
            }
            if !backoff.wait().await {
                return Err(StoreError::Unavailable(error.to_string()));
            }
        }
    }

    /// One try on one lane. The writes are in the order head, `alongside`, markers, entry.
    async fn try_commit(
        self,
        batch: &mut Batch<'_>,
        alongside: &[Write],
    ) -> Result<Result<(), TableError>> {
        let frame = match &mut batch.frame {
            Some(frame) => frame,
            empty => empty.insert(Entry::compress(&batch.events)?),
        };
        let is_costly = batch.events.len() >= COSTLY_BATCH_EVENTS;
        let Some((mut claim, head)) = self.claim_lane(is_costly).await? else {
            return Ok(Err(TableError::Conflict));
        };
        let (lane, now, count) = (claim.lane, self.store.now(), batch.events.len());
        let mark = Mark {
            entry: head.mark.entry + 1,
            events: head.mark.events + count as u64,
        };

        let head_key = layout::head(self.tenant, lane);
        let mut writes = vec![Write::document(head_key, &mark, head.unchanged)?];
        writes.extend_from_slice(alongside);
        writes.extend((0..).zip(&batch.markers).map(|(line, key)| {
            let entry = mark.entry;
            Marker { lane, entry, line }.write(key.clone(), now + self.store.retention)
        }));
        let entry = Entry::writes(self.tenant, (lane, mark), now, &batch.events, frame);
        writes.extend(entry);

        let outcome = self.store.table.commit(&writes).await;
        match (&outcome, &writes[0]) {
            (Ok(()), Write::Put(new_head, _)) => {
                let unchanged = Condition::Revision(new_head.revision);
                claim.head = Some(Head { mark, unchanged });
            }
            (Err(TableError::ConditionFailed(places)), _) if !places.contains(&0) => {
                claim.head = Some(head);
            }
            (Err(TableError::Unknown(_)), _) => batch.in_doubt.push((lane, mark.entry)),
            _ => {}
        }
        Ok(outcome)
    }

    /// A lane and its head. None if all are in use, or another process has taken to ours.
    async fn claim_lane(&self, check_head: bool) -> Result<Option<(Claim<'_>, Head)>> {
        let lane_count = self.store.cached_tenant(self.tenant).await?.lanes;
        let Some(mut claim) = self.store.lanes.claim(self.tenant, lane_count) else {
            return Ok(None);
        };
        let remembered = claim.head.take();
        if let Some(head) = remembered.filter(|_| !check_head) {
            return Ok(Some((claim, head)));
        }
        let key = layout::head(self.tenant, claim.lane);
        let stored = self.store.get::<Mark>(&key).await?;
        let head = Head {
            mark: stored.as_ref().map(|head| head.value).unwrap_or_default(),
            unchanged: stored.map_or(Condition::Absent, |head| head.unchanged()),
        };
        let is_ours = remembered.is_none_or(|remembered| remembered == head);
        Ok(is_ours.then_some((claim, head)))
    }

    async fn drop_stored(self, batch: &mut Batch<'_>) -> Result<()> {
        let stored = self.store.items(&batch.markers).await?;
        if stored.is_empty() {
            return Ok(());
        }
        for item in stored.values() {
            let Marker { lane, entry, .. } = Marker::decode(item)?;
            batch.recovered += usize::from(batch.in_doubt.contains(&(lane, entry)));
        }
        let pairs = batch.events.drain(..).zip(batch.markers.drain(..));
        (batch.events, batch.markers) = pairs.filter(|(_, key)| !stored.contains_key(key)).unzip();
        batch.frame = None;
        Ok(())
    }
}

impl Batch<'_> {
    /// A condition of the writes alongside failed.
    fn refusal(&self) -> StoreError {
        if self.in_doubt.is_empty() {
            return StoreError::Changed;
        }
        StoreError::Unavailable("a write got no answer, and its outcome is unknown".into())
    }
}

/// Splits `events`, less repeats, into groups that each fit one commit.
fn batches(events: &[Event]) -> Vec<Vec<&Event>> {
    let mut seen = HashSet::with_capacity(events.len());
    let (mut batches, mut bytes) = (Vec::<Vec<&Event>>::new(), 0);
    for event in events.iter().filter(|event| seen.insert(event.identity())) {
        let length = event.json().len() + 1;
        bytes += length;
        let parts = zstd::zstd_safe::compress_bound(bytes).div_ceil(PART_BYTES);
        match batches.last_mut() {
            Some(batch) if bytes <= BATCH_BYTES && 1 + parts + batch.len() < MAX_WRITES => {
                batch.push(event);
            }
            _ => {
                batches.push(vec![event]);
                bytes = length;
            }
        }
    }
    batches
}

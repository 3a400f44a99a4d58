//! Appends events: the head, the entry and a create-only marker for each event, in one commit.

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use uam_backoff::Backoff;
use uam_model::Event;

use super::Log;
use super::chain::Chain;
use super::entry::{Content, Entry, Marker, PART_BYTES};
use crate::table::{Key, MAX_WRITES, TableError, Write};
use crate::{Fault, Result, StoreError, layout};

const CONCURRENT_COMMITS: usize = 12;
const TIMEOUT: Duration = Duration::from_secs(20);

/// With the largest event alone in its batch, a commit stays well under DynamoDB's 4 MB.
const BATCH_BYTES: usize = 1024 * 1024;

/// From this size on, it pays to make sure of the lane first.
const LARGE_BATCH_EVENTS: usize = 16;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Appended {
    pub accepted: usize,
    pub duplicates: usize,
}

/// Events on their way into one entry.
struct Batch<'a> {
    sender: &'a str,
    events: Vec<&'a Event>,
    markers: Vec<Key>,
    /// Committed with the events, all or nothing.
    alongside: &'a [Write],
    frame: Option<Bytes>,
    /// The entries that tries with no answer may have written.
    in_doubt: Vec<(u16, u64)>,
    /// Events that turned out to be in one of those.
    recovered: usize,
}

/// What a write is for. Where several conditions fail, the first kind here decides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Purpose {
    Marker,
    Alongside,
    Head,
    Entry,
}

/// How one try on one lane ended.
enum Attempt {
    Committed,
    /// Some of the events are already stored.
    Repeats,
    /// The condition of a write alongside failed.
    Refused,
    /// Another try, perhaps on another lane, may work. If time runs out, this is the error.
    Again(StoreError),
}

impl Log<'_> {
    /// Stores each event that the log does not yet hold. After an error some may be stored, and
    /// appending them all again is safe. `sender` is recorded: `key:ID` or `collector:ID`.
    pub async fn append(self, sender: &str, events: &[Event]) -> Result<Appended> {
        self.append_all(sender, events, &[], false).await
    }

    /// Like [`Self::append`], but cheaper when many of the events are already stored.
    pub async fn append_expecting_repeats(
        self,
        sender: &str,
        events: &[Event],
    ) -> Result<Appended> {
        self.append_all(sender, events, &[], true).await
    }

    /// Whether appending each of `events` would add nothing.
    pub async fn are_stored(self, events: &[Event]) -> Result<Vec<bool>> {
        let marker = |event| layout::marker(self.tenant, event);
        let markers: Vec<_> = events.iter().map(marker).collect();
        let stored = self.store.items(&markers).await?;
        Ok(markers.iter().map(|key| stored.contains_key(key)).collect())
    }

    /// Stores a new event and applies `writes`, all or nothing.
    pub(crate) async fn append_with(
        self,
        sender: &str,
        event: &Event,
        writes: &[Write],
    ) -> Result<()> {
        let event = std::slice::from_ref(event);
        self.append_all(sender, event, writes, false)
            .await
            .map(drop)
    }

    async fn append_all(
        self,
        sender: &str,
        events: &[Event],
        alongside: &[Write],
        expect_repeats: bool,
    ) -> Result<Appended> {
        if events.is_empty() {
            return Ok(Appended::default());
        }
        let (chain, expect_repeats) = (
            self.chain_to_write().await?,
            AtomicBool::new(expect_repeats),
        );
        let mut commits = Vec::new();
        for events in batches(events) {
            let marker = |event: &&Event| layout::marker(self.tenant, event);
            let batch = Batch {
                sender,
                markers: events.iter().map(marker).collect(),
                events,
                alongside,
                frame: None,
                in_doubt: Vec::new(),
                recovered: 0,
            };
            commits.push(self.commit(batch, chain.as_deref(), &expect_repeats));
        }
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
        mut batch: Batch<'_>,
        chain: Option<&Chain>,
        expect_repeats: &AtomicBool,
    ) -> Result<usize> {
        let mut backoff = Backoff::within(TIMEOUT);
        loop {
            if expect_repeats.load(Ordering::Relaxed) {
                self.drop_stored(&mut batch).await?;
            }
            if batch.events.is_empty() {
                return Ok(batch.recovered);
            }
            let error = match self.attempt(&mut batch, chain).await? {
                Attempt::Committed => return Ok(batch.recovered + batch.events.len()),
                Attempt::Refused => return Err(batch.refusal()),
                Attempt::Repeats => {
                    expect_repeats.store(true, Ordering::Relaxed);
                    TableError::Conflict.into()
                }
                Attempt::Again(error) => error,
            };
            if !backoff.wait().await {
                return Err(error);
            }
        }
    }

    async fn attempt(self, batch: &mut Batch<'_>, chain: Option<&Chain>) -> Result<Attempt> {
        let frame = match &mut batch.frame {
            Some(frame) => frame.clone(),
            empty => empty.insert(Entry::compress(&batch.events)?).clone(),
        };
        let is_large = batch.events.len() >= LARGE_BATCH_EVENTS;
        let (mut claim, (head, unchanged)) = match self.claim_lane(is_large).await {
            Ok(Some(claimed)) => claimed,
            Ok(None) => return Ok(Attempt::Again(TableError::Conflict.into())),
            Err(damage @ StoreError::Damaged(_)) => return Ok(Attempt::Again(damage)),
            Err(error) => return Err(error),
        };
        let key_id = chain.map(Chain::key_id);
        if key_id.is_some_and(|id| id != head.key_id && !head.key_id.is_none()) {
            return Err(self.lost_key());
        }
        let (lane, now) = (claim.lane, self.store.now());
        let content = Content {
            sender: batch.sender,
            events: &batch.events,
            frame,
        };
        let entry = Entry::new((self.tenant, lane, head.offset), now, content, chain);
        if !entry.is_keyed && !entry.is_operators_key_change(self.tenant) {
            return Err(self.lost_key());
        }

        let (new_head, number) = (head.advanced(entry.offset, key_id), entry.offset.entry);
        let advance = Write::document(layout::head(self.tenant, lane), &new_head, unchanged)?;
        let advanced = (new_head, advance.written());
        let markers = (0..).zip(&batch.markers).map(|(line, key)| {
            let entry = number;
            Marker { lane, entry, line }.write(key.clone(), now + self.store.retention)
        });
        let (mut purposes, mut writes) = (Vec::new(), Vec::new());
        for (purpose, group) in [
            (Purpose::Head, vec![advance]),
            (Purpose::Alongside, batch.alongside.to_vec()),
            (Purpose::Marker, markers.collect()),
            (Purpose::Entry, entry.writes(self.tenant)),
        ] {
            writes.extend(group);
            purposes.resize(writes.len(), purpose);
        }

        let failed: BTreeSet<_> = match self.store.try_commit(&writes).await {
            Ok(()) => {
                claim.head = Some(advanced);
                return Ok(Attempt::Committed);
            }
            Err(TableError::ConditionFailed(places)) => {
                let failed = places.iter().filter_map(|place| purposes.get(*place));
                failed.copied().collect()
            }
            Err(error) if error.is_transient() => {
                if matches!(error, TableError::Unknown(_)) {
                    batch.in_doubt.push((lane, number));
                }
                return Ok(Attempt::Again(error.into()));
            }
            Err(error) => return Err(error.into()),
        };
        if failed.contains(&Purpose::Head) {
            claim.note_collision();
        } else if !failed.contains(&Purpose::Entry) {
            claim.head = Some((head, unchanged));
        }
        Ok(match failed.first() {
            Some(Purpose::Marker) => Attempt::Repeats,
            Some(Purpose::Alongside) => Attempt::Refused,
            Some(Purpose::Head) | None => Attempt::Again(TableError::Conflict.into()),
            // The head has been wound back. Writing here would destroy what it hides.
            Some(Purpose::Entry) => Attempt::Again(Fault::PastTheHead.at(lane, number)),
        })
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

//! Reads the log by position, never by time, so that nothing late can be missed. Nothing is given
//! out that the service did not write, in that place, after the entry before it.

use bytes::BytesMut;
use futures::future::try_join_all;

use super::entry::{Entry, Marker};
use super::{Log, Offset, Position};
use crate::backoff::{backoff, retry};
use crate::document::payload;
use crate::table::Range;
use crate::{Damage, Fault, Result, StoreError, layout};

/// An event as it is stored, and who sent it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub json: String,
    pub sender: Option<String>,
}

impl Log<'_> {
    /// The next entries of a lane past `after`, up to its `head`. Gives at least one if there is
    /// any, and about a megabyte of them at the most.
    pub async fn read(self, lane: u16, after: Offset, head: Offset) -> Result<Vec<Entry>> {
        self.read_at_most(lane, after, head, u64::MAX).await
    }

    pub async fn read_at_most(
        self,
        lane: u16,
        after: Offset,
        head: Offset,
        limit: u64,
    ) -> Result<Vec<Entry>> {
        let read = async {
            let through = head.entry.min(after.entry.saturating_add(limit));
            let (entries, mut at) = (
                self.sealed_entries(lane, after.entry, through).await?,
                after,
            );
            for entry in &entries {
                entry.check_follows(at)?;
                at = entry.offset;
                if at.entry == head.entry && at != head {
                    return Err(entry.fault(Fault::NotTheHead));
                }
            }
            let sound = after.entry + 1..=at.entry;
            self.store.health.note_sound(self.tenant, Some(lane), sound);
            Ok(entries)
        };
        self.store.health.note(self.tenant, read.await)
    }

    /// A position about `events` before `end`, and no earlier than `start`. In each lane between
    /// the two it is at least one entry back.
    pub async fn rewind(self, start: &Position, end: &Position, events: u64) -> Result<Position> {
        let gaps = start.gaps_to(end);
        let share = events / gaps.len().max(1) as u64;
        let back = async |(lane, start, end): (u16, Offset, Offset)| {
            let entries = end.entry - start.entry;
            let events_an_entry = end.events.saturating_sub(start.events) / entries;
            let steps = (share / events_an_entry.max(1)).max(1);
            if steps >= entries {
                return Ok((lane, start));
            }
            let entry = end.entry - steps;
            let found = self.sealed_entries(lane, entry - 1, entry).await;
            let found = self.store.health.note(self.tenant, found)?;
            Ok::<_, StoreError>((lane, found.first().map_or(start, |entry| entry.offset)))
        };
        let offsets = try_join_all(Vec::from_iter(gaps.into_iter().map(back))).await?;
        Ok(start.or_further(&offsets.into_iter().collect()))
    }

    /// The position between `floor` and `heads` that the log had reached at `time`, by the clocks of
    /// its writers.
    pub async fn position_at(
        self,
        time: jiff::Timestamp,
        floor: &Position,
        heads: &Position,
    ) -> Result<Position> {
        let search = |(lane, mut before, head): (u16, Offset, Offset)| async move {
            let mut after = head.entry + 1;
            while before.entry + 1 < after {
                let middle = before.entry.midpoint(after);
                match self.sealed_entries(lane, middle - 1, middle).await?.first() {
                    Some(entry) if entry.committed < time => before = entry.offset,
                    _ => after = middle,
                }
            }
            Ok::<_, StoreError>((lane, before))
        };
        let found = try_join_all(floor.gaps_to(heads).into_iter().map(search));
        Ok(floor.or_further(&found.await?.into_iter().collect()))
    }

    /// Checks that `heads` was the log's true end: no lane has been cut back behind the `position`
    /// of a reader, and none has an entry that its head hides. Gives the heads to read up to, which
    /// are later ones if only those explain what it found.
    pub async fn check_end(self, position: &Position, heads: &Position) -> Result<Position> {
        let check = async {
            let lanes = self.store.cached_tenant(self.tenant).await?.lanes;
            let claims = self.claims_past(0..lanes, position, heads).await?;
            let mut heads = heads.clone();
            if let Some(damage) = self.lasting(claims, &mut heads).await?.pop() {
                return Err(StoreError::Damaged(damage));
            }
            self.store.health.note_sound(self.tenant, None, 0..=0);
            Ok(heads)
        };
        self.store.health.note(self.tenant, check.await)
    }

    /// Up to `limit` events that have this `id`, within the retention period.
    pub async fn find(self, id: &str, limit: usize) -> Result<Vec<Found>> {
        self.find_where(id, limit, |_| true).await
    }

    /// Like [`Self::find`]. Events that are not wanted do not count toward `limit`.
    pub async fn find_where(
        self,
        id: &str,
        limit: usize,
        is_wanted: impl Fn(&Found) -> bool,
    ) -> Result<Vec<Found>> {
        let (mut events, mut range) = (Vec::new(), Range::all(layout::markers(self.tenant, id)));
        loop {
            range.limit = limit - events.len();
            let markers = self.store.live_items(range.clone()).await?;
            for item in &markers {
                let found = self.marked_event(Marker::decode(item)?, id).await;
                match self.store.health.note(self.tenant, found) {
                    Err(StoreError::Trimmed { .. }) => {}
                    found => events.extend(Some(found?).filter(&is_wanted)),
                }
            }
            if markers.len() < range.limit || events.len() == limit {
                return Ok(events);
            }
            range.after = markers.last().map(|item| item.key.sort.clone());
        }
    }

    async fn marked_event(self, marker: Marker, id: &str) -> Result<Found> {
        let Marker { lane, entry, line } = marker;
        let entries = self.sealed_entries(lane, entry.saturating_sub(1), entry);
        for found in entries.await? {
            let ndjson = found.ndjson()?;
            let json = ndjson.lines().nth(line.into());
            if let Some(json) = json.filter(|json| id_of(json).as_deref() == Some(id)) {
                (self.store.health).note_sound(self.tenant, Some(lane), entry..=entry);
                let (json, sender) = (json.to_owned(), found.sender);
                return Ok(Found { json, sender });
            }
        }
        Err(Fault::FalseMarker.at(lane, entry))
    }

    /// The entries that something other than `heads` says exist, and what it means if it is so.
    pub(super) async fn claims_past(
        self,
        lanes: std::ops::Range<u16>,
        position: &Position,
        heads: &Position,
    ) -> Result<Vec<Damage>> {
        let claim = |lane, entry, fault| Damage { lane, entry, fault };
        let mut claims = Vec::new();
        for (lane, offset) in position.iter() {
            let head = heads.get(lane);
            if offset.entry > head.entry {
                claims.push(claim(lane, offset.entry, Fault::CutOff));
            } else if offset.entry == head.entry && offset != head {
                return Err(Fault::CutOff.at(lane, offset.entry));
            }
        }
        let next = |lane| heads.get(lane).entry + 1;
        let key = |lane| layout::entry(self.tenant, lane, next(lane));
        let keys: Vec<_> = lanes.clone().map(key).collect();
        let found = self.store.items(&keys).await?;
        let hidden = lanes.filter(|lane| found.contains_key(&key(*lane)));
        claims.extend(hidden.map(|lane| claim(lane, next(lane), Fault::PastTheHead)));
        Ok(claims)
    }

    /// The claims that no head comes to bear out. Each is also what a later commit looks like.
    pub(super) async fn lasting(
        self,
        mut claims: Vec<Damage>,
        heads: &mut Position,
    ) -> Result<Vec<Damage>> {
        let (mut backoff, mut has_time) = (backoff(), true);
        while !claims.is_empty() && has_time {
            has_time = backoff.wait().await;
            *heads = heads.or_further(&self.heads().await?);
            claims.retain(|claim| heads.get(claim.lane).entry < claim.entry);
        }
        Ok(claims)
    }

    /// At least the first of the entries past number `after`, up to `through`, which are committed.
    async fn sealed_entries(self, lane: u16, after: u64, through: u64) -> Result<Vec<Entry>> {
        if after >= through {
            return Ok(Vec::new());
        }
        let (mut backoff, mut has_time) = (backoff(), true);
        loop {
            let entries = self.read_visible(lane, after, through).await?;
            if !entries.is_empty() {
                self.check_seals(&entries).await?;
                return Ok(entries);
            }
            let entry = after + 1;
            if self.floor().await?.get(lane).entry >= entry {
                return Err(StoreError::Trimmed { lane, entry });
            }
            if !has_time {
                return Err(Fault::Missing.at(lane, entry));
            }
            // A head can show before the rest of its commit does: wait, never skip.
            has_time = backoff.wait().await;
        }
    }

    pub(super) async fn check_seals(self, entries: &[Entry]) -> Result<()> {
        let chain = self.chain().await?;
        if chain.is_none() && entries.iter().any(|entry| entry.is_keyed) {
            return Err(self.lost_key());
        }
        let check = |entry: &Entry| entry.check_seal(self.tenant, chain.as_deref());
        entries.iter().try_for_each(check)
    }

    /// The unbroken run of whole entries that a read shows now.
    async fn read_visible(self, lane: u16, after: u64, through: u64) -> Result<Vec<Entry>> {
        let start = layout::entry(self.tenant, lane, after);
        let range = Range {
            after: Some(start.sort),
            through: Some(layout::entry(self.tenant, lane, through).sort),
            ..Range::all(start.partition)
        };
        let page = retry(|| self.store.table.range(&range)).await?;
        let mut entries = Vec::new();
        for (expected, item) in (after + 1..).zip(&page.items) {
            let mut entry = Entry::decode(lane, item)?;
            if entry.offset.entry != expected || !self.join_parts(&mut entry).await? {
                break;
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    /// False if a part does not show.
    pub(super) async fn join_parts(self, entry: &mut Entry) -> Result<bool> {
        let keys = entry.part_keys(self.tenant);
        if keys.is_empty() {
            return Ok(true);
        }
        let (parts, mut frame) = (
            self.store.items(&keys).await?,
            BytesMut::from(&*entry.frame),
        );
        for key in &keys {
            let Some(part) = parts.get(key) else {
                return Ok(false);
            };
            frame.extend_from_slice(payload(part).map_err(|_| entry.fault(Fault::Unreadable))?);
        }
        entry.frame = frame.freeze();
        Ok(true)
    }
}

/// The `id` of a stored event.
pub(super) fn id_of(json: &str) -> Option<String> {
    Some(
        uam_model::json::Field::new(json)
            .get("id")
            .string()?
            .into_owned(),
    )
}

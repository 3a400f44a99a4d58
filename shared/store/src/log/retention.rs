//! Who still needs which entries, and the removal of those that nobody does.
//!
//! Each reader has a hold: the position up to which it is done with the log. The floor rises to the
//! lowest hold, on condition that no reader has joined meanwhile, and only then are entries deleted.

use std::collections::BTreeSet;

use jiff::SignedDuration;

use super::{Entry, Log, Position};
use crate::backoff::retry;
use crate::table::{Condition, Item, Key, Range, Write};
use crate::{Fault, Result, StoreError, layout};

const ENTRIES_A_LANE_A_ROUND: usize = 200;

/// The monitors' hold. It keeps an entry for only this long past the retention period.
const LAPSING_HOLD: &str = "monitors";
const LAPSING_HOLD_TIME: SignedDuration = crate::store::days(7);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// With the oldest entry that is kept.
    Floor,
    /// With whatever is committed next.
    Heads,
}

/// A reader starts at `position` once `writes` are committed, together with its own state.
pub struct Registration {
    pub position: Position,
    pub writes: Vec<Write>,
}

impl Log<'_> {
    /// Adds a reader, or starts one afresh.
    pub async fn register(self, reader: &str, start: Start) -> Result<Registration> {
        let (mut readers, unchanged) = self.checked_readers().await?;
        let position = match start {
            Start::Floor => readers.floor.clone(),
            Start::Heads => self.heads().await?.or_further(&readers.floor),
        };
        readers.names.insert(reader.to_owned());
        let writes = vec![
            Write::document(layout::readers(self.tenant), &readers, unchanged)?,
            self.hold(reader, &position)?,
        ];
        Ok(Registration { position, writes })
    }

    /// The writes that remove a reader.
    pub async fn unregister(self, reader: &str) -> Result<Vec<Write>> {
        let (mut readers, unchanged) = self.readers().await?;
        readers.names.remove(reader);
        Ok(vec![
            Write::document(layout::readers(self.tenant), &readers, unchanged)?,
            Write::Delete(layout::hold(self.tenant, reader), Condition::None),
        ])
    }

    /// The write that lets retention come up to `position`. Commit it with a conditional write of
    /// the reader's own state, so that it only ever moves forward.
    pub fn hold(self, reader: &str, position: &Position) -> Result<Write> {
        Write::document(layout::hold(self.tenant, reader), position, Condition::None)
    }

    /// Like [`Self::hold`], for the one reader that needs no registration, and that retention waits
    /// for only so long. None gives the hold up.
    pub fn lapsing_hold(self, position: Option<&Position>) -> Result<Write> {
        match position {
            Some(position) => self.hold(LAPSING_HOLD, position),
            None => {
                let key = layout::hold(self.tenant, LAPSING_HOLD);
                Ok(Write::Delete(key, Condition::None))
            }
        }
    }

    /// Removes some of the entries that are old enough and that every reader has passed. Gives how
    /// many: call it again until that is none.
    pub async fn trim(self) -> Result<usize> {
        let (mut readers, unchanged) = self.checked_readers().await?;
        let holds = self.holds(&readers.names).await?;
        if holds.len() < readers.names.len() {
            return Err(StoreError::Changed);
        }

        let lapsing = self.holds(&[LAPSING_HOLD.to_owned()].into()).await?.pop();
        let expired = self.store.now() - self.store.retention;
        let (mut entries, mut parts) = (Vec::new(), Vec::new());
        for (lane, head) in self.heads().await?.iter().collect::<Vec<_>>() {
            let passed = holds.iter().map(|hold| hold.get(lane).entry);
            let passed = passed.fold(head.entry, u64::min);
            for (key, mut entry) in self.oldest_entries(lane).await? {
                // One at or below the floor was left by a run that died.
                let (number, floor) = (entry.offset.entry, readers.floor.get(lane).entry);
                if number > floor {
                    let too_old = match &lapsing {
                        Some(hold) if number > hold.get(lane).entry => expired - LAPSING_HOLD_TIME,
                        _ => expired,
                    };
                    if number != floor + 1 || number > passed || entry.committed >= too_old {
                        break;
                    }
                    // Or a false date would have the service itself remove the entry.
                    if !self.join_parts(&mut entry).await? {
                        return Err(match self.floor().await?.get(lane).entry < number {
                            true => entry.fault(Fault::Missing),
                            false => StoreError::Changed,
                        });
                    }
                    self.check_seals(std::slice::from_ref(&entry)).await?;
                    // Readers that start at the floor follow on from its seal.
                    entry.check_follows(readers.floor.get(lane))?;
                    readers.floor.set(lane, entry.offset);
                }
                parts.extend(entry.part_keys(self.tenant));
                entries.push(key);
            }
        }
        if entries.is_empty() {
            return Ok(0);
        }

        if let Some(chain) = self.chain().await? {
            readers.seal = readers.floor_seal(&chain);
        }
        let raise = Write::document(layout::readers(self.tenant), &readers, unchanged)?;
        self.store.commit(&[raise]).await?;
        // Parts first: only their entry says that they exist.
        self.store.remove(&parts).await?;
        self.store.remove(&entries).await?;
        Ok(entries.len())
    }

    async fn oldest_entries(self, lane: u16) -> Result<Vec<(Key, Entry)>> {
        let range = Range {
            limit: ENTRIES_A_LANE_A_ROUND,
            ..Range::all(layout::entry(self.tenant, lane, 0).partition)
        };
        let items = retry(|| self.store.table.range(&range)).await?.items;
        let decode = |item: Item| Entry::decode(lane, &item).map(|entry| (item.key, entry));
        items.into_iter().map(decode).collect()
    }

    pub(super) async fn holds(self, readers: &BTreeSet<String>) -> Result<Vec<Position>> {
        let key = |name: &String| layout::hold(self.tenant, name);
        let keys: Vec<_> = readers.iter().map(key).collect();
        let holds = self.store.get_many(&keys).await?;
        Ok(holds.into_iter().map(|hold| hold.value).collect())
    }
}

//! The operator's walk over a whole log, and over its markers.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use serde::Serialize;

use super::entry::{Entry, Marker};
use super::reader::id_of;
use super::{Log, Offset, Position};
use crate::backoff::retry;
use crate::table::{Key, Range, Scan};
use crate::tenants::MAX_LANES;
use crate::{Damage, Fault, Result, Store, StoreError, layout};

/// What a walk over one tenant's log found.
#[derive(Default)]
pub struct LogCheck {
    pub entries: u64,
    pub events: u64,
    /// Entries of version 1, and the operator's, which no key has sealed.
    pub unsealed_entries: u64,
    pub events_by_sender: BTreeMap<String, u64>,
    pub damage: Vec<Damage>,
    /// For each entry that was read, a short hash of each event's id: four bytes an event.
    ids: HashMap<(u16, u64), Box<[u32]>>,
    floor: Position,
}

/// Says that an event is stored which is not, so that the event is dropped when it is sent again.
#[derive(Debug, Clone, Serialize)]
pub struct OrphanMarker {
    pub tenant: String,
    pub lane: u16,
    pub entry: u64,
    #[serde(skip)]
    pub key: Key,
}

impl Log<'_> {
    /// Goes on past each fault, and also looks in lanes that the tenant is said not to have.
    /// `intact` is given the events of each entry that is as the service wrote it.
    pub async fn check(self, intact: &mut (dyn FnMut(&str) + Send)) -> Result<LogCheck> {
        let mut check = LogCheck::default();
        match check.keep(self.has_lost_key().await)? {
            Some(false) => {}
            Some(true) => return Err(self.lost_key()),
            // Without the heads there is no telling where the log ends.
            None => return Ok(check),
        }
        check.keep(self.floor().await)?;
        let (readers, mut heads) = (self.readers().await?.0, self.heads().await?);
        check.floor = readers.floor;
        let mut known = check.floor.clone();
        for hold in self.holds(&readers.names).await? {
            known = known.or_further(&hold);
        }
        let claims = check.keep(self.claims_past(0..MAX_LANES, &known, &heads).await)?;
        // On a service that is running, a claim may be only a later commit.
        let claims = self.lasting(claims.unwrap_or_default(), &mut heads).await?;
        check.damage.extend(claims);
        for (lane, after, head) in check.floor.clone().gaps_to(&heads) {
            self.check_lane(lane, after, head, &mut check, intact)
                .await?;
        }
        let floor = self.readers().await?.0.floor;
        let is_trimmed = |it: &Damage| it.entry <= floor.get(it.lane).entry;
        (check.damage).retain(|damage| damage.fault != Fault::Missing || !is_trimmed(damage));
        check.floor = floor;
        Ok(check)
    }

    async fn check_lane(
        self,
        lane: u16,
        from: Offset,
        head: Offset,
        check: &mut LogCheck,
        intact: &mut (dyn FnMut(&str) + Send),
    ) -> Result<()> {
        // The offset is unknown after an entry that is missing or false.
        let (mut number, mut before) = (from.entry, Some(from));
        while number < head.entry {
            let start = layout::entry(self.tenant, lane, number);
            let range = Range {
                after: Some(start.sort),
                through: Some(layout::entry(self.tenant, lane, head.entry).sort),
                ..Range::all(start.partition)
            };
            let items = retry(|| self.store.table.range(&range)).await?.items;
            let numbered = items.iter().filter_map(|item| {
                let number = item.key.sort.parse::<u64>().ok()?;
                Some((number, Some(item)))
            });
            let mut numbered: Vec<_> = numbered.collect();
            if numbered.is_empty() {
                numbered.push((head.entry + 1, None));
            }
            for (next, item) in numbered {
                if next > number + 1 {
                    // One line for a run of them: a head can claim any number.
                    check.keep::<()>(Err(Fault::Missing.at(lane, number + 1)))?;
                    before = None;
                }
                number = next;
                let Some(item) = item else { break };
                let entry = check.keep(self.whole_entry(Entry::decode(lane, item)).await)?;
                if let Some((entry, text)) = &entry {
                    check.keep(before.map_or(Ok(()), |before| entry.check_follows(before)))?;
                    if number == head.entry && entry.offset != head {
                        check.keep::<()>(Err(entry.fault(Fault::NotTheHead)))?;
                    }
                    check.count(self.tenant, entry, text);
                    intact(text);
                }
                before = entry.map(|(entry, _)| entry.offset);
            }
        }
        Ok(())
    }

    async fn whole_entry(self, entry: Result<Entry>) -> Result<(Entry, String)> {
        let mut entry = entry?;
        if !self.join_parts(&mut entry).await? {
            return Err(entry.fault(Fault::Missing));
        }
        self.check_seals(std::slice::from_ref(&entry)).await?;
        let text = entry.ndjson()?;
        Ok((entry, text))
    }

    /// Looks at the table again, since the walk may be long past.
    async fn is_orphan(self, marker: Marker, key: &Key) -> Result<bool> {
        let entry_key = layout::entry(self.tenant, marker.lane, marker.entry);
        let items = self.store.items(std::slice::from_ref(&entry_key)).await?;
        let Some(item) = items.get(&entry_key) else {
            return Ok(self.readers().await?.0.floor.get(marker.lane).entry < marker.entry);
        };
        match self.whole_entry(Entry::decode(marker.lane, item)).await {
            Ok((_, text)) => {
                let id = text.lines().nth(marker.line.into()).and_then(id_of);
                Ok(id.is_none_or(|id| layout::markers(self.tenant, &id) != key.partition))
            }
            // An entry that was altered may be put right, and its events would then be doubled.
            Err(StoreError::Damaged(damage)) => Ok(damage.fault == Fault::Missing),
            Err(error) => Err(error),
        }
    }
}

impl LogCheck {
    /// Notes damage and goes on. Any other error ends the check.
    fn keep<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(StoreError::Damaged(damage)) => {
                self.damage.push(damage);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn count(&mut self, tenant: &str, entry: &Entry, text: &str) {
        let events = u64::from(entry.event_count);
        self.entries += 1;
        self.events += events;
        self.unsealed_entries += u64::from(!entry.is_keyed);
        let sender = entry.sender.as_deref().unwrap_or("unrecorded");
        *self.events_by_sender.entry(sender.into()).or_default() += events;
        let partition = |json| layout::markers(tenant, &id_of(json).unwrap_or_default());
        let ids = text.lines().map(|json| short_hash(&partition(json)));
        self.ids
            .insert((entry.lane, entry.offset.entry), ids.collect());
    }

    fn accounts_for(&self, marker: Marker, key: &Key) -> bool {
        let ids = self.ids.get(&(marker.lane, marker.entry));
        let id = ids.and_then(|ids| ids.get(usize::from(marker.line)));
        id == Some(&short_hash(&key.partition)) || marker.entry <= self.floor.get(marker.lane).entry
    }
}

impl Store {
    /// Scans the whole table for markers of the checked tenants that have no event. Also gives
    /// the other tenants that have markers.
    pub async fn orphan_markers(
        &self,
        table: &dyn Scan,
        checks: &BTreeMap<String, LogCheck>,
    ) -> Result<(Vec<OrphanMarker>, BTreeSet<String>)> {
        let mut others = BTreeSet::new();
        let (mut orphans, mut after) = (Vec::new(), None);
        loop {
            let (items, next) = retry(|| table.scan(layout::MARKERS, after.clone())).await?;
            for item in items {
                let tenant = layout::marker_tenant(&item.key);
                let Some((tenant, check)) = tenant.and_then(|name| checks.get_key_value(name))
                else {
                    others.extend(tenant.map(str::to_owned));
                    continue;
                };
                // One that cannot be read names no entry.
                let marker = Marker::decode(&item).ok();
                let is_orphan = match marker {
                    Some(marker) if check.accounts_for(marker, &item.key) => false,
                    Some(marker) => self.log(tenant).is_orphan(marker, &item.key).await?,
                    None => true,
                };
                orphans.extend(is_orphan.then(|| OrphanMarker {
                    tenant: tenant.clone(),
                    lane: marker.map_or(0, |marker| marker.lane),
                    entry: marker.map_or(0, |marker| marker.entry),
                    key: item.key,
                }));
            }
            after = next;
            if after.is_none() {
                return Ok((orphans, others));
            }
        }
    }
}

fn short_hash(text: &str) -> u32 {
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    hasher.finish() as u32
}

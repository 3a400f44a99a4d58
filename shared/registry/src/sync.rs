//! Brings the registry up to date with one platform's list of tables or of users.
//!
//! The list comes in the order of its places, a part at a time. An index of the places that it had
//! before is walked beside it, so an entry that has not changed costs no write. A place that is no
//! longer there is only marked. The marked ones are swept once the whole list has been read.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uam_store::table::{Condition, Key, MAX_WRITES, Range, Write};
use uam_store::{Store, StoreError, Stored};
use utoipa::ToSchema;

use crate::layout::{Document, Entry, Kind, MAX_DATA_SOURCE_BYTES, Report};
use crate::synced::{Effect, Reports};
use crate::{Registry, RegistryError, Result};

const PLACES_A_READ: usize = 1000;
const ENTRIES_A_READ: usize = 100;
const BYTES_A_COMMIT: usize = 2 * 1024 * 1024;

/// An entry, and its place in the platform's list.
pub struct Listed {
    pub place: String,
    /// None if its row could not be read. What is known of it then stays.
    pub entry: Option<Entry>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(as = RegistrySyncCounts)]
pub struct SyncCounts {
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
    pub removed: u64,
}

impl std::ops::AddAssign for SyncCounts {
    fn add_assign(&mut self, other: Self) {
        self.created += other.created;
        self.updated += other.updated;
        self.unchanged += other.unchanged;
        self.removed += other.removed;
    }
}

/// An item of the index.
#[derive(Serialize, Deserialize)]
struct Place {
    id: String,
    missing: bool,
}

pub struct RegistrySync<'a> {
    registry: Registry<'a>,
    kind: Kind,
    from: String,
    pub counts: SyncCounts,
    /// Some place is marked, so there is something to sweep.
    pub has_missing: bool,
    /// The names of the entries that there was no room for.
    pub too_large: Vec<String>,
}

impl<'a> RegistrySync<'a> {
    /// `from` names the account or workspace.
    pub fn new(store: &'a Store, tenant: &'a str, kind: Kind, from: String) -> Self {
        Self {
            registry: Registry::new(store, tenant),
            kind,
            from,
            counts: SyncCounts::default(),
            has_missing: false,
            too_large: Vec::new(),
        }
    }

    /// Stores the part of the list that follows the place `after`. It is safe to repeat.
    pub async fn store(&mut self, after: Option<String>, part: Vec<Listed>) -> Result<()> {
        let Some(last) = part.last().map(|it| it.place.clone()) else {
            return Ok(());
        };
        let mut part = BTreeMap::from_iter(part.into_iter().map(|it| (it.place, it.entry)));
        // The index first: an entry that it lacked could never be removed.
        let mut new: BTreeMap<_, _> = part
            .iter()
            .filter_map(|(place, entry)| Some((place.clone(), synced_id(entry.as_ref()?)?)))
            .collect();
        let is_listed = |place: &String| {
            new.remove(place);
            part.contains_key(place)
        };
        self.mark(after, Some(last), is_listed).await?;
        let missing = false;
        let writes = new.into_iter().map(|(place, id)| {
            let key = Key::new(self.index(), place);
            Write::document(key, &Place { id, missing }, Condition::None)
        });
        let writes = writes.collect::<uam_store::Result<_>>()?;
        self.commit(writes).await?;

        while !part.is_empty() {
            let batch = std::iter::from_fn(|| part.pop_first()).take(ENTRIES_A_READ);
            let batch = batch.filter_map(|(place, entry)| Some((place, entry?)));
            let batch = batch.collect();
            self.store_entries(batch).await?;
        }
        Ok(())
    }

    /// Notes that the list ends at the place `last`.
    pub async fn end(&mut self, last: String) -> Result<()> {
        self.mark(Some(last), None, |_| false).await
    }

    /// Removes some of the marked entries past `after`. Gives where to go on, if there may be more.
    pub async fn sweep(&mut self, after: Option<String>) -> Result<Option<String>> {
        let (places, next) = self.places(after, None).await?;
        let missing: Vec<_> = places.into_iter().filter(|it| it.value.missing).collect();
        for batch in missing.chunks(ENTRIES_A_READ) {
            let key = |it: &Stored<Place>| self.registry.synced_key(self.kind, &it.value.id);
            let keys: Vec<_> = batch.iter().map(key).collect();
            let mut reports = Reports::read(&self.registry, &keys).await?;
            for (place, key) in batch.iter().zip(&keys) {
                let report = reports.find(key, &self.from, &place.key.sort);
                if let Some(mut report) = report.filter(|it| it.is_listed()).cloned() {
                    report.dropped_at = Some(self.registry.store.now());
                    reports.put(key, report);
                    self.counts.removed += 1;
                }
            }
            let writes = keys.iter().map(|key| reports.take_write(key).transpose());
            let mut writes = writes.flatten().collect::<Result<Vec<_>>>()?;
            writes.extend(batch.iter().map(Stored::delete));
            self.commit(writes).await?;
        }
        Ok(next)
    }

    async fn store_entries(&mut self, batch: Vec<(String, Entry)>) -> Result<()> {
        let keyed = batch.into_iter().filter_map(|(place, entry)| {
            let key = self.registry.synced_key(self.kind, &synced_id(&entry)?);
            Some((key, place, entry))
        });
        let keyed: Vec<_> = keyed.collect();
        let keys: Vec<_> = keyed.iter().map(|(key, ..)| key.clone()).collect();
        let mut reports = Reports::read(&self.registry, &keys).await?;
        let mut effects = Vec::new();
        for (key, place, entry) in keyed {
            // A table has columns, so the platform's view of them is behind.
            let is_hollow = matches!(&entry, Entry::DataSource(it) if it.columns.is_empty());
            let earlier = reports.find(&key, &self.from, &place);
            let title = entry.title().to_owned();
            let effect = match earlier.filter(|it| is_hollow && it.is_listed()) {
                Some(_) => Effect::Unchanged,
                None => {
                    let report = Report {
                        from: self.from.clone(),
                        place,
                        dropped_at: None,
                        entry: fitted(entry),
                    };
                    reports.put(&key, report)
                }
            };
            effects.push((key, title, effect));
        }
        let (mut writes, mut counts) = (Vec::new(), SyncCounts::default());
        for (key, title, effect) in effects {
            match reports.take_write(&key) {
                Err(RegistryError::Store(StoreError::Invalid(_))) => {
                    self.too_large.push(title);
                    continue;
                }
                write => writes.extend(write?),
            }
            *match effect {
                Effect::Created => &mut counts.created,
                Effect::Updated => &mut counts.updated,
                Effect::Unchanged => &mut counts.unchanged,
            } += 1;
        }
        self.commit(writes).await?;
        self.counts += counts;
        Ok(())
    }

    /// Marks each place of the index in that range as there or missing.
    async fn mark(
        &mut self,
        mut after: Option<String>,
        through: Option<String>,
        mut is_listed: impl FnMut(&String) -> bool,
    ) -> Result<()> {
        loop {
            let (places, next) = self.places(after, through.clone()).await?;
            let mut writes = Vec::new();
            for mut place in places {
                let missing = !is_listed(&place.key.sort);
                self.has_missing |= missing;
                if std::mem::replace(&mut place.value.missing, missing) != missing {
                    writes.push(place.replace(&place.value)?);
                }
            }
            self.commit(writes).await?;
            if next.is_none() {
                return Ok(());
            }
            after = next;
        }
    }

    async fn places(
        &self,
        after: Option<String>,
        through: Option<String>,
    ) -> Result<(Vec<Stored<Place>>, Option<String>)> {
        let range = Range {
            after,
            through,
            limit: PLACES_A_READ,
            ..Range::all(self.index())
        };
        let places: Vec<Stored<Place>> = self.registry.store.list(range).await?;
        let next = places.get(PLACES_A_READ - 1).map(|it| it.key.sort.clone());
        Ok((places, next))
    }

    fn index(&self) -> String {
        let partition = self.registry.synced_partition(self.kind);
        format!("{partition}#{}", self.from)
    }

    /// In order, in as many commits as it takes.
    async fn commit(&self, writes: Vec<Write>) -> Result<()> {
        let mut rest = &writes[..];
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |write: &&Write| {
                bytes += write.bytes();
                bytes <= BYTES_A_COMMIT
            };
            let count = rest.iter().take(MAX_WRITES).take_while(fits).count();
            self.registry.store.commit(&rest[..count]).await?;
            rest = &rest[count..];
        }
        Ok(())
    }
}

fn synced_id(entry: &Entry) -> Option<String> {
    entry.synced_ids().pop_first()
}

/// Of a table that is too wide to store, the columns with tags matter most.
fn fitted(mut entry: Entry) -> Document {
    if entry.bytes() > MAX_DATA_SOURCE_BYTES
        && let Entry::DataSource(source) = &mut entry
    {
        source.columns.retain(|column| !column.tags.is_empty());
    }
    entry.document()
}

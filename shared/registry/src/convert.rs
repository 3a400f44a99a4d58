//! Native records to events, enriched from the registry as it stands.
//!
//! A short record can give a large event, so they come in slices. The caller stores each before it
//! asks for the next, which bounds memory and lets a request that is sent again gain ground.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use jiff::Timestamp;
use tokio_util::sync::CancellationToken;
use uam_model::Event;
use uam_model::limits::{MAX_EVENT_BYTES, MAX_REQUEST_RECORDS};
use uam_native::{Entries, Ignored, Query, Reading, Rejection, Source};
use uam_store::table::Key;
use uam_store::{Store, StoreError, Stored};

use crate::layout::{Document, Entry, Kind, Report, Settings};
use crate::synced::merged;
use crate::{Registry, RegistryError, Result};

/// Records are read in groups, each with one read of the registry. A group ends at any of these:
/// bytes of text, keys that its records name, and different ones among those.
const GROUP_BYTES: usize = 1 << 20;
const GROUP_OBJECTS: usize = 10_000;
const GROUP_ENTRIES: usize = 500;

/// A slice ends once its events are this large.
const SLICE_BYTES: usize = 4 << 20;

/// About the most memory that converting and storing needs beside the records themselves.
pub fn conversion_bytes(records: usize, bytes: usize, longest: usize) -> usize {
    let readings = 16 * bytes.min(GROUP_BYTES + longest);
    readings + (records * MAX_EVENT_BYTES).min(6 * SLICE_BYTES)
}

/// The text of each record, by its place.
pub trait RecordTexts: Send + Sync {
    fn count(&self) -> usize;
    /// None for a record to pass over.
    fn text(&self, index: usize) -> Option<&str>;

    /// What the record at `index`, which is `text`, turns out to be.
    fn read(&self, source: Source, _index: usize, text: &str) -> Vec<Reading> {
        uam_native::read(source, text)
    }
}

impl RecordTexts for Vec<String> {
    fn count(&self) -> usize {
        self.len()
    }

    fn text(&self, index: usize) -> Option<&str> {
        self.get(index).map(String::as_str)
    }
}

#[derive(Debug)]
pub struct Converted {
    /// The record's place. Records that came wrapped in one share it.
    pub index: usize,
    pub outcome: Outcome,
}

#[derive(Debug)]
pub enum Outcome {
    Event(Event),
    /// The log holds its event already.
    Duplicate,
    Ignored(Ignored),
    Rejected(Rejection),
}

/// Records on their way to events. It stores nothing.
pub struct Conversion<'a> {
    store: &'a Store,
    input: Input,
    group: Group,
}

#[derive(Clone)]
struct Input {
    tenant: Arc<str>,
    source: Source,
    records: Arc<dyn RecordTexts>,
    received: Timestamp,
}

/// Records that are read but not yet enriched.
#[derive(Default)]
struct Group {
    /// A reading is gone if the log holds its event.
    readings: VecDeque<(usize, Option<Reading>)>,
    /// The place of the first record after these.
    end: usize,
    is_sifted: bool,
    entries: Entries,
    settings: Settings,
}

impl<'a> Conversion<'a> {
    pub async fn start(
        store: &'a Store,
        tenant: &str,
        source: Source,
        records: Arc<dyn RecordTexts>,
        received: Timestamp,
    ) -> Result<Self> {
        let input = Input {
            tenant: tenant.into(),
            source,
            records,
            received,
        };
        let group = Group::default();
        let conversion = Self {
            store,
            input,
            group,
        };
        if source == Source::Databricks {
            conversion.compute(Input::check_count).await??;
        }
        Ok(conversion)
    }

    /// The next outcomes, if any are left. With `expect_repeats`, the log is asked first, which
    /// costs a read for each record and saves enriching those that it holds.
    pub async fn next_slice(&mut self, expect_repeats: bool) -> Result<Option<Vec<Converted>>> {
        if self.group.readings.is_empty() {
            let start = std::mem::take(&mut self.group).end;
            if start >= self.input.records.count() {
                return Ok(None);
            }
            self.group = self.read_group(start).await?;
        }
        if expect_repeats && !self.group.is_sifted {
            self.drop_stored().await?;
        }
        let mut group = std::mem::take(&mut self.group);
        let enrich = move |input: &Input, cancel: &_| {
            let slice = uam_native::on_parser_stack(|| group.enrich_slice(input, cancel));
            (slice, group)
        };
        let slice;
        (slice, self.group) = self.compute(enrich).await?;
        let slice = slice.map_err(no_thread)?;
        Ok(Some(slice))
    }

    async fn read_group(&self, start: usize) -> Result<Group> {
        let store = self.store.clone();
        let read = move |input: &Input, cancel: &_| {
            let registry = Registry::new(&store, &input.tenant);
            uam_native::on_parser_stack(|| input.read_group(&registry, start, cancel))
        };
        let (mut group, keys) = self.compute(read).await?.map_err(no_thread)?;
        let documents = self.store.get_many(&keys).await?;
        let enter = move |input: &Input, _: &_| {
            group.add_entries(documents, input.received);
            group
        };
        self.compute(enter).await
    }

    async fn drop_stored(&mut self) -> Result<()> {
        let group = std::mem::take(&mut self.group);
        let identify = move |input: &Input, cancel: &CancellationToken| {
            let readings = group.readings.iter().take_while(|_| !cancel.is_cancelled());
            let stand_ins = readings.enumerate().filter_map(|(place, (_, reading))| {
                let Some(Reading::Query(query)) = reading else {
                    return None;
                };
                Some((place, query.stand_in(&input.tenant, input.received)?))
            });
            (stand_ins.unzip::<_, _, Vec<_>, Vec<_>>(), group)
        };
        let (places, stand_ins);
        ((places, stand_ins), self.group) = self.compute(identify).await?;
        let held = self
            .store
            .log(&self.input.tenant)
            .are_stored(&stand_ins)
            .await?;
        for (place, _) in places.into_iter().zip(held).filter(|(_, held)| *held) {
            self.group.readings[place].1 = None;
        }
        self.group.is_sifted = true;
        Ok(())
    }

    async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Input, &CancellationToken) -> T + Send + 'static,
    ) -> Result<T> {
        let input = self.input.clone();
        let done = uam_runtime::run_blocking(move |cancel| work(&input, cancel)).await;
        done.map_err(|error| StoreError::Broken(format!("cannot convert records: {error}")).into())
    }
}

fn no_thread(error: std::io::Error) -> StoreError {
    StoreError::Unavailable(format!("cannot start a thread: {error}"))
}

impl Input {
    /// A record can wrap others, which would otherwise get round the limit on a request.
    fn check_count(&self, cancel: &CancellationToken) -> Result<()> {
        let places = (0..self.records.count()).take_while(|_| !cancel.is_cancelled());
        let texts = places.filter_map(|index| self.records.text(index));
        let count: usize = texts.map(uam_native::count_wrapped).sum();
        let limit = self.records.count().max(MAX_REQUEST_RECORDS);
        if count > limit {
            let message = format!("there are more than {limit} records once they are unwrapped");
            return Err(RegistryError::Invalid(message));
        }
        Ok(())
    }

    /// Also gives the keys of the registry entries that the group's records name.
    fn read_group(
        &self,
        registry: &Registry,
        start: usize,
        cancel: &CancellationToken,
    ) -> (Group, Vec<Key>) {
        let (mut group, mut keys) = (Group::default(), BTreeSet::new());
        let (mut bytes, mut objects) = (0, 0);
        for index in start..self.records.count() {
            group.end = index + 1;
            let Some(text) = self.records.text(index) else {
                continue;
            };
            bytes += text.len();
            for reading in self.records.read(self.source, index, text) {
                if let Reading::Query(query) = &reading {
                    let needed = registry.keys_for(query);
                    objects += needed.len();
                    keys.extend(needed);
                }
                group.readings.push_back((index, Some(reading)));
            }
            let is_full =
                bytes >= GROUP_BYTES || objects >= GROUP_OBJECTS || keys.len() >= GROUP_ENTRIES;
            if is_full || cancel.is_cancelled() {
                break;
            }
        }
        (group, keys.into_iter().collect())
    }
}

impl Group {
    fn add_entries(&mut self, documents: Vec<Stored<Document>>, now: Timestamp) {
        // By the id of the data source or the account.
        let mut known = HashMap::<String, (Option<Entry>, Vec<Report>)>::new();
        for Stored { key, value, .. } in documents {
            let (entered, reports) = known.entry(key.sort).or_default();
            match value {
                Document::DataSource(source) => *entered = Some(Entry::DataSource(source)),
                Document::Account(user) | Document::User(user) => {
                    *entered = Some(Entry::User(user));
                }
                Document::Synced(all) => {
                    reports.extend(all.into_iter().filter(|it| it.enriches(now)))
                }
                Document::Settings(settings) => self.settings = settings,
            }
        }
        let rules = self.settings.tag_rules();
        for (id, (entered, reports)) in known {
            match merged(entered, reports, &rules) {
                Some(Entry::DataSource(source)) => self.entries.add_data_source(source),
                Some(Entry::User(user)) => self.entries.add_account(id, user),
                None => {}
            }
        }
    }

    fn enrich_slice(&mut self, input: &Input, cancel: &CancellationToken) -> Vec<Converted> {
        let (mut slice, mut bytes) = (Vec::new(), 0);
        while bytes < SLICE_BYTES
            && !cancel.is_cancelled()
            && let Some((index, reading)) = self.readings.pop_front()
        {
            let outcome = reading.map_or(Outcome::Duplicate, |it| self.outcome(it, input));
            if let Outcome::Event(event) = &outcome {
                bytes += event.json().len();
            }
            slice.push(Converted { index, outcome });
        }
        slice
    }

    fn outcome(&self, reading: Reading, input: &Input) -> Outcome {
        match reading {
            Reading::Ignored(reason) => Outcome::Ignored(reason),
            Reading::Rejected(rejection) => Outcome::Rejected(rejection),
            Reading::Query(query)
                if self.settings.registered_only.contains(&query.technology())
                    && !self.entries.covers(&query) =>
            {
                Outcome::Ignored(Ignored::NotRegistered)
            }
            Reading::Query(query) => {
                let event = query.to_event(&self.entries, &input.tenant, input.received);
                event.map_or_else(Outcome::Rejected, Outcome::Event)
            }
        }
    }
}

impl Registry<'_> {
    fn keys_for(&self, query: &Query) -> Vec<Key> {
        let accounts = query.account_ids().map(|id| (Kind::User, id));
        let ids = accounts.chain(query.data_source_ids().map(|id| (Kind::DataSource, id)));
        let keys =
            ids.flat_map(|(kind, id)| [self.entered_key(kind, &id), self.synced_key(kind, &id)]);
        keys.chain([self.settings_key()]).collect()
    }
}

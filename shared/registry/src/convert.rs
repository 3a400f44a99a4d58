//! Native records to events, enriched from the registry as it stands.

use std::collections::BTreeSet;

use jiff::Timestamp;
use uam_model::Event;
use uam_model::limits::MAX_REQUEST_RECORDS;
use uam_sources::{Entries, Ignored, Reading, Rejection, Source};
use uam_store::table::Key;
use uam_store::{Store, StoreError};

use crate::layout::{Document, Kind, Settings};
use crate::{Registry, RegistryError, Result};

#[derive(Debug)]
pub struct Converted {
    /// The record's place. Records that came wrapped in one share it.
    pub index: usize,
    pub outcome: Outcome,
}

#[derive(Debug)]
pub enum Outcome {
    Event(Event),
    Ignored(Ignored),
    Rejected(Rejection),
}

/// Reads the registry once, and only the entries that the records name. It stores nothing.
pub async fn convert(
    store: &Store,
    tenant: &str,
    source: Source,
    records: Vec<String>,
    received: Timestamp,
) -> Result<Vec<Converted>> {
    let read = move || uam_sources::on_parser_stack(|| read_all(source, records));
    let no_thread = |error| StoreError::Unavailable(format!("cannot start a thread: {error}"));
    let readings = compute(read).await?.map_err(no_thread)??;
    let keys = Registry::new(store, tenant).keys_for(&readings);
    let (mut entries, mut settings) = (Entries::default(), Settings::default());
    for document in store.get_many(&keys).await? {
        match document.value {
            Document::DataSource(source) => entries.add_data_source(source),
            Document::Account(user) | Document::User(user) => entries.add_user(&user),
            Document::Settings(stored) => settings = stored,
        }
    }
    let tenant = tenant.to_owned();
    let finish = move |(index, reading)| {
        let outcome = match reading {
            Reading::Ignored(reason) => Outcome::Ignored(reason),
            Reading::Rejected(rejection) => Outcome::Rejected(rejection),
            Reading::Query(query)
                if settings.registered_only.contains(&query.technology())
                    && !entries.covers(&query) =>
            {
                Outcome::Ignored(Ignored::NotRegistered)
            }
            Reading::Query(query) => {
                let event = query.to_event(&entries, &tenant, received);
                event.map_or_else(Outcome::Rejected, Outcome::Event)
            }
        };
        Converted { index, outcome }
    };
    compute(move || readings.into_iter().map(finish).collect()).await
}

/// A record can wrap others, which would otherwise get round the limit on a request.
fn read_all(source: Source, records: Vec<String>) -> Result<Vec<(usize, Reading)>> {
    let limit = records.len().max(MAX_REQUEST_RECORDS);
    let mut readings = Vec::with_capacity(records.len());
    for (index, record) in records.into_iter().enumerate() {
        let found = uam_sources::read(source, &record).into_iter();
        readings.extend(found.map(|reading| (index, reading)));
        if readings.len() > limit {
            let message = format!("there are more than {limit} records once they are unwrapped");
            return Err(RegistryError::Invalid(message));
        }
    }
    Ok(readings)
}

async fn compute<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|error| StoreError::Broken(format!("cannot convert records: {error}")).into())
}

impl Registry<'_> {
    fn keys_for(&self, readings: &[(usize, Reading)]) -> Vec<Key> {
        let mut keys = BTreeSet::new();
        for (_, reading) in readings {
            if let Reading::Query(query) = reading {
                keys.insert(self.settings_key());
                keys.extend(query.account_id().map(|id| self.account_key(&id)));
                let ids = query.data_source_ids();
                keys.extend(ids.map(|id| self.entry_key(Kind::DataSource, &id)));
            }
        }
        keys.into_iter().collect()
    }
}

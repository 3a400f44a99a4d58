//! Reading the registry: each entry as people entered it and platforms report it, together.

use std::collections::HashSet;

use serde::Deserialize;
use uam_native::{Account, TagRule, Technology};
use uam_store::Stored;
use uam_store::table::{Key, Range};
use utoipa::ToSchema;

use crate::layout::{Document, Entry, Kind, Report};
use crate::synced::{FILE, Reports, merged};
use crate::{Registry, RegistryError, Result};

/// Well under Lambda's limit on an answer.
const MAX_PAGE_BYTES: usize = 2 * 1024 * 1024;
const ENTRIES_PER_READ: usize = 100;
/// A search ends its page after so many reads, whatever it has found.
const READS_PER_PAGE: usize = 50;

/// No id is longer, and the store refuses a much longer key.
const MAX_ID_BYTES: usize = 200;

/// Starts the cursors of entries that were only synced, which come last. No id holds it.
const SYNCED_CURSOR: char = '/';

/// One kind of statement about entries, without the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = RegistryLayer)]
pub enum Layer {
    /// What people entered.
    Entered,
    /// What was loaded from the results of `information_schema` queries.
    File,
}

#[derive(Debug, Default)]
pub struct Listing {
    pub cursor: Option<String>,
    pub limit: usize,
    /// Text that a name or tag must hold, in any case.
    pub search: Option<String>,
    pub only: Option<Layer>,
}

#[derive(Debug, Default)]
pub struct Page {
    pub entries: Vec<Entry>,
    /// The cursor of the next page, if there is one.
    pub next: Option<String>,
}

impl Registry<'_> {
    pub async fn get(&self, kind: Kind, id: &str, only: Option<Layer>) -> Result<Entry> {
        let entered = self.entered(kind, id).await?;
        let Some(entry) = entered.and_then(|it| it.value.into_entry()) else {
            let synced = self.only_synced(kind, id).await?;
            return self.synced_entry(kind, synced, only).await;
        };
        let rules = self.tag_rules().await?;
        let entry = self.shown(vec![entry], only, &rules).await?.pop().flatten();
        entry.ok_or(RegistryError::NotFound(kind.noun()))
    }

    /// The entry that the result of [`Self::only_synced`] amounts to.
    pub(crate) async fn synced_entry(
        &self,
        kind: Kind,
        synced: Vec<Stored<Document>>,
        only: Option<Layer>,
    ) -> Result<Entry> {
        let reports = synced.into_iter().flat_map(|it| it.value.into_reports());
        let entry = view(None, reports, only, &self.tag_rules().await?);
        entry.ok_or(RegistryError::NotFound(kind.noun()))
    }

    pub(crate) async fn entered(&self, kind: Kind, id: &str) -> Result<Option<Stored<Document>>> {
        if id.is_empty() || id.len() > MAX_ID_BYTES {
            return Ok(None);
        }
        Ok(self.store.get(&self.entry_key(kind, id)).await?)
    }

    /// The reports on an `id` for which nobody has entered anything.
    pub(crate) async fn only_synced(&self, kind: Kind, id: &str) -> Result<Vec<Stored<Document>>> {
        let account = |technology, username| {
            Account {
                technology,
                username,
            }
            .id()
        };
        let ids = match kind {
            Kind::DataSource if id.is_empty() || id.len() > MAX_ID_BYTES => Vec::new(),
            Kind::DataSource => vec![id.to_owned()],
            Kind::User => vec![
                account(
                    Technology::Snowflake,
                    format!("\"{}\"", id.replace('"', "\"\"")),
                ),
                account(Technology::Databricks, id.to_owned()),
            ],
        };
        let keys: Vec<_> = ids.iter().map(|id| self.synced_key(kind, id)).collect();
        let mut found = self.store.get_many(&keys).await?;
        found.sort_by(|a, b| a.key.cmp(&b.key));
        self.without_entered(kind, found).await
    }

    /// Up to `limit` entries: first those that were entered, then the rest, each in the order of ids.
    pub async fn list(&self, kind: Kind, listing: Listing) -> Result<Page> {
        let Listing {
            mut cursor, only, ..
        } = listing;
        let search = listing.search.unwrap_or_default().trim().to_lowercase();
        let (mut page, mut bytes) = (Page::default(), 0);
        let rules = self.tag_rules().await?;
        for _ in 0..READS_PER_PAGE {
            let (entries, next) = self.read_on(kind, cursor.as_deref(), only, &rules).await?;
            for (place, entry) in entries.into_iter().filter(|it| holds(&it.1, &search)) {
                if page.entries.len() >= listing.limit.max(1) || bytes > MAX_PAGE_BYTES {
                    return Ok(Page {
                        next: cursor,
                        ..page
                    });
                }
                bytes += entry.bytes();
                cursor = Some(place);
                page.entries.push(entry);
            }
            cursor = next;
            if cursor.is_none() {
                break;
            }
        }
        Ok(Page {
            next: cursor,
            ..page
        })
    }

    /// One read's entries with their cursors, and the cursor of the next read.
    async fn read_on(
        &self,
        kind: Kind,
        cursor: Option<&str>,
        only: Option<Layer>,
        rules: &[TagRule],
    ) -> Result<(Vec<(String, Entry)>, Option<String>)> {
        let in_synced = cursor.and_then(|it| it.strip_prefix(SYNCED_CURSOR));
        let partition = match in_synced {
            Some(_) => self.synced_partition(kind),
            None => self.partition(kind.plural()),
        };
        let after = in_synced.or(cursor).filter(|it| !it.is_empty());
        let range = Range {
            after: after.map(str::to_owned),
            limit: ENTRIES_PER_READ,
            ..Range::all(partition)
        };
        let documents = self.store.list::<Document>(range).await?;
        let last = documents
            .get(ENTRIES_PER_READ - 1)
            .map(|it| it.key.sort.clone());
        if in_synced.is_none() {
            let entered = documents.into_iter().filter_map(|it| it.value.into_entry());
            let shown = self
                .shown(entered.collect(), only, rules)
                .await?
                .into_iter();
            let entries = shown.flatten().map(|it| (it.id().to_owned(), it));
            let synced = (only != Some(Layer::Entered)).then(|| SYNCED_CURSOR.to_string());
            return Ok((entries.collect(), last.or(synced)));
        }
        let cursor = |id: String| format!("{SYNCED_CURSOR}{id}");
        let documents = self.without_entered(kind, documents).await?.into_iter();
        let entries = documents.filter_map(|it| {
            let entry = view(None, it.value.into_reports(), only, rules)?;
            Some((cursor(it.key.sort), entry))
        });
        Ok((entries.collect(), last.map(cursor)))
    }

    /// Entered entries with what is reported of each.
    pub(crate) async fn shown(
        &self,
        entries: Vec<Entry>,
        only: Option<Layer>,
        rules: &[TagRule],
    ) -> Result<Vec<Option<Entry>>> {
        let keys_of = |entry: &Entry| -> Vec<Key> {
            let ids = entry.synced_ids().into_iter();
            ids.map(|id| self.synced_key(entry.kind(), &id)).collect()
        };
        let keys: Vec<_> = entries.iter().flat_map(keys_of).collect();
        let reports = Reports::read(self, &keys).await?;
        let show = |entry| {
            let keys = keys_of(&entry);
            let reports = keys.iter().flat_map(|key| reports.listed(key));
            view(Some(entry), reports, only, rules)
        };
        Ok(entries.into_iter().map(show).collect())
    }

    /// Also leaves out what has been dropped.
    async fn without_entered(
        &self,
        kind: Kind,
        mut synced: Vec<Stored<Document>>,
    ) -> Result<Vec<Stored<Document>>> {
        let key = |it: &Stored<Document>| self.entered_key(kind, &it.key.sort);
        let keys: Vec<_> = synced.iter().map(key).collect();
        let entered = self.store.get_many::<Document>(&keys).await?.into_iter();
        let entered: HashSet<_> = entered.map(|it| it.key.sort).collect();
        synced.retain(|it| {
            let is_listed =
                matches!(&it.value, Document::Synced(all) if all.iter().any(Report::is_listed));
            is_listed && !entered.contains(&it.key.sort)
        });
        Ok(synced)
    }
}

fn view(
    entered: Option<Entry>,
    reports: impl IntoIterator<Item = Report>,
    only: Option<Layer>,
    rules: &[TagRule],
) -> Option<Entry> {
    let mut reports = reports.into_iter().filter(Report::is_listed);
    match only {
        None => merged(entered, reports.collect(), rules),
        Some(Layer::Entered) => entered,
        Some(Layer::File) => reports.find(|it| it.from == FILE)?.entry.into_entry(),
    }
}

fn holds(entry: &Entry, search: &str) -> bool {
    let has = |text: &String| text.to_lowercase().contains(search);
    match entry {
        Entry::DataSource(it) => {
            let of_columns = it.columns.iter().flat_map(|column| &column.tags);
            let texts = [&it.object].into_iter().chain(&it.name).chain(&it.tags);
            texts.chain(of_columns).any(has)
        }
        Entry::User(it) => {
            let accounts = it.accounts.iter().map(|account| &account.username);
            let texts = [&it.id].into_iter().chain(&it.name).chain(&it.groups);
            texts.chain(accounts).any(has)
        }
    }
}

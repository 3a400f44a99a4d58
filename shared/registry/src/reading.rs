//! Reading the registry.

use uam_store::Stored;
use uam_store::table::Range;

use crate::layout::{Document, Entry, Kind, Settings};
use crate::{Registry, RegistryError, Result};

/// Well under Lambda's limit on an answer.
const MAX_PAGE_BYTES: usize = 2 * 1024 * 1024;
const ENTRIES_PER_READ: usize = 100;

/// No id is longer, and the store refuses a much longer key.
const MAX_ID_BYTES: usize = 200;

#[derive(Debug, Default)]
pub struct Page {
    pub entries: Vec<Entry>,
    /// The cursor of the next page, if there is one.
    pub next: Option<String>,
}

impl Registry<'_> {
    pub async fn get(&self, kind: Kind, id: &str) -> Result<Entry> {
        let entry = self.stored(kind, id).await?.value.into_entry();
        entry.ok_or(RegistryError::NotFound(kind.noun()))
    }

    pub(crate) async fn stored(&self, kind: Kind, id: &str) -> Result<Stored<Document>> {
        let not_found = RegistryError::NotFound(kind.noun());
        if id.is_empty() || id.len() > MAX_ID_BYTES {
            return Err(not_found);
        }
        self.store
            .get(&self.entry_key(kind, id))
            .await?
            .ok_or(not_found)
    }

    /// Up to `limit` entries, at least 1, in the order of their ids.
    pub async fn list(&self, kind: Kind, mut after: Option<String>, limit: usize) -> Result<Page> {
        let (mut page, mut bytes) = (Page::default(), 0);
        loop {
            let range = Range {
                after: after.clone(),
                limit: ENTRIES_PER_READ,
                ..Range::all(self.partition(kind.plural()))
            };
            let documents = self.store.list::<Document>(range).await?;
            let is_last = documents.len() < ENTRIES_PER_READ;
            for entry in documents.into_iter().filter_map(|it| it.value.into_entry()) {
                if page.entries.len() >= limit.max(1) || bytes > MAX_PAGE_BYTES {
                    return Ok(Page {
                        next: after,
                        ..page
                    });
                }
                bytes += entry.bytes();
                after = Some(entry.id().to_owned());
                page.entries.push(entry);
            }
            if is_last {
                return Ok(page);
            }
        }
    }

    pub async fn settings(&self) -> Result<Settings> {
        let stored = self.store.get(&self.settings_key()).await?;
        Ok(match stored.map(|it| it.value) {
            Some(Document::Settings(settings)) => settings,
            _ => Settings::default(),
        })
    }
}

//! Changing the registry. Each change and its audit event are one commit.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uam_native::{DataSource, User};
use uam_store::table::{Condition, Write};
use uam_store::{Author, Change};
use utoipa::ToSchema;

use crate::layout::{Document, Entry, Kind, Settings};
use crate::plan::Plan;
use crate::{Registry, RegistryError, Result};

pub const MAX_BULK_ENTRIES: usize = 1000;
pub const MAX_BULK_BYTES: usize = 4 * 1024 * 1024;

/// What one commit takes beside its audit event, which repeats the entries.
const WRITES_PER_COMMIT: usize = 90;
const BYTES_PER_COMMIT: usize = 1024 * 1024;

/// Entries to add or replace.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = RegistryBulk)]
pub struct Bulk {
    #[serde(default)]
    pub datasources: Vec<DataSource>,
    #[serde(default)]
    pub users: Vec<User>,
}

#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(as = RegistryLoaded)]
pub struct Loaded {
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
}

impl Bulk {
    pub fn push(&mut self, entry: Entry) {
        match entry {
            Entry::DataSource(source) => self.datasources.push(source),
            Entry::User(user) => self.users.push(user),
        }
    }

    /// Checks every entry, and that none is given twice.
    pub fn checked(self) -> Result<Vec<Entry>> {
        let sources = self
            .datasources
            .into_iter()
            .map(Entry::DataSource)
            .enumerate();
        let users = self.users.into_iter().map(Entry::User).enumerate();
        let (mut entries, mut places) = (Vec::new(), HashMap::new());
        for (index, entry) in sources.chain(users) {
            let list = entry.kind().plural();
            let invalid = |why: String| RegistryError::Invalid(format!("{list}[{index}]: {why}"));
            let entry = entry
                .checked()
                .map_err(|error| invalid(error.to_string()))?;
            if let Some(first) = places.insert((list, entry.id().to_owned()), index) {
                let noun = entry.kind().noun();
                return Err(invalid(format!("it is the same {noun} as {list}[{first}]")));
            }
            entries.push(entry);
        }
        Ok(entries)
    }
}

impl Registry<'_> {
    pub async fn create(&self, author: &Author, entry: Entry) -> Result<Entry> {
        let entry = entry.checked()?;
        let plan = Plan::read(self, std::slice::from_ref(&entry), None).await?;
        if plan.has(&entry) {
            let (noun, id) = (entry.kind().noun(), entry.id());
            let message = format!("this {noun} is already registered, with the id {id:?}");
            return Err(RegistryError::Conflict(message));
        }
        let change = entry_change("RegistryEntryCreated", "CREATE", &entry);
        self.store
            .commit_audited(author, change, &plan.put(&entry)?)
            .await?;
        Ok(entry)
    }

    /// Replaces an entry with what `edit` makes of it.
    pub async fn update(
        &self,
        author: &Author,
        kind: Kind,
        id: &str,
        edit: impl FnOnce(Entry) -> Result<Entry>,
    ) -> Result<Entry> {
        let stored = self.stored(kind, id).await?;
        let before = stored.value.clone().into_entry();
        let entry = edit(before.ok_or(RegistryError::NotFound(kind.noun()))?)?.checked()?;
        if entry.id() != id {
            let fields = match kind {
                Kind::DataSource => "`technology` and `object`",
                Kind::User => "`id`",
            };
            let message = format!("{fields} cannot change: register a new {}", kind.noun());
            return Err(RegistryError::Invalid(message));
        }
        let plan = Plan::read(self, std::slice::from_ref(&entry), Some(stored)).await?;
        let writes = plan.put(&entry)?;
        if !writes.is_empty() {
            let change = entry_change("RegistryEntryUpdated", "UPDATE", &entry);
            self.store.commit_audited(author, change, &writes).await?;
        }
        Ok(entry)
    }

    pub async fn delete(&self, author: &Author, kind: Kind, id: &str) -> Result<()> {
        let stored = self.stored(kind, id).await?;
        let entry = stored.value.clone().into_entry();
        let entry = entry.ok_or(RegistryError::NotFound(kind.noun()))?;
        let plan = Plan::read(self, &[], Some(stored.clone())).await?;
        let mut writes = plan.release_accounts(&stored.key);
        writes.push(stored.delete());
        let change = entry_change("RegistryEntryDeleted", "DELETE", &entry);
        Ok(self.store.commit_audited(author, change, &writes).await?)
    }

    /// Checks every entry before it stores any. It takes several commits, and is safe to repeat.
    pub async fn load(&self, author: &Author, bulk: Bulk) -> Result<Loaded> {
        let count = bulk.datasources.len() + bulk.users.len();
        if count > MAX_BULK_ENTRIES {
            let message = format!("there are {count} entries, and the limit is {MAX_BULK_ENTRIES}");
            return Err(RegistryError::Invalid(message));
        }
        let entries = bulk.checked()?;
        let plan = Plan::read(self, &entries, None).await?;
        let (mut loaded, mut batch) = (Loaded::default(), Batch::default());
        for entry in entries {
            let writes = plan.put(&entry)?;
            if writes.is_empty() {
                loaded.unchanged += 1;
                continue;
            }
            match plan.has(&entry) {
                true => loaded.updated += 1,
                false => loaded.created += 1,
            }
            let bytes = entry.bytes() * writes.len();
            if batch.writes.len() + writes.len() > WRITES_PER_COMMIT
                || batch.bytes + bytes > BYTES_PER_COMMIT
            {
                self.commit_batch(author, std::mem::take(&mut batch))
                    .await?;
            }
            batch.bytes += bytes;
            batch.writes.extend(writes);
            batch.entries.push(entry);
        }
        self.commit_batch(author, batch).await?;
        Ok(loaded)
    }

    pub async fn set_settings(&self, author: &Author, settings: &Settings) -> Result<()> {
        let document = Document::Settings(settings.clone());
        let write = Write::document(self.settings_key(), &document, Condition::None)?;
        let change = self.registry_change("RegistrySettingsUpdated", json!(settings));
        Ok(self.store.commit_audited(author, change, &[write]).await?)
    }

    async fn commit_batch(&self, author: &Author, batch: Batch) -> Result<()> {
        if batch.writes.is_empty() {
            return Ok(());
        }
        let change = self.registry_change("RegistryLoaded", json!(batch.entries));
        Ok(self
            .store
            .commit_audited(author, change, &batch.writes)
            .await?)
    }

    fn registry_change(&self, event_type: &'static str, details: Value) -> Change {
        Change {
            event_type: event_type.into(),
            action: "UPDATE",
            target_type: "REGISTRY".into(),
            target_id: self.tenant.to_owned(),
            details,
        }
    }
}

#[derive(Default)]
struct Batch {
    entries: Bulk,
    writes: Vec<Write>,
    bytes: usize,
}

fn entry_change(event_type: &'static str, action: &'static str, entry: &Entry) -> Change {
    Change {
        event_type: event_type.into(),
        action,
        target_type: match entry.kind() {
            Kind::DataSource => "DATASOURCE".into(),
            Kind::User => "USER".into(),
        },
        target_id: entry.id().to_owned(),
        details: json!(entry),
    }
}

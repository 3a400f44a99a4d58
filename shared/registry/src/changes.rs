//! Changing the registry. Each change and its audit event are one commit.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uam_native::{DataSource, User};
use uam_store::table::Write;
use uam_store::{Author, Change};
use utoipa::ToSchema;

use crate::layout::{Entry, Kind, Report};
use crate::plan::Plan;
use crate::synced::{Effect, FILE, Reports};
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
    /// Tables as their platform lists them: names, columns and tags. They are taken as synced, so
    /// they replace nothing that was entered.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub catalog: Vec<DataSource>,
}

#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(as = RegistryLoaded)]
pub struct Loaded {
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
}

impl Bulk {
    pub fn push(&mut self, entry: Entry, is_synced: bool) {
        match entry {
            Entry::DataSource(source) if is_synced => self.catalog.push(source),
            Entry::DataSource(source) => self.datasources.push(source),
            Entry::User(user) => self.users.push(user),
        }
    }

    /// Checks every entry, and that none is given twice. Gives those of `catalog` apart.
    pub fn checked(self) -> Result<(Vec<Entry>, Vec<Entry>)> {
        let says_more = |it: &DataSource| {
            let has_score = it.columns.iter().any(|it| it.sensitivity.is_some());
            has_score || it.sensitivity.is_some() || it.name.is_some() || !it.policies.is_empty()
        };
        if let Some(index) = self.catalog.iter().position(says_more) {
            return Err(RegistryError::Invalid(format!(
                "catalog[{index}]: only columns and tags are synced; \
                 give `name`, `sensitivity` and `policies` under `datasources`"
            )));
        }
        let sources = |list: Vec<DataSource>| list.into_iter().map(Entry::DataSource);
        let mut entries = checked_list("datasources", sources(self.datasources))?;
        entries.extend(checked_list(
            "users",
            self.users.into_iter().map(Entry::User),
        )?);
        Ok((entries, checked_list("catalog", sources(self.catalog))?))
    }
}

fn checked_list(list: &str, given: impl Iterator<Item = Entry>) -> Result<Vec<Entry>> {
    let (mut entries, mut places) = (Vec::new(), HashMap::new());
    for (index, entry) in given.enumerate() {
        let invalid = |why: String| RegistryError::Invalid(format!("{list}[{index}]: {why}"));
        let entry = entry
            .checked()
            .map_err(|error| invalid(error.to_string()))?;
        if let Some(first) = places.insert(entry.id().to_owned(), index) {
            let noun = entry.kind().noun();
            return Err(invalid(format!("it is the same {noun} as {list}[{first}]")));
        }
        entries.push(entry);
    }
    Ok(entries)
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
        self.with_synced(entry).await
    }

    /// Replaces what was entered with what `edit` makes of it. If the entry was only synced, `edit`
    /// is given its bare name.
    pub async fn update(
        &self,
        author: &Author,
        kind: Kind,
        id: &str,
        edit: impl FnOnce(Entry) -> Result<Entry>,
    ) -> Result<Entry> {
        let stored = self.entered(kind, id).await?;
        let before = match stored.clone().and_then(|it| it.value.into_entry()) {
            Some(entered) => entered,
            None => self.get(kind, id, None).await?.bare(),
        };
        let id = before.id().to_owned();
        let entry = edit(before)?.checked()?;
        if entry.id() != id {
            let fields = match kind {
                Kind::DataSource => "`technology` and `object`",
                Kind::User => "`id`",
            };
            let message = format!("{fields} cannot change: register a new {}", kind.noun());
            return Err(RegistryError::Invalid(message));
        }
        let plan = Plan::read(self, std::slice::from_ref(&entry), stored).await?;
        let writes = plan.put(&entry)?;
        if !writes.is_empty() {
            let change = entry_change("RegistryEntryUpdated", "UPDATE", &entry);
            self.store.commit_audited(author, change, &writes).await?;
        }
        self.with_synced(entry).await
    }

    async fn with_synced(&self, entry: Entry) -> Result<Entry> {
        let rules = self.tag_rules().await?;
        let shown = self.shown(vec![entry.clone()], None, &rules).await?.pop();
        Ok(shown.flatten().unwrap_or(entry))
    }

    /// Deletes what was entered, or if there is nothing then what was synced.
    pub async fn delete(&self, author: &Author, kind: Kind, id: &str) -> Result<()> {
        let Some(stored) = self.entered(kind, id).await? else {
            let synced = self.only_synced(kind, id).await?;
            let writes: Vec<_> = synced.iter().map(|it| it.delete()).collect();
            let entry = self.synced_entry(kind, synced, None).await?;
            let change = entry_change("RegistryEntryDeleted", "DELETE", &entry);
            return Ok(self.store.commit_audited(author, change, &writes).await?);
        };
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
        let count = bulk.datasources.len() + bulk.users.len() + bulk.catalog.len();
        if count > MAX_BULK_ENTRIES {
            let message = format!("there are {count} entries, and the limit is {MAX_BULK_ENTRIES}");
            return Err(RegistryError::Invalid(message));
        }
        let (entries, catalog) = bulk.checked()?;
        let plan = Plan::read(self, &entries, None).await?;
        let key = |it: &Entry| self.synced_key(it.kind(), it.id());
        let keys: Vec<_> = catalog.iter().map(key).collect();
        let mut reports = Reports::read(self, &keys).await?;
        let (mut loaded, mut batch) = (Loaded::default(), Batch::default());
        let entered = entries.into_iter().map(|entry| (entry, false));
        for (entry, is_synced) in entered.chain(catalog.into_iter().map(|entry| (entry, true))) {
            let (writes, is_new) = if is_synced {
                let report = Report {
                    from: FILE.into(),
                    place: String::new(),
                    dropped_at: None,
                    entry: entry.document(),
                };
                let is_new = reports.put(&key(&entry), report) == Effect::Created;
                (Vec::from_iter(reports.take_write(&key(&entry))?), is_new)
            } else {
                (plan.put(&entry)?, !plan.has(&entry))
            };
            if writes.is_empty() {
                loaded.unchanged += 1;
                continue;
            }
            match is_new {
                true => loaded.created += 1,
                false => loaded.updated += 1,
            }
            let bytes: usize = writes.iter().map(Write::bytes).sum();
            if batch.writes.len() + writes.len() > WRITES_PER_COMMIT
                || batch.bytes + bytes > BYTES_PER_COMMIT
            {
                self.commit_batch(author, std::mem::take(&mut batch))
                    .await?;
            }
            batch.bytes += bytes;
            batch.writes.extend(writes);
            batch.entries.push(entry, is_synced);
        }
        self.commit_batch(author, batch).await?;
        Ok(loaded)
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

    pub fn registry_change(&self, event_type: &'static str, details: Value) -> Change {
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

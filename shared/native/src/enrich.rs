//! Joins a query's objects to their registry entries.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use crate::entry::{DataSource, Origin, RegisteredColumn, Sensitivity, Synced, User, lookup_id};
use crate::name::{Technology, composed};
use crate::object::Object;

/// The registry entries that a batch of queries needs.
#[derive(Debug, Default)]
pub struct Entries {
    sources: HashMap<String, Registered>,
    users: HashMap<String, User>,
}

#[derive(Debug)]
pub(crate) struct Registered {
    pub source: DataSource,
    /// By stored name.
    pub columns: BTreeMap<String, RegisteredColumn>,
    /// The same names, in the order in which they were registered.
    pub column_names: Vec<String>,
}

impl Entries {
    pub fn add_data_source(&mut self, mut source: DataSource) {
        let technology = source.technology;
        let columns = std::mem::take(&mut source.columns);
        let stored = |it: &RegisteredColumn| composed(&technology.fold_written(&it.name));
        let column_names: Vec<String> = columns.iter().map(stored).collect();
        let columns = column_names.iter().cloned().zip(columns).collect();
        self.sources.insert(
            source.id.clone(),
            Registered {
                source,
                columns,
                column_names,
            },
        );
    }

    pub fn add_user(&mut self, user: &User) {
        for account in &user.accounts {
            self.add_account(account.id(), user.clone());
        }
    }

    pub fn add_account(&mut self, id: String, user: User) {
        self.users.insert(id, user);
    }

    pub(crate) fn account(&self, id: &str) -> Option<&User> {
        self.users.get(id)
    }

    /// Only what a person entered counts as registered.
    pub(crate) fn is_registered_source(&self, id: &str) -> bool {
        let entry = self.sources.get(id);
        entry.is_some_and(|it| it.source.origin != Some(Origin::Synced))
    }

    pub(crate) fn is_registered_account(&self, id: &str) -> bool {
        let user = self.account(id);
        user.is_some_and(|it| it.origin != Some(Origin::Synced))
    }

    pub(crate) fn exactly(&self, technology: Technology, key: &str) -> Option<&Registered> {
        self.sources.get(&lookup_id(technology, key))
    }

    /// The object's own entry, or else that of the table that it describes.
    pub(crate) fn source(&self, technology: Technology, object: &Object) -> Option<&Registered> {
        let own = self.exactly(technology, &object.key(technology));
        // A stage is not the table of the same name.
        let own = own.filter(|it| !object.is_stage() || it.columns.is_empty());
        own.or_else(|| self.exactly(technology, &object.described_key(technology)?))
    }
}

/// One element of `objectsAccessed`, and its score.
pub(crate) fn describe(
    object: &Object,
    entry: Option<&Registered>,
    is_incomplete: bool,
) -> (Value, Option<Sensitivity>) {
    let registered = |stored: &str| entry.and_then(|it| it.columns.get(&composed(stored)));
    let columns = || {
        object
            .columns
            .iter()
            .map(|(stored, column)| (column, registered(stored)))
    };
    let of_columns = columns().filter_map(|(_, it)| it?.sensitivity).max();
    let score = entry.and_then(|entry| {
        // With no list of columns, a sensitive one may or may not have been read.
        let is_sensitive = |it: &RegisteredColumn| it.sensitivity > Some(Sensitivity::Nonsensitive);
        let is_described = object.described_key(entry.source.technology).is_some();
        let is_unclear =
            (object.columns.is_empty() || is_described) && entry.columns.values().any(is_sensitive);
        let score = entry.source.sensitivity.max(of_columns);
        // Only the table's own sensitivity speaks for a column that nobody has classified.
        let is_unclassified =
            |it: &RegisteredColumn| it.origin == Some(Origin::Synced) && it.sensitivity.is_none();
        let has_unknown = entry.source.sensitivity.is_none()
            && columns().any(|(_, it)| it.is_none_or(is_unclassified));
        let is_unsure = is_unclear || ((is_incomplete || has_unknown) && score.is_some());
        score.max(is_unsure.then_some(Sensitivity::Indeterminate))
    });
    let columns = columns().map(|(used, column)| {
        json!({
            "name": used.name,
            "inferred": used.is_inferred.then_some(true),
            "read": used.is_read.then_some(true),
            "modified": used.is_modified.then_some(true),
            "tags": column.and_then(|it| tags(&it.tags, it.synced.as_ref())),
            "securityProfile": security_profile(column.and_then(|it| it.sensitivity)),
        })
    });
    let part_from_end = |place: usize| object.parts.iter().rev().nth(place);
    let is_container = object.is_container();
    let described = json!({
        "name": object.name,
        "databaseName": part_from_end(2).filter(|_| !is_container),
        "schemaName": part_from_end(1).filter(|_| !is_container),
        "type": object.kind,
        "datasourceId": entry.map(|it| &it.source.id),
        "directlyReferenced": object.is_direct,
        "read": object.is_read.then_some(true),
        "modified": object.is_modified.then_some(true),
        "refused": object.is_refused.then_some(true),
        "inferred": object.is_inferred.then_some(true),
        "allColumns": object.all_columns.then_some(true),
        "tags": entry.and_then(|it| tags(&it.source.tags, it.source.synced.as_ref())),
        "securityProfile": security_profile(score),
        "columns": crate::fit::list(columns),
    });
    (described, score)
}

/// A query is not called harmless while one of its objects has no score.
pub(crate) fn highest(scores: &[Option<Sensitivity>]) -> Option<Sensitivity> {
    let highest = scores.iter().flatten().max().copied()?;
    if scores.contains(&None) {
        return Some(highest.max(Sensitivity::Indeterminate));
    }
    Some(highest)
}

pub(crate) fn security_profile(score: Option<Sensitivity>) -> Option<Value> {
    score.map(|score| json!({"sensitivity": {"score": score}}))
}

fn tags(names: &[String], synced: Option<&Synced>) -> Option<Vec<Value>> {
    let tag = |name| {
        let is_synced = synced.is_some_and(|it| it.tags.contains(name));
        let source = if is_synced { "platform" } else { "registry" };
        json!({"id": name, "name": name, "source": source})
    };
    (!names.is_empty()).then(|| names.iter().map(tag).collect())
}

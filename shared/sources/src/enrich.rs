//! Joins a query's objects to their registry entries.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use crate::entry::{DataSource, RegisteredColumn, Sensitivity, User, lookup_id};
use crate::name::{Technology, composed};
use crate::object::Object;
use crate::query::Query;

/// How many registered columns a `*` stands for, the most sensitive first.
const MAX_COLUMNS_FOR_STAR: usize = 200;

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
    columns: BTreeMap<String, RegisteredColumn>,
}

impl Entries {
    pub fn add_data_source(&mut self, mut source: DataSource) {
        let technology = source.technology;
        let columns = std::mem::take(&mut source.columns).into_iter();
        let columns = columns
            .map(|it| (composed(&technology.fold_written(&it.name)), it))
            .collect();
        self.sources
            .insert(source.id.clone(), Registered { source, columns });
    }

    pub fn add_user(&mut self, user: &User) {
        for account in &user.accounts {
            self.users.insert(account.id(), user.clone());
        }
    }

    /// Whether the query's user and at least one of its objects are registered.
    pub fn covers(&self, query: &Query) -> bool {
        let mut ids = query.data_source_ids();
        self.user(query).is_some() && ids.any(|id| self.sources.contains_key(&id))
    }

    pub(crate) fn user(&self, query: &Query) -> Option<&User> {
        self.users.get(&query.account_id()?)
    }

    pub(crate) fn source(&self, technology: Technology, key: &str) -> Option<&Registered> {
        self.sources.get(&lookup_id(technology, key))
    }
}

impl Query {
    /// The ids that the query's objects have in the registry, if they are there.
    pub fn data_source_ids(&self) -> impl Iterator<Item = String> {
        self.objects
            .keys()
            .map(|key| lookup_id(self.technology, key))
    }

    /// The id that the user's platform account has in the registry, if it is there.
    pub fn account_id(&self) -> Option<String> {
        let key = self.technology.user_key(self.user.as_ref()?);
        Some(lookup_id(self.technology, &key))
    }
}

/// One element of `objectsAccessed`, and its score.
pub(crate) fn describe(
    object: &Object,
    entry: Option<&Registered>,
) -> (Value, Option<Sensitivity>) {
    let registered = |stored: &str| entry.and_then(|it| it.columns.get(&composed(stored)));
    let mut columns: Vec<(&str, bool, Option<&RegisteredColumn>)> = object
        .columns
        .iter()
        .map(|(stored, column)| (column.name.as_str(), column.is_inferred, registered(stored)))
        .collect();
    if let Some(entry) = entry.filter(|_| object.all_columns) {
        let others = entry
            .columns
            .iter()
            .filter(|(it, _)| !object.columns.contains_key(*it));
        let mut others: Vec<_> = others.collect();
        others.sort_by_key(|(_, column)| Reverse((column.sensitivity, !column.tags.is_empty())));
        others.truncate(MAX_COLUMNS_FOR_STAR);
        columns.extend(
            others
                .into_iter()
                .map(|(name, it)| (name.as_str(), true, Some(it))),
        );
    }
    let of_columns = columns
        .iter()
        .filter_map(|(_, _, column)| (*column)?.sensitivity)
        .max();
    let score = entry.and_then(|entry| {
        // With no list of columns, a sensitive one may or may not have been read.
        let is_sensitive = |it: &RegisteredColumn| it.sensitivity > Some(Sensitivity::Nonsensitive);
        let is_unclear = columns.is_empty() && entry.columns.values().any(is_sensitive);
        let floor = is_unclear.then_some(Sensitivity::Indeterminate);
        entry.source.sensitivity.max(of_columns).max(floor)
    });
    let columns = columns.into_iter().map(|(name, is_inferred, column)| {
        json!({
            "name": name,
            "inferred": is_inferred.then_some(true),
            "tags": column.and_then(|it| tags(&it.tags)),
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
        "modified": object.is_modified.then_some(true),
        "inferred": object.is_inferred.then_some(true),
        "allColumns": object.all_columns.then_some(true),
        "tags": entry.and_then(|it| tags(&it.source.tags)),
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

fn tags(names: &[String]) -> Option<Vec<Value>> {
    let tag = |name| json!({"id": name, "name": name, "source": "registry"});
    (!names.is_empty()).then(|| names.iter().map(tag).collect())
}

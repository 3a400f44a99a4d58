//! The tables, views and locations that a query touched.

use std::collections::BTreeMap;

use crate::name::{Technology, is_path};

const METADATA_TABLES: &str = "all_entries all_manifests changes data entries files history manifests \
    metadata_log_entries partitions properties refs snapshots timeline transactions";

#[derive(Debug, Clone, Default)]
pub(crate) struct Object {
    /// The name as the platform reported it.
    pub name: String,
    /// The name as the platform stores it. A location has none.
    pub parts: Vec<String>,
    pub kind: Option<String>,
    /// The parts of the table whose own stage it is.
    pub stage_of: Option<Vec<String>>,
    pub is_direct: Option<bool>,
    pub is_read: bool,
    pub is_modified: bool,
    pub is_refused: bool,
    pub is_inferred: bool,
    /// The query text selects `*` from it.
    pub all_columns: bool,
    /// By stored name.
    pub columns: BTreeMap<String, Column>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Column {
    pub name: String,
    pub is_inferred: bool,
    pub is_read: bool,
    pub is_modified: bool,
}

impl Object {
    /// From one dotted name, in which odd parts are quoted, or a location.
    pub fn named(technology: Technology, name: &str) -> Self {
        if is_path(name) {
            return Self::location(name);
        }
        Self {
            name: name.to_owned(),
            parts: technology.parts(name),
            ..Self::default()
        }
    }

    pub fn from_parts(technology: Technology, parts: Vec<String>) -> Self {
        Self {
            name: technology.join(&parts),
            parts,
            ..Self::default()
        }
    }

    pub fn location(path: &str) -> Self {
        Self {
            name: path.to_owned(),
            kind: Some("PATH".to_owned()),
            ..Self::default()
        }
    }

    /// The same for every spelling of the name.
    pub fn key(&self, technology: Technology) -> String {
        if self.parts.is_empty() {
            return self.name.trim_end_matches('/').to_owned();
        }
        technology.join(&self.parts)
    }

    /// Whether it holds tables rather than data.
    pub fn is_container(&self) -> bool {
        matches!(
            self.kind.as_deref(),
            Some("SCHEMA" | "DATABASE" | "CATALOG")
        )
    }

    pub fn is_stage(&self) -> bool {
        self.kind.as_deref() == Some("STAGE")
    }

    /// The key of the table that it describes, if it is that table's own stage or one of its
    /// metadata tables. These show values of its columns, such as the least and the greatest.
    pub fn described_key(&self, technology: Technology) -> Option<String> {
        if let Some(table) = &self.stage_of {
            return Some(technology.join(table));
        }
        let (table, suffix) = match (technology, &self.parts[..]) {
            (Technology::StarburstTrino, [_, _, name]) => name.rsplit_once('$')?,
            (Technology::Databricks, [_, _, table, suffix]) => (table.as_str(), suffix.as_str()),
            _ => return None,
        };
        let parts = [
            self.parts[0].clone(),
            self.parts[1].clone(),
            table.to_owned(),
        ];
        METADATA_TABLES
            .split(' ')
            .any(|it| it == suffix)
            .then(|| technology.join(&parts))
    }

    /// Takes the platform's word for the kind of object, such as `Materialized view`.
    pub fn set_kind(&mut self, kind: Option<String>) {
        if let Some(kind) = kind {
            self.kind = Some(kind.to_uppercase().replace(' ', "_"));
        }
    }

    /// Adds a column that the platform reported, which it does without quotes.
    pub fn add_column(&mut self, technology: Technology, name: String) {
        let stored = technology.fold(&name, true);
        self.merge_column(
            stored,
            Column {
                name,
                ..Column::default()
            },
        );
    }

    pub fn merge_column(&mut self, stored: String, column: Column) {
        let (is_read, is_modified) = (column.is_read, column.is_modified);
        let known = self.columns.entry(stored).or_insert(column);
        known.is_read |= is_read;
        known.is_modified |= is_modified;
    }

    /// A platform lists what was written apart from what was read, so one mark tells both.
    pub fn with_uses(mut self) -> Self {
        self.is_read |= !self.is_modified && !self.is_container();
        for column in self
            .columns
            .values_mut()
            .filter(|it| !it.is_read && !it.is_modified)
        {
            (column.is_read, column.is_modified) = (!self.is_modified, self.is_modified);
        }
        self
    }

    pub fn absorb(&mut self, other: Self) {
        self.kind = self.kind.take().or(other.kind);
        self.is_direct = self.is_direct.max(other.is_direct);
        self.is_read |= other.is_read;
        self.is_modified |= other.is_modified;
        self.is_refused |= other.is_refused;
        self.all_columns |= other.all_columns;
        for (stored, column) in other.columns {
            self.merge_column(stored, column);
        }
    }
}

/// Objects by key, so that neither order nor repeats in a record matter.
pub(crate) type Objects = BTreeMap<String, Object>;

pub(crate) fn add(objects: &mut Objects, technology: Technology, object: Object) {
    let key = object.key(technology);
    match objects.get_mut(&key) {
        Some(known) => known.absorb(object),
        None => drop(objects.insert(key, object)),
    }
}

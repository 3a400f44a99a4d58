//! The tables, views and locations that a query touched.

use std::collections::BTreeMap;

use crate::name::{Technology, is_path};

#[derive(Debug, Clone, Default)]
pub(crate) struct Object {
    /// The name as the platform reported it.
    pub name: String,
    /// The name as the platform stores it. A location has none.
    pub parts: Vec<String>,
    pub kind: Option<String>,
    pub is_direct: Option<bool>,
    pub is_modified: bool,
    pub is_inferred: bool,
    /// The query text selects `*` from it.
    pub all_columns: bool,
    /// By stored name.
    pub columns: BTreeMap<String, Column>,
}

#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub name: String,
    pub is_inferred: bool,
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

    /// Takes the platform's word for the kind of object, such as `Materialized view`.
    pub fn set_kind(&mut self, kind: Option<String>) {
        if let Some(kind) = kind {
            self.kind = Some(kind.to_uppercase().replace(' ', "_"));
        }
    }

    /// Adds a column that the platform reported, which it does without quotes.
    pub fn add_column(&mut self, technology: Technology, name: String) {
        let stored = technology.fold(&name, true);
        let is_inferred = false;
        let column = Column { name, is_inferred };
        self.columns.entry(stored).or_insert(column);
    }

    pub fn infer_column(&mut self, stored: String) {
        let (name, is_inferred) = (stored.clone(), true);
        let column = Column { name, is_inferred };
        self.columns.entry(stored).or_insert(column);
    }

    pub fn absorb(&mut self, other: Self) {
        self.kind = self.kind.take().or(other.kind);
        self.is_direct = self.is_direct.max(other.is_direct);
        self.is_modified |= other.is_modified;
        self.all_columns |= other.all_columns;
        for (stored, column) in other.columns {
            self.columns.entry(stored).or_insert(column);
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

//! The columns of a table or a query's result, and the tables that they come from.
//!
//! A column that the text names is read at once. One that only passes through a `*` keeps its
//! origin, and is read if something further out uses it.

use std::cell::{Cell, OnceCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

pub(crate) type ObjectId = usize;
pub(crate) type OriginId = usize;

pub(crate) enum Origin {
    Column(ObjectId, Rc<str>),
    /// The same column of the two sides of a `UNION ALL`.
    Both(OriginId, OriginId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Field {
    pub name: Rc<str>,
    /// None if all that it comes from has been read.
    pub origin: Option<OriginId>,
}

impl Field {
    pub fn computed(name: &str) -> Self {
        Self {
            name: name.into(),
            origin: None,
        }
    }
}

/// Where a column that is not among a relation's fields may come from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Rest {
    /// None for the result of a function, which is no table.
    pub object: Option<ObjectId>,
    /// The catalog lists the object's columns, so another is unlikely.
    pub is_listed: bool,
    /// No column has been left out.
    pub is_whole: bool,
}

#[derive(Default)]
pub(crate) struct Relation {
    pub fields: Vec<Field>,
    pub rest: Vec<Rest>,
    pub is_read: Cell<bool>,
    by_name: OnceCell<HashMap<Rc<str>, Vec<OriginId>>>,
}

impl Relation {
    pub fn new(fields: Vec<Field>, rest: Vec<Rest>) -> Rc<Self> {
        Rc::new(Self {
            fields,
            rest,
            ..Self::default()
        })
    }

    pub fn computed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> Rc<Self> {
        let fields = names.into_iter().map(|it| Field::computed(it.as_ref()));
        Self::new(fields.collect(), Vec::new())
    }

    /// Has columns of any name, which belong to no table.
    pub fn opaque() -> Rc<Self> {
        let rest = Rest {
            object: None,
            is_listed: false,
            is_whole: true,
        };
        Self::new(Vec::new(), vec![rest])
    }

    /// Side by side. Repeats are dropped, or joining a query to itself would double its width.
    pub fn beside(parts: &[Rc<Self>]) -> Rc<Self> {
        let (mut fields, mut rests) = (HashSet::new(), HashSet::new());
        let (mut all_fields, mut all_rest) = (Vec::new(), Vec::new());
        for part in parts {
            all_fields.extend(
                part.fields
                    .iter()
                    .filter(|it| !fields.contains(it))
                    .cloned(),
            );
            fields.extend(&part.fields);
            all_rest.extend(part.rest.iter().filter(|it| rests.insert(**it)));
        }
        Self::new(all_fields, all_rest)
    }

    /// The origins of the fields of this name, if there is such a field.
    pub fn find(&self, name: &str) -> Option<&[OriginId]> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = HashMap::<_, Vec<_>>::with_capacity(self.fields.len());
            for field in &self.fields {
                by_name
                    .entry(field.name.clone())
                    .or_default()
                    .extend(field.origin);
            }
            by_name
        });
        by_name.get(name).map(Vec::as_slice)
    }

    pub fn has_unknown_columns(&self) -> bool {
        self.rest.iter().any(|it| !it.is_listed)
    }

    /// What it costs to go through it.
    pub fn size(&self) -> usize {
        1 + self.fields.len() + self.rest.len()
    }
}

/// One item of a `FROM` clause.
#[derive(Clone)]
pub(crate) struct Source {
    /// Its alias, or else the table's name.
    pub qualifier: Vec<String>,
    pub is_aliased: bool,
    pub relation: Rc<Relation>,
}

impl Source {
    pub fn new(alias: Option<String>, relation: Rc<Relation>) -> Self {
        Self {
            qualifier: Vec::from_iter(alias),
            is_aliased: true,
            relation,
        }
    }

    pub fn is_called(&self, name: &[String]) -> bool {
        // Without a session, a column can spell out more of a table's name than `FROM` did.
        self.qualifier.ends_with(name) || (!self.is_aliased && name.ends_with(&self.qualifier))
    }
}

/// What the names in one `SELECT` can mean.
#[derive(Default)]
pub(crate) struct Scope {
    pub sources: Vec<Source>,
    /// Those of the select list so far.
    pub aliases: HashSet<String>,
    pub alias_rule: AliasRule,
}

/// What a name that is an alias means, where a table with unknown columns may have it too.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum AliasRule {
    #[default]
    Column,
    Either,
    Alias,
}

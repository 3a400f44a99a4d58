//! The state of one analysis, and how it records what is read and written.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use sqlparser::ast::Ident;

use crate::access::{Access, Column, Gap, Kind, MAX_BYTES, MAX_OBJECTS, Name, Object};
use crate::dialect::{Dialect, HOLE};
use crate::relation::{Field, ObjectId, Origin, OriginId, Relation, Rest, Scope};

/// An object's columns as the platform stores them, in order. None if they are not known.
pub type Catalog<'a> = &'a (dyn Fn(&Name) -> Vec<String> + Sync);

/// What completes a short name, as the platform stores it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Session {
    pub database: Option<String>,
    pub schema: Option<String>,
}

/// The columns and sources that binding may go through: enough for any text, and more by its size.
const BASE_STEPS: usize = 200_000;
const STEPS_PER_BYTE: usize = 10;

const MAX_GAPS: usize = 12;

pub(crate) struct Binder<'a> {
    pub dialect: Dialect,
    pub session: Session,
    catalog: Catalog<'a>,
    pub objects: Vec<Object>,
    pub tables: Vec<Rc<Relation>>,
    ids: HashMap<Name, ObjectId>,
    /// Each with whether it has been read.
    origins: Vec<(Origin, bool)>,
    gaps: BTreeSet<Gap>,
    /// Columns that an object may have given. No doubt is left if it is read there anyway.
    pub doubts: BTreeSet<(ObjectId, String)>,
    /// Columns that were matched by position. No doubt is left if all are read anyway.
    positional: Vec<OriginId>,
    steps_left: usize,
    /// How much more text may be built from strings and variables.
    pub bytes_left: usize,
    pub nesting: usize,
    /// Innermost last.
    pub scopes: Vec<Scope>,
    pub ctes: HashMap<String, Vec<Rc<Relation>>>,
    pub lambda_parameters: Vec<String>,
    /// A script's variables, by their names in upper case.
    pub variables: HashMap<String, String>,
    pub prepared: HashSet<String>,
    /// The statement is only explained, so it writes nothing.
    pub is_dry_run: bool,
    /// A query of the current statement has been bound or scanned.
    pub has_read_query: bool,
}

impl<'a> Binder<'a> {
    pub fn new(dialect: Dialect, session: Session, catalog: Catalog<'a>, bytes: usize) -> Self {
        Self {
            dialect,
            session,
            catalog,
            objects: Vec::new(),
            tables: Vec::new(),
            ids: HashMap::new(),
            origins: Vec::new(),
            gaps: BTreeSet::new(),
            doubts: BTreeSet::new(),
            positional: Vec::new(),
            steps_left: BASE_STEPS + bytes * STEPS_PER_BYTE,
            bytes_left: (bytes * 8).min(MAX_BYTES * 4),
            nesting: 0,
            scopes: Vec::new(),
            ctes: HashMap::new(),
            lambda_parameters: Vec::new(),
            variables: HashMap::new(),
            prepared: HashSet::new(),
            is_dry_run: false,
            has_read_query: false,
        }
    }

    pub fn finish(mut self) -> Access {
        for (id, name) in std::mem::take(&mut self.doubts) {
            if !self.objects[id]
                .columns
                .get(&name)
                .is_some_and(|it| it.is_read)
            {
                self.gap(Gap::Unplaced(name));
            }
        }
        if self.positional.iter().any(|id| !self.is_read(*id)) {
            self.gap(Gap::Positions);
        }
        Access {
            objects: self.objects,
            gaps: self.gaps,
        }
    }

    pub fn gap(&mut self, gap: Gap) {
        self.gaps.insert(gap);
        if self.gaps.len() > MAX_GAPS {
            self.gaps.pop_last();
        }
    }

    /// Whether there is time for this much work. If not, the answer says so.
    pub fn spend(&mut self, steps: usize) -> bool {
        let left = self.steps_left.checked_sub(steps);
        self.steps_left = left.unwrap_or_default();
        if left.is_none() {
            self.gap(Gap::TooComplex);
        }
        left.is_some()
    }

    /// Notes an object that the text names. Gives nothing if its name is not known.
    pub fn object(&mut self, kind: Kind, written: &[Ident]) -> Option<ObjectId> {
        let (name, written_parts) = self.name(kind, written)?;
        if let Some(&id) = self.ids.get(&name) {
            let known = &mut self.objects[id].written_parts;
            *known = written_parts.max(*known);
            return Some(id);
        }
        let id = self.objects.len();
        if id == MAX_OBJECTS {
            self.gap(Gap::TooManyObjects);
            return None;
        }
        let columns = match name.kind {
            Kind::Table | Kind::Path => (self.catalog)(&name),
            _ => Vec::new(),
        };
        let rest = Rest {
            object: Some(id),
            is_listed: !columns.is_empty(),
            is_whole: true,
        };
        let fields = columns.into_iter().map(|column| {
            let name: Rc<str> = column.into();
            let origin = Some(self.origin(Origin::Column(id, name.clone())));
            Field { name, origin }
        });
        let fields = fields.collect();
        self.tables.push(match name.kind {
            Kind::Table | Kind::Path => Relation::new(fields, vec![rest]),
            _ => Relation::opaque(),
        });
        self.ids.insert(name.clone(), id);
        let stage_of = written.last().filter(|_| name.kind == Kind::OwnStage);
        let stage_of = stage_of.and_then(|it| self.table_of_stage(&it.value));
        self.objects.push(Object {
            stage_of,
            name,
            written_parts,
            is_read: false,
            is_modified: false,
            all_columns: false,
            columns: BTreeMap::new(),
        });
        Some(id)
    }

    /// Notes that rows of an object are read, and gives its columns.
    pub fn read(&mut self, kind: Kind, name: &[Ident]) -> Rc<Relation> {
        self.object(kind, name).map_or_else(Relation::opaque, |id| {
            self.objects[id].is_read = true;
            self.tables[id].clone()
        })
    }

    pub fn write(&mut self, kind: Kind, name: &[Ident]) -> Option<ObjectId> {
        let id = self.object(kind, name)?;
        self.objects[id].is_modified |= !self.is_dry_run;
        Some(id)
    }

    fn column(&mut self, id: ObjectId, name: &str) -> &mut Column {
        self.objects[id].columns.entry(name.to_owned()).or_default()
    }

    pub fn read_column(&mut self, id: ObjectId, name: &str) {
        self.objects[id].is_read = true;
        let column = self.column(id, name);
        (column.is_read, column.is_named) = (true, true);
    }

    pub fn write_column(&mut self, id: Option<ObjectId>, name: &Ident) {
        if let Some(id) = id.filter(|_| !self.is_dry_run && !name.value.contains(HOLE)) {
            let column = self.column(id, &self.dialect.fold(name));
            (column.is_modified, column.is_named) = (true, true);
        }
    }

    /// Whole rows are written, so every column is.
    pub fn write_rows(&mut self, id: Option<ObjectId>) {
        let Some(id) = id.filter(|_| !self.is_dry_run) else {
            return;
        };
        let table = self.tables[id].clone();
        if self.spend(table.size()) {
            for field in &table.fields {
                self.column(id, &field.name).is_modified = true;
            }
        }
    }

    pub fn origin(&mut self, origin: Origin) -> OriginId {
        self.origins.push((origin, false));
        self.origins.len() - 1
    }

    pub fn is_read(&self, origin: OriginId) -> bool {
        self.origins[origin].1
    }

    pub fn read_origins(&mut self, origins: &[OriginId], is_named: bool) {
        let mut pending = origins.to_vec();
        while let Some(id) = pending.pop() {
            let was_read = std::mem::replace(&mut self.origins[id].1, true);
            match &self.origins[id].0 {
                Origin::Both(..) if was_read => {}
                Origin::Both(left, right) => pending.extend([left, right]),
                Origin::Column(object, name) => {
                    let (object, name) = (*object, name.clone());
                    self.objects[object].is_read = true;
                    let column = self.column(object, &name);
                    column.is_read = true;
                    column.is_named |= is_named;
                }
            }
        }
    }

    pub fn read_all(&mut self, relation: &Relation) {
        if relation.is_read.replace(true) {
            return;
        }
        let origins: Vec<_> = relation.fields.iter().filter_map(|it| it.origin).collect();
        self.read_origins(&origins, false);
        for rest in &relation.rest {
            let Some(id) = rest.object else { continue };
            self.objects[id].is_read = true;
            self.objects[id].all_columns |= rest.is_whole;
            if !rest.is_listed {
                self.gap(Gap::UnknownColumns(self.objects[id].name.clone()));
            }
        }
    }

    /// Notes that the answer relies on the order of the catalog's columns.
    pub fn rely_on_order(&mut self, relation: &Relation) {
        if self.spend(relation.size()) {
            self.positional
                .extend(relation.fields.iter().filter_map(|it| it.origin));
        }
    }
}

//! What a column's name means where it stands.

use std::rc::Rc;

use sqlparser::ast::Ident;

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::cursor::{LOCATION_QUOTE, is_among};
use crate::dialect::{Dialect, HOLE};
use crate::relation::{AliasRule, ObjectId, Relation, Scope, Source};
use crate::tokens::position;

/// Words that look like columns, unless a table is known to have one of that name.
const NOT_COLUMNS: &str = "CURRENT_CATALOG CURRENT_DATE CURRENT_PATH CURRENT_ROLE CURRENT_SCHEMA \
    CURRENT_TIME CURRENT_TIMESTAMP CURRENT_USER SESSION_USER LOCALTIME LOCALTIMESTAMP DEFAULT \
    GROUPING__ID _METADATA";

type Candidates = Vec<Option<ObjectId>>;

impl Binder<'_> {
    pub fn scope(&mut self) -> &mut Scope {
        if self.scopes.is_empty() {
            self.scopes.push(Scope::default());
        }
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    pub fn within<T>(&mut self, sources: Vec<Source>, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(Scope {
            sources,
            ..Scope::default()
        });
        let result = work(self);
        self.scopes.pop();
        result
    }

    /// Reads the column that a dotted name means. What follows the column are fields of a struct.
    pub fn reference(&mut self, name: &[Ident]) {
        let Some(first) = name.first() else { return };
        if first.quote_style == Some(LOCATION_QUOTE) {
            self.read(Kind::Stage, name);
            return;
        }
        let parts: Vec<String> = name
            .iter()
            .take(5)
            .map(|it| self.dialect.fold(it))
            .collect();
        let sources: usize = self.scopes.iter().map(|it| 1 + it.sources.len()).sum();
        if !self.spend(sources + self.lambda_parameters.len())
            || self.lambda_parameters.contains(&parts[0])
            || parts.iter().any(|it| it.contains(HOLE))
        {
            return;
        }
        for depth in (0..self.scopes.len()).rev() {
            for length in (1..parts.len()).rev() {
                let called = self.relations(depth, |it| it.is_called(&parts[..length]));
                if !called.is_empty() {
                    return self.read_among(&called, &parts[length]);
                }
            }
            let column = &parts[0];
            let having = self.relations(depth, |it| it.relation.find(column).is_some());
            if !having.is_empty() {
                self.read_nearer(depth, column);
                return self.read_among(&having, column);
            }
            let scope = &self.scopes[depth];
            if scope.aliases.contains(column) {
                let unlisted = self.unlisted(depth);
                match self.scopes[depth].alias_rule {
                    AliasRule::Column => self.credit(&unlisted, column),
                    AliasRule::Either => self.doubt(&unlisted, column),
                    AliasRule::Alias => {}
                }
                return self.read_nearer(depth, column);
            }
        }
        let is_sequence = parts.len() > 1 && parts.last().is_some_and(|it| it == "NEXTVAL");
        let is_word = first.quote_style.is_none()
            && (is_among(&first.value, NOT_COLUMNS)
                || self.variables.contains_key(&first.value.to_uppercase()));
        if !is_sequence && !is_word {
            self.read_unknown(&parts[0]);
        }
    }

    fn relations(&self, depth: usize, is_wanted: impl Fn(&Source) -> bool) -> Vec<Rc<Relation>> {
        let wanted = self.scopes[depth].sources.iter().filter(|it| is_wanted(it));
        wanted.map(|it| it.relation.clone()).collect()
    }

    /// Reads a column that one of these relations must have.
    pub fn read_among(&mut self, relations: &[Rc<Relation>], column: &str) {
        let mut is_found = false;
        for origins in relations.iter().filter_map(|it| it.find(column)) {
            is_found = true;
            if self.spend(origins.len()) {
                self.read_origins(origins, true);
            }
        }
        if is_found {
            return;
        }
        if let Some(index) = position(column).filter(|_| self.dialect == Dialect::Snowflake) {
            return relations
                .iter()
                .for_each(|it| self.read_position(it, index));
        }
        let mut candidates = self.candidates(relations, false);
        if candidates.is_empty() {
            candidates = self.candidates(relations, true);
        }
        self.credit(&candidates, column);
    }

    pub fn read_position(&mut self, relation: &Relation, index: usize) {
        match relation.fields.get(index) {
            Some(field) if !relation.has_unknown_columns() => {
                if let Some(origin) = field.origin {
                    self.rely_on_order(relation);
                    self.read_origins(&[origin], true);
                }
            }
            _ if self.spend(relation.rest.len())
                && relation.rest.iter().any(|it| it.object.is_some()) =>
            {
                self.gap(Gap::Positions);
            }
            _ => {}
        }
    }

    /// A table with unknown columns, nearer than the scope that has the name, may have it too.
    fn read_nearer(&mut self, depth: usize, column: &str) {
        if let Some((_, nearer)) = self.nearest_unlisted(depth + 1) {
            self.credit(&nearer, column);
            // If the outer column has been read already, it is not named on a guess.
            let outer = self.scopes[depth]
                .sources
                .iter()
                .filter_map(|it| it.relation.find(column));
            if !outer.flatten().all(|origin| self.is_read(*origin)) {
                self.gap(Gap::Unplaced(column.to_owned()));
            }
        }
    }

    /// No table is known to have the column.
    fn read_unknown(&mut self, column: &str) {
        let is_position = position(column).is_some();
        if let Some((depth, nearest)) = self.nearest_unlisted(0).filter(|_| !is_position) {
            self.credit(&nearest, column);
            for outer in 0..depth {
                let candidates = self.unlisted(outer);
                self.doubt(&candidates, column);
            }
        } else if let Some(depth) = self.scopes.iter().rposition(|it| !it.sources.is_empty()) {
            // An alias alone stands for the whole row.
            let rows = self.relations(depth, |it| it.is_aliased && it.qualifier == [column]);
            rows.iter().for_each(|it| self.read_all(it));
            if rows.is_empty() {
                self.read_among(&self.relations(depth, |_| true), column);
            }
        }
    }

    /// The innermost scope, down to `outermost`, that has something with unknown columns.
    fn nearest_unlisted(&mut self, outermost: usize) -> Option<(usize, Candidates)> {
        let depths = (outermost..self.scopes.len()).rev();
        depths
            .map(|depth| (depth, self.unlisted(depth)))
            .find(|(_, it)| !it.is_empty())
    }

    fn unlisted(&mut self, depth: usize) -> Candidates {
        self.candidates(&self.relations(depth, |_| true), false)
    }

    fn candidates(&mut self, relations: &[Rc<Relation>], is_listed: bool) -> Candidates {
        if !self.spend(relations.iter().map(|it| it.rest.len()).sum()) {
            return Vec::new();
        }
        let rests = relations.iter().flat_map(|it| &it.rest);
        let mut found: Candidates = rests
            .filter(|it| it.is_listed == is_listed)
            .map(|it| it.object)
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The text proves where a column is only if there is one place for it.
    fn credit(&mut self, candidates: &[Option<ObjectId>], column: &str) {
        match candidates {
            [Some(only)] => self.read_column(*only, column),
            several => self.doubt(several, column),
        }
    }

    fn doubt(&mut self, candidates: &[Option<ObjectId>], column: &str) {
        for id in candidates.iter().flatten() {
            // What is kept costs more than what is only looked at.
            if self.spend(column.len()) && self.doubts.insert((*id, column.to_owned())) {
                self.spend(8);
            }
        }
    }
}

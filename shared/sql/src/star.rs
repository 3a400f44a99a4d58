//! `*` with its options, and the operations that match columns by position.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use sqlparser::ast::{
    ExcludeSelectItem, Ident, IdentWithAlias, ObjectName, RenameSelectItem,
    WildcardAdditionalOptions,
};

use crate::binder::Binder;
use crate::relation::{Field, Origin, Relation, Rest, Source};

pub(crate) fn idents(name: &ObjectName) -> Vec<Ident> {
    name.0
        .iter()
        .filter_map(|it| it.as_ident().cloned())
        .collect()
}

impl Binder<'_> {
    pub fn beside(&mut self, parts: &[Rc<Relation>]) -> Rc<Relation> {
        if let [first, others @ ..] = parts
            && others.iter().all(|it| Rc::ptr_eq(it, first))
        {
            return first.clone();
        }
        match self.spend(parts.iter().map(|it| it.size()).sum()) {
            true => Relation::beside(parts),
            false => Relation::opaque(),
        }
    }

    pub fn columns_of(&mut self, sources: &[Source]) -> Rc<Relation> {
        let relations: Vec<_> = sources.iter().map(|it| it.relation.clone()).collect();
        self.beside(&relations)
    }

    /// What `*` or `qualifier.*` stands for.
    pub fn star(&mut self, qualifier: &[Ident]) -> Rc<Relation> {
        let name: Vec<String> = qualifier.iter().map(|it| self.dialect.fold(it)).collect();
        if !self.spend(self.scopes.iter().map(|it| 1 + it.sources.len()).sum()) {
            return Relation::opaque();
        }
        for scope in self.scopes.iter().rev() {
            let called = scope.sources.iter().filter(|it| it.is_called(&name));
            let relations: Vec<_> = called.map(|it| it.relation.clone()).collect();
            if !relations.is_empty() {
                return self.beside(&relations);
            }
        }
        // The fields of a struct.
        self.reference(qualifier);
        Relation::opaque()
    }

    pub fn star_with(
        &mut self,
        qualifier: &[Ident],
        options: &mut WildcardAdditionalOptions,
    ) -> Rc<Relation> {
        let mut relation = self.star(qualifier);
        let mut left_out = match options.opt_exclude.take() {
            Some(ExcludeSelectItem::Single(name)) => idents(&name),
            Some(ExcludeSelectItem::Multiple(names)) => {
                names.iter().filter_map(|it| idents(it).pop()).collect()
            }
            None => Vec::new(),
        };
        if let Some(except) = options.opt_except.take() {
            left_out.push(except.first_element);
            left_out.extend(except.additional_elements);
        }
        let mut replaced = Vec::new();
        for mut item in options
            .opt_replace
            .take()
            .into_iter()
            .flat_map(|it| it.items)
        {
            self.walk(&mut item.expr);
            replaced.push(self.dialect.fold(&item.column_name));
            left_out.push(item.column_name);
        }
        if !left_out.is_empty() {
            relation = self.without(&relation, &left_out);
        }
        if let Some(ilike) = options.opt_ilike.take() {
            let pattern: Vec<char> = ilike.pattern.to_lowercase().chars().collect();
            if self.spend(relation.size() * pattern.len()) {
                relation = self.only(&relation, |name| is_like(&name.to_lowercase(), &pattern));
            }
        }
        if !replaced.is_empty() {
            relation = self.beside(&[relation, Relation::computed(replaced)]);
        }
        match options.opt_rename.take() {
            Some(RenameSelectItem::Single(pair)) => self.renamed(&relation, &[pair]),
            Some(RenameSelectItem::Multiple(pairs)) => self.renamed(&relation, &pairs),
            None => relation,
        }
    }

    pub fn without(&mut self, relation: &Relation, names: &[Ident]) -> Rc<Relation> {
        let names: HashSet<String> = names.iter().map(|it| self.dialect.fold(it)).collect();
        self.only(relation, |name| !names.contains(name))
    }

    fn only(&mut self, relation: &Relation, is_kept: impl Fn(&str) -> bool) -> Rc<Relation> {
        if !self.spend(relation.size()) {
            return Relation::opaque();
        }
        let fields = relation.fields.iter().filter(|it| is_kept(&it.name));
        let rest = relation.rest.iter().map(|it| Rest {
            is_whole: false,
            ..*it
        });
        Relation::new(fields.cloned().collect(), rest.collect())
    }

    pub fn renamed(&mut self, relation: &Rc<Relation>, pairs: &[IdentWithAlias]) -> Rc<Relation> {
        if !self.spend(relation.size()) {
            return Relation::opaque();
        }
        let (mut fields, mut names) = (relation.fields.clone(), HashMap::new());
        for pair in pairs {
            let (old, new) = (
                self.dialect.fold(&pair.ident),
                self.dialect.fold(&pair.alias),
            );
            if relation.find(&old).is_none() {
                self.read_among(std::slice::from_ref(relation), &old);
                fields.push(Field::computed(&old));
            }
            names.insert(old, new);
        }
        for field in &mut fields {
            if let Some(name) = names.get(&*field.name) {
                field.name = name.as_str().into();
            }
        }
        Relation::new(fields, relation.rest.clone())
    }

    /// Gives the columns new names by position, as `t (a, b)` does.
    pub fn relabeled(&mut self, relation: Rc<Relation>, names: &[Ident]) -> Rc<Relation> {
        if names.is_empty() || !self.spend(relation.size()) {
            return relation;
        }
        let mut fields: Vec<_> = names
            .iter()
            .map(|it| Field::computed(&self.dialect.fold(it)))
            .collect();
        if relation.has_unknown_columns() || relation.fields.len() != names.len() {
            self.read_all(&relation);
            fields.extend(relation.fields.iter().skip(names.len()).cloned());
        } else {
            self.rely_on_order(&relation);
            for (field, old) in fields.iter_mut().zip(&relation.fields) {
                field.origin = old.origin;
            }
        }
        Relation::new(fields, Vec::new())
    }

    /// `UNION ALL`: a column of the result is that of both sides.
    pub fn stacked(&mut self, left: Rc<Relation>, right: &Rc<Relation>) -> Rc<Relation> {
        if Rc::ptr_eq(&left, right) {
            return left;
        }
        let is_aligned = self.spend(left.size() + right.size())
            && !left.has_unknown_columns()
            && !right.has_unknown_columns()
            && left.fields.len() == right.fields.len();
        if !is_aligned {
            self.read_all(right);
            return left;
        }
        if left
            .fields
            .iter()
            .zip(&right.fields)
            .any(|(left, right)| left.name != right.name)
        {
            self.rely_on_order(right);
        }
        let mut fields = left.fields.clone();
        for (field, other) in fields.iter_mut().zip(&right.fields) {
            field.origin = match (field.origin, other.origin) {
                (Some(left), Some(right)) if left != right => {
                    Some(self.origin(Origin::Both(left, right)))
                }
                (left, right) => left.or(right),
            };
        }
        let mut rest = left.rest.clone();
        rest.extend(right.rest.iter().filter(|it| !left.rest.contains(it)));
        Relation::new(fields, rest)
    }
}

/// SQL's `LIKE`.
fn is_like(text: &str, pattern: &[char]) -> bool {
    // Whether the text so far matches each beginning of the pattern.
    let mut matches = vec![true];
    for (at, symbol) in pattern.iter().enumerate() {
        matches.push(matches[at] && *symbol == '%');
    }
    for character in text.chars() {
        let mut before = std::mem::replace(&mut matches[0], false);
        for (at, symbol) in pattern.iter().enumerate() {
            let now = match symbol {
                '%' => matches[at] || matches[at + 1],
                _ => before && (*symbol == '_' || *symbol == character),
            };
            before = std::mem::replace(&mut matches[at + 1], now);
        }
    }
    matches[pattern.len()]
}

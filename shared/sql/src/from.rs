//! Binds a `FROM` clause, adding its sources to the innermost scope.

use std::mem::take;
use std::rc::Rc;

use sqlparser::ast::{
    Ident, Join, JoinConstraint, JoinOperator, Select, TableAlias, TableFactor, TableWithJoins,
};

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::cursor::LOCATION_QUOTE;
use crate::dialect::Dialect;
use crate::relation::{Relation, Source};
use crate::star::idents;
use crate::tokens::position;

impl Binder<'_> {
    pub fn sources_of(&mut self, select: &mut Select) {
        take(&mut select.from)
            .into_iter()
            .for_each(|it| self.joined(it));
        for view in take(&mut select.lateral_views) {
            let result = self.generated(view.lateral_view);
            let result = self.relabeled(result, &view.lateral_col_alias);
            let alias = idents(&view.lateral_view_name)
                .pop()
                .map(|it| self.dialect.fold(&it));
            self.scope().sources.push(Source::new(alias, result));
        }
    }

    pub fn joined(&mut self, item: TableWithJoins) {
        let first = self.scope().sources.len();
        self.factor(item.relation);
        item.joins.into_iter().for_each(|it| self.join(first, it));
    }

    /// The left side is the sources from `first` on.
    pub fn join(&mut self, first: usize, join: Join) {
        use JoinOperator as Op;
        let middle = self.scope().sources.len();
        self.factor(join.relation);
        let (constraint, keeps_right) = match join.join_operator {
            Op::Semi(it) | Op::LeftSemi(it) | Op::Anti(it) | Op::LeftAnti(it) => (it, false),
            Op::Join(it)
            | Op::Inner(it)
            | Op::Left(it)
            | Op::LeftOuter(it)
            | Op::Right(it)
            | Op::RightOuter(it)
            | Op::FullOuter(it)
            | Op::CrossJoin(it)
            | Op::RightSemi(it)
            | Op::RightAnti(it)
            | Op::StraightJoin(it) => (it, true),
            Op::AsOf {
                mut match_condition,
                constraint,
            } => {
                self.walk(&mut match_condition);
                (constraint, true)
            }
            _ => (JoinConstraint::None, true),
        };
        match constraint {
            JoinConstraint::On(mut condition) => self.walk(&mut condition),
            JoinConstraint::Using(names) | JoinConstraint::UsingAlias(names, _) => {
                let names = names.iter().filter_map(|it| idents(it).pop());
                let names = names.map(|it| self.dialect.fold(&it)).collect();
                self.join_on_names(first, middle, Some(names));
            }
            JoinConstraint::Natural => self.join_on_names(first, middle, None),
            JoinConstraint::None => {}
        }
        if !keeps_right {
            self.scope().sources.truncate(middle);
        }
    }

    /// Without names, the join is on all that both sides have.
    fn join_on_names(&mut self, first: usize, middle: usize, names: Option<Vec<String>>) {
        let count = self.scope().sources.len();
        if !self.spend(count * names.as_ref().map_or(1, Vec::len)) {
            return;
        }
        let sources = self.scope().sources[first..].iter();
        let relations: Vec<_> = sources.map(|it| it.relation.clone()).collect();
        let (left, right) = relations.split_at(middle - first);
        let names = names.unwrap_or_else(|| {
            let (left, right) = (self.beside(left), self.beside(right));
            if !self.spend(left.size() * count + right.size()) {
                return Vec::new();
            }
            let unknown = left
                .rest
                .iter()
                .chain(&right.rest)
                .filter(|it| !it.is_listed);
            for id in unknown.map(|it| it.object) {
                self.gap(id.map_or(Gap::TooComplex, |id| {
                    Gap::UnknownColumns(self.objects[id].name.clone())
                }));
            }
            let shared = left
                .fields
                .iter()
                .filter(|it| right.find(&it.name).is_some());
            shared.map(|it| it.name.to_string()).collect()
        });
        for name in &names {
            self.read_among(left, name);
            self.read_among(right, name);
        }
    }

    pub fn factor(&mut self, factor: TableFactor) {
        let (relation, alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                mut version,
                mut sample,
                ..
            } => {
                let name = idents(&name);
                // Their words are options, but they may hold subqueries.
                self.apart(|binder| {
                    binder.walk(&mut version);
                    binder.walk(&mut sample);
                });
                match args {
                    Some(args) if name.iter().all(|it| it.quote_style != Some(LOCATION_QUOTE)) => {
                        (self.table_function(&name, args.args), alias)
                    }
                    _ => {
                        let source = self.table(&name);
                        if alias.is_none() {
                            return self.scope().sources.push(source);
                        }
                        (source.relation, alias)
                    }
                }
            }
            TableFactor::Derived {
                lateral: true,
                mut subquery,
                alias,
                ..
            } => (self.query(&mut subquery), alias),
            TableFactor::Derived {
                mut subquery,
                alias,
                ..
            } => {
                let neighbours = self.scopes.pop();
                let result = self.query(&mut subquery);
                self.scopes.extend(neighbours);
                (result, alias)
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                let first = self.scope().sources.len();
                self.joined(*table_with_joins);
                if alias.is_none() {
                    return;
                }
                let sources = self.scope().sources.split_off(first);
                (self.columns_of(&sources), alias)
            }
            TableFactor::TableFunction { expr, alias } => (self.generated(expr), alias),
            TableFactor::Function {
                name, args, alias, ..
            } => (self.table_function(&idents(&name), args), alias),
            TableFactor::UNNEST {
                mut array_exprs,
                alias,
                ..
            } => {
                self.walk(&mut array_exprs);
                (Relation::opaque(), alias)
            }
            TableFactor::JsonTable {
                mut json_expr,
                alias,
                ..
            } => {
                self.walk(&mut json_expr);
                (Relation::opaque(), alias)
            }
            TableFactor::SemanticView { name, alias, .. } => {
                let name = idents(&name);
                self.read(Kind::Table, &name);
                self.routine(&name);
                (Relation::opaque(), alias)
            }
            other => self.within(Vec::new(), |binder| binder.reshaped(other)),
        };
        self.add_source(relation, alias);
    }

    fn add_source(&mut self, relation: Rc<Relation>, alias: Option<TableAlias>) {
        let name = alias.as_ref().map(|it| self.dialect.fold(&it.name));
        let columns: Vec<Ident> = alias
            .into_iter()
            .flat_map(|it| it.columns)
            .map(|it| it.name)
            .collect();
        let relation = self.relabeled(relation, &columns);
        self.scope().sources.push(Source::new(name, relation));
    }

    /// With no tables in scope.
    fn apart(&mut self, work: impl FnOnce(&mut Self)) {
        let scopes = take(&mut self.scopes);
        work(self);
        self.scopes = scopes;
    }

    fn table(&mut self, name: &[Ident]) -> Source {
        if let [only] = name {
            let folded = self.dialect.fold(only);
            if let Some(cte) = self.ctes.get(&folded).and_then(|it| it.last()) {
                return Source::new(Some(folded), cte.clone());
            }
            if self.dialect == Dialect::Snowflake
                && only.quote_style.is_none()
                && (folded == "DUAL" || position(&folded).is_some())
            {
                return Source::new(Some(folded), Relation::opaque());
            }
        }
        let relation = self.read(Kind::Table, name);
        self.source_called(name, relation)
    }

    pub fn source_called(&self, name: &[Ident], relation: Rc<Relation>) -> Source {
        let qualifier = match relation.rest.first().and_then(|it| it.object) {
            Some(id) => self.objects[id].name.parts.clone(),
            None => name.iter().map(|it| self.dialect.fold(it)).collect(),
        };
        Source {
            is_aliased: qualifier.is_empty(),
            qualifier,
            relation,
        }
    }
}

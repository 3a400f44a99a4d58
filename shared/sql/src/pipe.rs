//! Spark's `|>` operators, each of which works on the result of the one before.

use std::rc::Rc;

use sqlparser::ast::{
    AssignmentTarget, PipeOperator, Query, SelectItem, SetOperator, SetQuantifier,
};

use crate::binder::Binder;
use crate::relation::{Relation, Source};
use crate::star::idents;

impl Binder<'_> {
    /// Starts from the sources of the innermost scope.
    pub fn pipe(&mut self, operators: Vec<PipeOperator>) -> Rc<Relation> {
        for operator in operators {
            if let Some(source) = self.pipe_step(operator) {
                self.scope().sources = vec![source];
            }
            self.scope().aliases.clear();
        }
        self.star(&[])
    }

    /// Gives what takes the place of the sources, if anything does.
    fn pipe_step(&mut self, operator: PipeOperator) -> Option<Source> {
        let input = self.star(&[]);
        let result = match operator {
            PipeOperator::Select { exprs } => self.projection(exprs),
            PipeOperator::Extend { exprs } => {
                let added = self.projection(exprs);
                self.scope().sources.push(Source::new(None, added));
                return None;
            }
            PipeOperator::Set { assignments } => {
                let mut names = Vec::new();
                for mut assignment in assignments {
                    self.walk(&mut assignment.value);
                    if let AssignmentTarget::ColumnName(name) = &assignment.target {
                        names.extend(idents(name));
                    }
                }
                let added = Relation::computed(names.iter().map(|it| self.dialect.fold(it)));
                let kept = self.without(&input, &names);
                self.beside(&[kept, added])
            }
            PipeOperator::Drop { columns } => self.without(&input, &columns),
            PipeOperator::Rename { mappings } => self.renamed(&input, &mappings),
            PipeOperator::As { alias } => {
                return Some(Source::new(Some(self.dialect.fold(&alias)), input));
            }
            PipeOperator::Aggregate {
                full_table_exprs,
                group_by_expr,
            } => {
                let items = group_by_expr.into_iter().chain(full_table_exprs).map(|it| {
                    match it.expr.alias {
                        Some(alias) => SelectItem::ExprWithAlias {
                            expr: it.expr.expr,
                            alias,
                        },
                        None => SelectItem::UnnamedExpr(it.expr.expr),
                    }
                });
                self.projection(items.collect())
            }
            PipeOperator::Join(join) => {
                self.join(0, join);
                return None;
            }
            PipeOperator::Union {
                set_quantifier,
                queries,
            } => self.pipe_set(input, set_quantifier, queries),
            PipeOperator::Intersect { queries, .. } | PipeOperator::Except { queries, .. } => {
                self.pipe_set(input, SetQuantifier::Distinct, queries)
            }
            mut filter @ (PipeOperator::Where { .. }
            | PipeOperator::Limit { .. }
            | PipeOperator::OrderBy { .. }
            | PipeOperator::TableSample { .. }) => {
                self.walk(&mut filter);
                return None;
            }
            mut other => {
                self.walk(&mut other);
                self.read_all(&input);
                Relation::opaque()
            }
        };
        Some(Source::new(None, result))
    }

    fn pipe_set(
        &mut self,
        input: Rc<Relation>,
        quantifier: SetQuantifier,
        queries: Vec<Query>,
    ) -> Rc<Relation> {
        self.scope().sources.clear();
        queries.into_iter().fold(input, |left, mut query| {
            let right = self.query(&mut query);
            self.combined(left, SetOperator::Union, quantifier, right)
        })
    }
}

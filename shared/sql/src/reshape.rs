//! Clauses that turn a table into one of another shape.

use std::rc::Rc;

use sqlparser::ast::{Expr, RowsPerMatch, TableAlias, TableFactor};

use crate::access::Gap;
use crate::binder::Binder;
use crate::relation::{Relation, Source};

impl Binder<'_> {
    /// `PIVOT` and its like, in a scope of their own.
    pub fn reshaped(&mut self, factor: TableFactor) -> (Rc<Relation>, Option<TableAlias>) {
        match factor {
            TableFactor::Pivot {
                table,
                mut aggregate_functions,
                mut value_column,
                mut value_source,
                alias,
                ..
            } => {
                self.factor(*table);
                self.walk(&mut aggregate_functions);
                self.walk(&mut value_column);
                self.walk(&mut value_source);
                // It groups by all the other columns.
                let input = self.star(&[]);
                self.read_all(&input);
                (Relation::opaque(), alias)
            }
            TableFactor::Unpivot {
                table,
                value,
                name,
                mut columns,
                alias,
                ..
            } => {
                self.factor(*table);
                self.walk(&mut columns);
                let values = match value {
                    Expr::Tuple(values) => values,
                    value => vec![value],
                };
                let names = values.iter().filter_map(|it| match it {
                    Expr::Identifier(name) => Some(name),
                    _ => None,
                });
                let added =
                    Relation::computed(names.chain([&name]).map(|it| self.dialect.fold(it)));
                let input = self.star(&[]);
                (self.beside(&[input, added]), alias)
            }
            TableFactor::MatchRecognize {
                table,
                mut partition_by,
                mut order_by,
                mut measures,
                rows_per_match,
                pattern,
                mut symbols,
                alias,
                ..
            } => {
                self.factor(*table);
                let input = self.star(&[]);
                // Each variable of the pattern stands for rows of the input.
                for word in pattern
                    .to_string()
                    .split(|it: char| !it.is_alphanumeric() && it != '_')
                {
                    let variable = self.dialect.fold_text(word, false);
                    self.scope()
                        .sources
                        .push(Source::new(Some(variable), input.clone()));
                }
                self.walk(&mut partition_by);
                self.walk(&mut order_by);
                self.walk(&mut measures);
                self.walk(&mut symbols);
                let added =
                    Relation::computed(measures.iter().map(|it| self.dialect.fold(&it.alias)));
                match rows_per_match {
                    Some(RowsPerMatch::AllRows(_)) => (self.beside(&[input, added]), alias),
                    _ => (Relation::opaque(), alias),
                }
            }
            mut other => {
                self.walk(&mut other);
                self.gap(Gap::Scanned);
                (Relation::opaque(), None)
            }
        }
    }
}

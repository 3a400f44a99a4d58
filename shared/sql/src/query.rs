//! Binds a query: its `WITH`, its set operations and each `SELECT`.

use std::mem::{replace, take};
use std::rc::Rc;

use sqlparser::ast::{
    AccessExpr, Cte, Distinct, Expr, GroupByExpr, Ident, OrderByKind, Query, Select, SelectFlavor,
    SelectItem, SelectItemQualifiedWildcardKind, SetExpr, SetOperator, SetQuantifier, Value,
    Values, With,
};

use crate::access::Gap;
use crate::binder::Binder;
use crate::dialect::Dialect;
use crate::relation::{AliasRule, Relation, Source};
use crate::star::idents;

impl Binder<'_> {
    /// Gives the query's result, and leaves the query empty.
    pub fn query(&mut self, query: &mut Query) -> Rc<Relation> {
        self.has_read_query = true;
        self.query_as(query, Vec::new(), None)
    }

    /// `order` is an `ORDER BY` from outside its parentheses. `recursive` is the common table
    /// expression that it defines, if it may refer to that.
    fn query_as(
        &mut self,
        query: &mut Query,
        mut order: Vec<Expr>,
        recursive: Option<(&str, &[Ident])>,
    ) -> Rc<Relation> {
        let names = query.with.take().map(|it| self.define(it));
        let mut is_all_ordered = false;
        match query.order_by.take().map(|it| it.kind) {
            Some(OrderByKind::Expressions(keys)) => {
                order.extend(keys.into_iter().map(|it| it.expr))
            }
            Some(OrderByKind::All(_)) => is_all_ordered = true,
            None => {}
        }
        let empty = Values {
            explicit_row: false,
            value_keyword: false,
            rows: Vec::new(),
        };
        let body = replace(&mut query.body, Box::new(SetExpr::Values(empty)));
        let pipes = take(&mut query.pipe_operators);
        let result = match *body {
            SetExpr::Select(mut select) if select.flavor == SelectFlavor::FromFirstNoSelect => self
                .within(Vec::new(), |binder| {
                    binder.sources_of(&mut select);
                    binder.walk(&mut select);
                    binder.walk(&mut order);
                    binder.pipe(pipes)
                }),
            body => {
                let result = self.set_expr(body, order, recursive);
                self.within(vec![Source::new(None, result)], |binder| binder.pipe(pipes))
            }
        };
        if is_all_ordered {
            self.read_all(&result);
        }
        self.walk(&mut query.limit_clause.take());
        self.walk(&mut query.fetch.take());
        self.forget(names.unwrap_or_default());
        result
    }

    /// Puts common table expressions in scope, and gives their names.
    pub fn define(&mut self, with: With) -> Vec<String> {
        // Snowflake does not need the word RECURSIVE.
        let may_recurse = with.recursive || self.dialect == Dialect::Snowflake;
        self.has_read_query = true;
        let define = |mut cte: Cte| {
            let name = self.dialect.fold(&cte.alias.name);
            let columns: Vec<Ident> = cte.alias.columns.into_iter().map(|it| it.name).collect();
            let itself = may_recurse.then_some((name.as_str(), &columns[..]));
            let result = self.query_as(&mut cte.query, Vec::new(), itself);
            let result = self.relabeled(result, &columns);
            self.ctes.entry(name.clone()).or_default().push(result);
            name
        };
        with.cte_tables.into_iter().map(define).collect()
    }

    pub fn forget(&mut self, names: Vec<String>) {
        for name in names {
            self.ctes.get_mut(&name).and_then(Vec::pop);
        }
    }

    fn set_expr(
        &mut self,
        body: SetExpr,
        mut order: Vec<Expr>,
        recursive: Option<(&str, &[Ident])>,
    ) -> Rc<Relation> {
        let result = match body {
            SetExpr::Select(mut select) => {
                return self.within(Vec::new(), |binder| binder.select(&mut select, order));
            }
            SetExpr::Query(mut query) => return self.query_as(&mut query, order, recursive),
            SetExpr::SetOperation { .. } => self.set_operations(body, recursive),
            SetExpr::Values(mut values) => {
                self.walk(&mut values);
                let width = values.rows.first().map_or(0, |it| it.content.len());
                Relation::computed((1..=width).map(|number| match self.dialect {
                    Dialect::Snowflake => format!("COLUMN{number}"),
                    Dialect::Databricks => format!("col{number}"),
                    Dialect::Trino => format!("_col{}", number - 1),
                }))
            }
            // A write inside a query, which none of the platforms has.
            mut other => {
                self.walk(&mut other);
                self.gap(Gap::Scanned);
                Relation::opaque()
            }
        };
        self.within(vec![Source::new(None, result.clone())], |binder| {
            binder.keys(&mut order, &result)
        });
        result
    }

    fn set_operations(
        &mut self,
        mut first: SetExpr,
        recursive: Option<(&str, &[Ident])>,
    ) -> Rc<Relation> {
        let mut others = Vec::new();
        while let SetExpr::SetOperation {
            left,
            op,
            set_quantifier,
            right,
        } = first
        {
            others.push((op, set_quantifier, right));
            first = *left;
        }
        let mut result = self.set_expr(first, Vec::new(), None);
        // Only a branch after the first of a UNION can refer to the expression that it defines.
        let recursive =
            recursive.filter(|_| others.iter().all(|(it, ..)| *it == SetOperator::Union));
        if let Some((name, columns)) = recursive {
            let anchor = self.relabeled(result.clone(), columns);
            self.ctes.entry(name.to_owned()).or_default().push(anchor);
        }
        for (operator, quantifier, branch) in others.into_iter().rev() {
            let branch = self.set_expr(*branch, Vec::new(), None);
            result = self.combined(result, operator, quantifier, branch);
        }
        self.forget(Vec::from_iter(recursive.map(|(name, _)| name.to_owned())));
        result
    }

    pub fn combined(
        &mut self,
        left: Rc<Relation>,
        operator: SetOperator,
        quantifier: SetQuantifier,
        right: Rc<Relation>,
    ) -> Rc<Relation> {
        match (operator, quantifier) {
            (SetOperator::Union, SetQuantifier::All) => self.stacked(left, &right),
            (SetOperator::Union, SetQuantifier::AllByName) => self.beside(&[left, right]),
            // The others compare whole rows.
            _ => {
                self.read_all(&left);
                self.read_all(&right);
                left
            }
        }
    }

    fn select(&mut self, select: &mut Select, mut order: Vec<Expr>) -> Rc<Relation> {
        self.sources_of(select);
        if !select.connect_by.is_empty() {
            self.scope().aliases.insert("LEVEL".to_owned());
            self.scope().alias_rule = AliasRule::Alias;
            self.walk(&mut take(&mut select.connect_by));
        }
        let dialect = self.dialect;
        let rule_on = |dialects: &[Dialect]| match dialects.contains(&dialect) {
            true => AliasRule::Either,
            false => AliasRule::Column,
        };
        let lateral = rule_on(&[Dialect::Snowflake, Dialect::Databricks]);
        self.scope().alias_rule = lateral;
        let result = self.projection(take(&mut select.projection));
        self.scope().alias_rule = rule_on(&[Dialect::Snowflake]);
        self.walk(&mut select.selection.take());

        let grouping = replace(&mut select.group_by, GroupByExpr::All(Vec::new()));
        if matches!(grouping, GroupByExpr::All(_)) || select.distinct == Some(Distinct::Distinct) {
            self.read_all(&result);
        }
        if let GroupByExpr::Expressions(mut keys, mut modifiers) = grouping {
            // A name that is grouped by and is no column of the result can only be the alias.
            self.scope().alias_rule = match dialect {
                Dialect::Trino => AliasRule::Column,
                _ => AliasRule::Alias,
            };
            self.keys(&mut keys, &result);
            self.walk(&mut modifiers);
        }
        self.scope().alias_rule = lateral;
        order.extend(take(&mut select.sort_by).into_iter().map(|it| it.expr));
        order.extend(take(&mut select.cluster_by));
        // These are a script's variables.
        select.into = None;
        self.walk(select);

        // In ORDER BY, a bare name is a column of the result before it is one of a table.
        order.retain(|key| {
            let Expr::Identifier(name) = key else {
                return true;
            };
            let origins = result.find(&dialect.fold(name));
            origins.inspect(|it| self.read_origins(it, true)).is_none()
        });
        self.scope().alias_rule = AliasRule::Alias;
        self.keys(&mut order, &result);
        result
    }

    /// The keys of `GROUP BY` or `ORDER BY`, where a number is a column of the result.
    pub fn keys(&mut self, keys: &mut [Expr], result: &Relation) {
        for key in keys {
            if let Expr::Value(value) = key
                && let Value::Number(number, _) = &value.value
                && let Some(index) = number
                    .parse::<usize>()
                    .ok()
                    .and_then(|it| it.checked_sub(1))
            {
                self.read_position(result, index);
            }
            self.walk(key);
        }
    }

    pub fn projection(&mut self, items: Vec<SelectItem>) -> Rc<Relation> {
        let (mut parts, mut names) = (Vec::new(), Vec::new());
        for item in items {
            let (mut expr, aliases) = match item {
                SelectItem::UnnamedExpr(expr) => (expr, Vec::new()),
                SelectItem::ExprWithAlias { expr, alias } => (expr, vec![alias]),
                SelectItem::ExprWithAliases { expr, aliases } => (expr, aliases),
                star => {
                    parts.extend((!names.is_empty()).then(|| Relation::computed(take(&mut names))));
                    parts.push(self.star_item(star));
                    continue;
                }
            };
            if aliases.is_empty() {
                names.push(
                    implicit_name(&expr)
                        .map(|it| self.dialect.fold(it))
                        .unwrap_or_default(),
                );
            }
            self.walk(&mut expr);
            for alias in aliases {
                let alias = self.dialect.fold(&alias);
                self.scope().aliases.insert(alias.clone());
                names.push(alias);
            }
        }
        parts.extend((!names.is_empty()).then(|| Relation::computed(names)));
        self.beside(&parts)
    }

    fn star_item(&mut self, item: SelectItem) -> Rc<Relation> {
        match item {
            SelectItem::Wildcard(mut options) => self.star_with(&[], &mut options),
            SelectItem::QualifiedWildcard(
                SelectItemQualifiedWildcardKind::ObjectName(name),
                mut options,
            ) => self.star_with(&idents(&name), &mut options),
            mut other => {
                self.walk(&mut other);
                Relation::opaque()
            }
        }
    }
}

/// The name that a result's column has without an alias.
fn implicit_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Identifier(name) => Some(name),
        Expr::CompoundIdentifier(name) => name.last(),
        Expr::Nested(inner) => implicit_name(inner),
        Expr::CompoundFieldAccess { access_chain, .. } => match access_chain.last()? {
            AccessExpr::Dot(field) => implicit_name(field),
            AccessExpr::Subscript(_) => None,
        },
        _ => None,
    }
}

//! Finds the columns and subqueries in expressions.
//!
//! sqlparser's visitor reaches every kind of expression. What is bound here is taken out of the
//! tree, so that the visitor does not go through it again.

use std::convert::Infallible;
use std::mem::replace;
use std::ops::ControlFlow;

use sqlparser::ast::{
    AccessExpr, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, Query,
    Value, VisitMut, VisitorMut,
};

use crate::binder::Binder;
use crate::cursor::is_among;
use crate::dialect::Dialect;
use crate::parse::UNITS;
use crate::star::idents;

/// Their first argument is a bare word such as `day`.
const UNIT_FIRST: &str =
    "DATEADD DATEDIFF DATE_ADD DATE_DIFF TIMEADD TIMEDIFF TIMESTAMPADD TIMESTAMPDIFF";

fn nothing() -> Expr {
    Expr::value(Value::Null)
}

impl Binder<'_> {
    pub fn walk(&mut self, node: &mut impl VisitMut) {
        let ControlFlow::Continue(()) = node.visit(&mut Walker(self));
    }

    /// Whether it has dealt with all of the expression.
    fn expr(&mut self, expr: &mut Expr) -> bool {
        match expr {
            Expr::Identifier(name) => self.reference(std::slice::from_ref(name)),
            Expr::CompoundIdentifier(name) => self.reference(name),
            Expr::CompoundFieldAccess { root, access_chain } => {
                self.field_access(root, access_chain)
            }
            Expr::Exists { subquery, .. } => drop(self.query(subquery)),
            Expr::Lambda(lambda) => {
                let outer = self.lambda_parameters.len();
                let names = lambda.params.iter().map(|it| self.dialect.fold(&it.name));
                self.lambda_parameters.extend(names);
                self.walk(&mut lambda.body);
                self.lambda_parameters.truncate(outer);
            }
            // A long chain of operators is a deep tree, which a loop goes down without stack.
            Expr::BinaryOp { .. } => {
                let (mut first, mut others) = (replace(expr, nothing()), Vec::new());
                while let Expr::BinaryOp { left, right, .. } = first {
                    others.push(right);
                    first = *left;
                }
                self.walk(&mut first);
                others
                    .into_iter()
                    .rev()
                    .for_each(|mut it| self.walk(&mut it));
            }
            Expr::Wildcard(_) => self.read_star(&[]),
            Expr::QualifiedWildcard(name, _) => self.read_star(&idents(name)),
            Expr::Function(function) => {
                self.function(function);
                return false;
            }
            _ => return false,
        }
        true
    }

    fn read_star(&mut self, qualifier: &[Ident]) {
        let relation = self.star(qualifier);
        self.read_all(&relation);
    }

    fn field_access(&mut self, root: &mut Expr, chain: &mut [AccessExpr]) {
        let mut name = match root {
            Expr::Identifier(name) => vec![name.clone()],
            Expr::CompoundIdentifier(name) => name.clone(),
            other => {
                self.walk(other);
                Vec::new()
            }
        };
        let mut is_in_name = !name.is_empty();
        for access in chain {
            match access {
                AccessExpr::Dot(Expr::Identifier(field)) => {
                    name.extend(is_in_name.then(|| field.clone()))
                }
                other => {
                    is_in_name = false;
                    self.walk(other);
                }
            }
        }
        self.reference(&name);
    }

    /// Reads the stars among its arguments, and drops the words that are not columns.
    fn function(&mut self, function: &mut Function) {
        let path = idents(&function.name);
        let name = path.last().map_or("", |it| &it.value);
        let FunctionArguments::List(list) = &mut function.args else {
            // sqlparser takes a column called `user` for a function.
            if function.args == FunctionArguments::None {
                self.reference(&path);
            }
            return;
        };
        self.named_in_string(name, |index| literal_of(list.args.get_mut(index)?));
        let count = list.args.len();
        for (index, argument) in list.args.iter_mut().enumerate() {
            match value_of(argument) {
                FunctionArgExpr::Wildcard
                    if is_among(name, "COUNT") && list.duplicate_treatment.is_none() => {}
                FunctionArgExpr::Wildcard => self.read_star(&[]),
                FunctionArgExpr::QualifiedWildcard(qualifier) => self.read_star(&idents(qualifier)),
                FunctionArgExpr::WildcardWithOptions(options) => {
                    let relation = self.star_with(&[], options);
                    self.read_all(&relation);
                }
                FunctionArgExpr::Expr(expr) => {
                    if matches!(expr, Expr::Identifier(word) if self.is_option(name, index, count, word))
                    {
                        *expr = nothing();
                    }
                }
            }
        }
    }

    fn is_option(&self, function: &str, index: usize, count: usize, word: &Ident) -> bool {
        match (self.dialect, index) {
            (Dialect::Trino, _) => is_among(function, "DESCRIPTOR"),
            (_, 0) if count == 3 => is_among(function, UNIT_FIRST),
            (Dialect::Snowflake, 0) => is_among(function, "DATE_PART DATE_TRUNC"),
            (Dialect::Snowflake, 1) => {
                is_among(function, "LAST_DAY")
                    || (is_among(function, "TRUNC") && is_among(&word.value, UNITS))
            }
            _ => false,
        }
    }
}

pub(crate) fn value_of(argument: &mut FunctionArg) -> &mut FunctionArgExpr {
    match argument {
        FunctionArg::Named { arg, .. }
        | FunctionArg::ExprNamed { arg, .. }
        | FunctionArg::Unnamed(arg) => arg,
    }
}

pub(crate) fn literal_of(argument: &mut FunctionArg) -> Option<String> {
    match value_of(argument) {
        FunctionArgExpr::Expr(Expr::Value(value)) => value.value.clone().into_string(),
        _ => None,
    }
}

struct Walker<'a, 'b>(&'a mut Binder<'b>);

impl VisitorMut for Walker<'_, '_> {
    type Break = Infallible;

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Infallible> {
        if self.0.expr(expr) {
            *expr = nothing();
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<Infallible> {
        let result = self.0.query(query);
        self.0.read_all(&result);
        ControlFlow::Continue(())
    }
}

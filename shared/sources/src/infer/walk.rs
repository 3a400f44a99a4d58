//! Collects the tables and columns of a parsed statement.
//!
//! There is no schema to consult, so a column is credited to a table only when the text leaves no
//! doubt: it is qualified, or the table is the only one in its scope.

use std::collections::HashSet;
use std::ops::ControlFlow;

use sqlparser::ast::{
    AssignmentTarget, Expr, FromTable, Ident, ObjectName, ObjectType, Query, Select, SelectItem,
    SelectItemQualifiedWildcardKind, Statement, TableFactor, TableObject, Visit, Visitor,
    WildcardAdditionalOptions,
};

use crate::name::{Technology, is_path};
use crate::object::Object;

/// Their first argument looks like a column and is not one: `DATEADD(day, 1, hired)`.
const TAKE_A_TIME_UNIT: [&str; 8] = [
    "DATEADD",
    "DATEDIFF",
    "DATE_PART",
    "DATE_TRUNC",
    "TIMEADD",
    "TIMEDIFF",
    "TIMESTAMPADD",
    "TIMESTAMPDIFF",
];
const TIME_UNITS: [&str; 8] = [
    "YEAR", "QUARTER", "MONTH", "WEEK", "DAY", "HOUR", "MINUTE", "SECOND",
];

pub(super) fn objects(technology: Technology, statement: &Statement) -> Vec<Object> {
    let mut walker = Walker {
        technology,
        objects: Vec::new(),
        scopes: Vec::new(),
        factor: None,
        expects_time_unit: false,
        lambdas: 0,
    };
    let _ = statement.visit(&mut walker);
    walker.objects
}

/// A statement, a query or a `SELECT`.
#[derive(Default)]
struct Scope {
    /// The name that each item of `FROM` goes by, and its place in `objects` if it is a table.
    sources: Vec<(Option<String>, Option<usize>)>,
    subqueries: HashSet<String>,
    aliases: HashSet<String>,
    /// A qualifier and a column, where no column means `*`.
    references: Vec<(Option<String>, Option<String>)>,
}

struct Walker {
    technology: Technology,
    objects: Vec<Object>,
    scopes: Vec<Scope>,
    /// The name of the item of `FROM` being visited, which is about to be offered as a relation.
    factor: Option<ObjectName>,
    expects_time_unit: bool,
    lambdas: usize,
}

const GO_ON: ControlFlow<()> = ControlFlow::Continue(());

impl Walker {
    fn fold(&self, ident: &Ident) -> String {
        self.technology
            .fold(&ident.value, ident.quote_style.is_some())
    }

    fn last_part(&self, name: &ObjectName) -> Option<String> {
        name.0.last()?.as_ident().map(|ident| self.fold(ident))
    }

    fn add_table(&mut self, name: &ObjectName) -> Option<usize> {
        let idents = name.0.iter().map(|part| part.as_ident());
        let idents: Vec<&Ident> = idents.collect::<Option<_>>()?;
        let parts: Vec<String> = idents.iter().map(|ident| self.fold(ident)).collect();
        let is_subquery = |name| self.scopes.iter().any(|it| it.subqueries.contains(name));
        let last = idents.last()?;
        self.objects.push(match &parts[..] {
            [name] if is_subquery(name) => return None,
            [stage, ..] if stage.starts_with('@') => return None,
            // Spark reads files as delta.`/path`.
            _ if is_path(&last.value) => Object::location(&last.value),
            _ => Object::from_parts(self.technology, parts),
        });
        Some(self.objects.len() - 1)
    }

    fn add_target<'a>(
        &mut self,
        name: &ObjectName,
        columns: impl IntoIterator<Item = &'a ObjectName>,
    ) {
        let Some(index) = self.add_table(name) else {
            return;
        };
        self.objects[index].is_modified = true;
        for column in columns {
            if let Some(column) = self.last_part(column) {
                self.objects[index].infer_column(column);
            }
        }
    }

    fn add_target_factor<'a>(
        &mut self,
        factor: &TableFactor,
        columns: impl IntoIterator<Item = &'a ObjectName>,
    ) {
        if let TableFactor::Table { name, .. } = factor {
            self.add_target(name, columns);
        }
    }

    fn refer(&mut self, qualifier: Option<String>, column: Option<String>) {
        if let Some(scope) = self.scopes.last_mut() {
            scope.references.push((qualifier, column));
        }
    }

    fn close_scope(&mut self) -> Scope {
        let mut scope = self.scopes.pop().unwrap_or_default();
        for (qualifier, column) in std::mem::take(&mut scope.references) {
            let is_meant =
                |(name, _): &&(Option<String>, Option<usize>)| match (&qualifier, &column) {
                    (Some(_), _) => *name == qualifier,
                    (None, Some(column)) => {
                        scope.sources.len() == 1 && !scope.aliases.contains(column)
                    }
                    (None, None) => true,
                };
            let meant: Vec<_> = scope.sources.iter().filter(is_meant).collect();
            for index in meant.iter().filter_map(|(_, index)| *index) {
                match &column {
                    Some(column) => self.objects[index].infer_column(column.clone()),
                    None => self.objects[index].all_columns = true,
                }
            }
            if meant.is_empty() && qualifier.is_some() {
                self.refer(qualifier, column);
            }
        }
        scope
    }
}

fn selects_everything(options: &WildcardAdditionalOptions) -> bool {
    options.opt_except.is_none() && options.opt_exclude.is_none() && options.opt_ilike.is_none()
}

/// In `SUM(pay) AS pay` the name is a column as well as an alias.
fn mentions(expression: &Expr, name: &Ident) -> bool {
    let found = sqlparser::ast::visit_expressions(expression, |inner| match inner {
        Expr::Identifier(it) if it.value.eq_ignore_ascii_case(&name.value) => {
            ControlFlow::Break(())
        }
        _ => GO_ON,
    });
    found.is_break()
}

impl Visitor for Walker {
    type Break = ();

    fn pre_visit_statement(&mut self, statement: &Statement) -> ControlFlow<()> {
        self.scopes.push(Scope::default());
        match statement {
            Statement::Insert(insert) => {
                if let TableObject::TableName(name) = &insert.table {
                    self.add_target(name, &insert.columns);
                }
            }
            Statement::Update(update) => {
                let columns = update.assignments.iter().flat_map(|it| match &it.target {
                    AssignmentTarget::ColumnName(name) => std::slice::from_ref(name),
                    AssignmentTarget::Tuple(names) => names,
                });
                self.add_target_factor(&update.table.relation, columns);
            }
            Statement::Delete(delete) => {
                let (FromTable::WithFromKeyword(from) | FromTable::WithoutKeyword(from)) =
                    &delete.from;
                from.iter()
                    .for_each(|it| self.add_target_factor(&it.relation, []));
            }
            Statement::Merge(merge) => self.add_target_factor(&merge.table, []),
            Statement::CreateTable(create) => self.add_target(&create.name, []),
            Statement::CreateView(create) => self.add_target(&create.name, []),
            Statement::AlterTable(alter) => self.add_target(&alter.name, []),
            Statement::Truncate(truncate) => {
                truncate
                    .table_names
                    .iter()
                    .for_each(|it| self.add_target(&it.name, []));
            }
            Statement::Drop {
                object_type: ObjectType::Table | ObjectType::View,
                names,
                ..
            } => {
                names.iter().for_each(|name| self.add_target(name, []));
            }
            Statement::CopyIntoSnowflake { into, from_obj, .. } => {
                self.add_target(into, []);
                from_obj.as_ref().and_then(|name| self.add_table(name));
            }
            _ => {}
        }
        GO_ON
    }

    fn post_visit_statement(&mut self, _: &Statement) -> ControlFlow<()> {
        self.close_scope();
        GO_ON
    }

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let named = query.with.iter().flat_map(|with| &with.cte_tables);
        let subqueries = named.map(|it| self.fold(&it.alias.name)).collect();
        self.scopes.push(Scope {
            subqueries,
            ..Scope::default()
        });
        GO_ON
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<()> {
        self.close_scope();
        GO_ON
    }

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<()> {
        let mut scope = Scope::default();
        for item in &select.projection {
            match item {
                SelectItem::ExprWithAlias { expr, alias } if !mentions(expr, alias) => {
                    scope.aliases.insert(self.fold(alias));
                }
                SelectItem::Wildcard(options) if selects_everything(options) => {
                    scope.references.push((None, None));
                }
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(name),
                    options,
                ) if selects_everything(options) => {
                    scope.references.push((self.last_part(name), None));
                }
                _ => {}
            }
        }
        self.scopes.push(scope);
        GO_ON
    }

    /// `ORDER BY` belongs to the enclosing query, and sees the tables of its `SELECT`.
    fn post_visit_select(&mut self, _: &Select) -> ControlFlow<()> {
        let select = self.close_scope();
        if let Some(query) = self.scopes.last_mut() {
            query.sources.extend(select.sources);
            query.aliases.extend(select.aliases);
        }
        GO_ON
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        let mut source = (None, None);
        if let TableFactor::Table {
            name, alias, args, ..
        } = factor
        {
            self.factor = Some(name.clone());
            let alias = alias.as_ref().map(|it| self.fold(&it.name));
            let table = args.is_none().then(|| self.add_table(name)).flatten();
            source = (alias.or_else(|| self.last_part(name)), table);
        }
        if let Some(scope) = self.scopes.last_mut() {
            scope.sources.push(source);
        }
        GO_ON
    }

    fn pre_visit_relation(&mut self, name: &ObjectName) -> ControlFlow<()> {
        let is_factor = self.factor.take().as_ref() == Some(name);
        // Inside a query, any other relation is a table function.
        if !is_factor && self.scopes.len() == 1 {
            self.add_table(name);
        }
        GO_ON
    }

    fn pre_visit_expr(&mut self, expression: &Expr) -> ControlFlow<()> {
        let expects_time_unit = std::mem::take(&mut self.expects_time_unit);
        let is_among =
            |names: &[&str], name: &str| names.iter().any(|it| it.eq_ignore_ascii_case(name));
        match expression {
            Expr::Lambda(_) => self.lambdas += 1,
            _ if self.lambdas > 0 => {}
            Expr::Function(function) => {
                let name = self.last_part(&function.name).unwrap_or_default();
                self.expects_time_unit = is_among(&TAKE_A_TIME_UNIT, &name);
            }
            Expr::Identifier(name) if expects_time_unit && is_among(&TIME_UNITS, &name.value) => {}
            Expr::Identifier(name) => self.refer(None, Some(self.fold(name))),
            Expr::CompoundIdentifier(parts) => {
                if let [.., qualifier, column] = &parts[..] {
                    self.refer(Some(self.fold(qualifier)), Some(self.fold(column)));
                }
            }
            _ => {}
        }
        GO_ON
    }

    fn post_visit_expr(&mut self, expression: &Expr) -> ControlFlow<()> {
        if matches!(expression, Expr::Lambda(_)) {
            self.lambdas -= 1;
        }
        GO_ON
    }
}

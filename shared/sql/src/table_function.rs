//! Functions that give rows.

use std::rc::Rc;

use sqlparser::ast::{Expr, FunctionArg, FunctionArguments, Ident};

use crate::access::{Gap, Kind};
use crate::binder::{Binder, Session};
use crate::cursor::{LOCATION_QUOTE, is_among};
use crate::expr::literal_of;
use crate::relation::Relation;
use crate::star::idents;

/// Those that read only their arguments, with the columns that they give if those are fixed.
const SELF_CONTAINED: [(&str, Option<&str>); 7] = [
    ("FLATTEN", Some("SEQ KEY PATH INDEX VALUE THIS")),
    (
        "SPLIT_TO_TABLE STRTOK_SPLIT_TO_TABLE",
        Some("SEQ INDEX VALUE"),
    ),
    ("EXPLODE EXPLODE_OUTER", Some("COL KEY VALUE")),
    (
        "POSEXPLODE POSEXPLODE_OUTER VARIANT_EXPLODE VARIANT_EXPLODE_OUTER",
        Some("POS COL KEY VALUE"),
    ),
    ("RANGE", Some("ID")),
    ("GENERATOR", Some("")),
    (
        "INLINE INLINE_OUTER STACK JSON_TUPLE PARSE_URL_TUPLE UNNEST SEQUENCE EXCLUDE_COLUMNS DIRECTORY",
        None,
    ),
];

const FILE_READERS: &str = "READ_FILES CLOUD_FILES";
const CHANGE_COLUMNS: [&str; 3] = ["_change_type", "_commit_version", "_commit_timestamp"];

impl Binder<'_> {
    /// The rows of `TABLE(expr)` or `LATERAL VIEW expr`.
    pub fn generated(&mut self, expr: Expr) -> Rc<Relation> {
        match expr {
            Expr::Function(mut function) => {
                self.walk(&mut function.over);
                let arguments = match function.args {
                    FunctionArguments::List(list) => list.args,
                    mut other => {
                        self.walk(&mut other);
                        Vec::new()
                    }
                };
                self.table_function(&idents(&function.name), arguments)
            }
            mut other => {
                self.walk(&mut other);
                self.gap(Gap::RunTime);
                Relation::opaque()
            }
        }
    }

    pub fn table_function(
        &mut self,
        path: &[Ident],
        mut arguments: Vec<FunctionArg>,
    ) -> Rc<Relation> {
        let literal = arguments.first_mut().and_then(literal_of);
        self.walk(&mut arguments);
        let name = path.last().map_or("", |it| &it.value);
        // A function in a schema is the user's own, whatever it is called.
        let is_built_in = path.len() == 1;
        let known = SELF_CONTAINED
            .iter()
            .find(|(names, _)| is_built_in && is_among(name, names));
        match (known, literal) {
            (Some((_, Some(columns))), _) => {
                let names = columns.split_whitespace();
                return Relation::computed(names.map(|it| self.dialect.fold_text(it, false)));
            }
            (Some((_, None)), _) => return Relation::opaque(),
            (None, Some(table)) if is_built_in && is_among(name, "TABLE_CHANGES") => {
                if let Some(table) = self.name_in(&table) {
                    let table = self.read(Kind::Table, &table);
                    return self.beside(&[table, Relation::computed(CHANGE_COLUMNS)]);
                }
            }
            (None, Some(location)) if is_among(name, FILE_READERS) || location.starts_with('@') => {
                return self.read(Kind::Path, &[Ident::with_quote(LOCATION_QUOTE, location)]);
            }
            (None, Some(text)) if is_among(name, "TO_QUERY") => self.nested_script(&text),
            // Trino hands this text to the database behind a catalog, whose SQL may differ.
            (None, Some(text)) if is_among(name, "QUERY NATIVE_QUERY") => {
                let database = path.iter().rev().nth(2).map(|it| self.dialect.fold(it));
                let database = database.or_else(|| self.session.database.clone());
                let session = std::mem::replace(
                    &mut self.session,
                    Session {
                        database,
                        schema: None,
                    },
                );
                self.nested_script(&text);
                self.session = session;
            }
            _ => {}
        }
        self.routine(path);
        Relation::opaque()
    }

    /// Notes a procedure or function whose body is not in the text.
    pub fn routine(&mut self, path: &[Ident]) {
        let parts: Vec<String> = path.iter().map(|it| self.dialect.fold(it)).collect();
        self.gap(Gap::Routine(parts.join(".")));
    }
}

//! Finds the tables and columns that SQL text reads and writes, and says what it could not find.
//!
//! ```
//! use uam_sql::{Dialect, Language, Name, Session};
//!
//! let catalog = |name: &Name| match name.parts[0].as_str() {
//!     "staff" => vec!["id".to_owned(), "salary".to_owned()],
//!     _ => Vec::new(),
//! };
//! let text = "with everyone as (select * from staff) select max(salary) from everyone";
//! let access = uam_sql::analyze(text, Dialect::Trino, Language::Sql, &Session::default(), &catalog);
//! assert_eq!(Vec::from_iter(access.objects[0].columns.keys()), ["salary"]);
//! assert!(access.gaps.is_empty());
//! ```
//!
//! A statement's head, which says what it writes, is read word by word (`statement`, `ddl`,
//! `load`), because the platforms have more options than any parser knows. The queries in it are
//! parsed by sqlparser and bound (`query`, `from`, `expr`, `scope`). What does not parse is
//! scanned (`scan`).

mod access;
mod binder;
mod cursor;
mod ddl;
mod dialect;
mod dml;
mod expr;
mod from;
mod lexer;
mod load;
mod metadata;
mod name;
mod named;
mod notebook;
mod parse;
mod pipe;
mod plain;
mod program;
mod query;
mod relation;
mod reshape;
mod scan;
mod scope;
mod script;
mod stack;
mod star;
mod statement;
mod table_function;
mod tokens;

pub use access::{Access, Column, Gap, Kind, MAX_BYTES, MAX_OBJECTS, Name, Object};
pub use binder::{Catalog, Session};
pub use dialect::Dialect;
pub use program::Language;
pub use stack::on_parser_stack;

/// What `text` touches. Only on Databricks can it be in a language other than SQL, and there its
/// content counts for more than `language` does.
pub fn analyze(
    text: &str,
    dialect: Dialect,
    language: Language,
    session: &Session,
    catalog: Catalog,
) -> Access {
    let start = &text[..text.floor_char_boundary(MAX_BYTES)];
    let bind = || {
        let mut binder = binder::Binder::new(dialect, session.clone(), catalog, start.len());
        match dialect {
            Dialect::Databricks => binder.cell(start, language),
            Dialect::Snowflake | Dialect::Trino => binder.script(start),
        }
        binder.finish()
    };
    let mut access = stack::parse_safely(bind).unwrap_or_else(|| Access {
        objects: Vec::new(),
        gaps: [Gap::TooComplex].into(),
    });
    if start.len() < text.len() {
        access.gaps.insert(Gap::TooLong);
    }
    access
}

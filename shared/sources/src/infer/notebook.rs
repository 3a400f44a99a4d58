//! Finds the SQL in a notebook cell, which may be in any language.

use super::sql::{self, Leniency};
use crate::name::Technology::Databricks;
use crate::object::Object;

pub(super) fn objects(cell: &str, is_program: bool) -> Vec<Object> {
    if let Some(text) = cell.trim_start().strip_prefix("%sql") {
        return sql::objects(Databricks, text, Leniency::Guess);
    }
    if !is_program {
        return sql::objects(Databricks, cell, Leniency::Guess);
    }
    // A cell's language is not always what its text is written in.
    let mut texts = vec![(cell, Leniency::MustParse)];
    texts.extend(arguments(cell, ".sql(").map(|text| (text, Leniency::Guess)));
    let mut objects = sql::objects_in_all(Databricks, &texts);
    for (call, is_modified) in [
        (".table(", false),
        (".saveAsTable(", true),
        (".insertInto(", true),
    ] {
        for name in arguments(cell, call).filter(|name| !name.contains(['{', '$'])) {
            let mut object = Object::named(Databricks, name);
            object.is_modified = is_modified;
            objects.push(object);
        }
    }
    objects
}

/// The first argument of each such call, where it is one plain string literal.
fn arguments<'a>(cell: &'a str, call: &'a str) -> impl Iterator<Item = &'a str> {
    cell.split(call).skip(1).filter_map(|rest| {
        let rest = rest.trim_start();
        let mut quotes = ["\"\"\"", "'''", "\"", "'"].into_iter();
        let quote = quotes.find(|quote| rest.starts_with(quote))?;
        let (literal, after) = rest[quote.len()..].split_once(quote)?;
        let is_whole = after.trim_start().starts_with([')', ',']);
        (is_whole && !literal.is_empty()).then_some(literal)
    })
}

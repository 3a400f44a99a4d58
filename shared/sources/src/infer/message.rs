//! Finds the object that an error message says was refused.

use crate::name::Technology;
use crate::object::Object;

/// A message may go on to quote the whole query or a stack trace.
const MAX_BYTES: usize = 8 * 1024;

/// The longer of two that start alike comes first.
const KINDS: [(&str, Option<&str>); 10] = [
    ("table or view", None),
    ("materialized view", Some("MATERIALIZED_VIEW")),
    ("table", Some("TABLE")),
    ("view", Some("VIEW")),
    ("stage", Some("STAGE")),
    ("volume", Some("VOLUME")),
    ("object", None),
    ("schema", Some("SCHEMA")),
    ("database", Some("DATABASE")),
    ("catalog", Some("CATALOG")),
];

pub(super) fn object(technology: Technology, message: &str) -> Option<Object> {
    let message = &message[..message.floor_char_boundary(MAX_BYTES)];
    let clause = match technology {
        Technology::Snowflake => match message.split_once(" does not exist or not authorized") {
            Some((before, _)) => before.lines().last()?,
            None => {
                message
                    .split_once("Insufficient privileges to operate on")?
                    .1
            }
        },
        Technology::Databricks => {
            message
                .split_once("User does not have")?
                .1
                .split_once(" on ")?
                .1
        }
        Technology::StarburstTrino => message.strip_prefix("Access Denied: Cannot ")?,
    };
    let columns = clause
        .split_once("columns [")
        .and_then(|(_, it)| it.split_once(']'));
    let (columns, clause) = columns.unwrap_or(("", clause));
    let (kind, rest) = after_kind(clause)?;
    let mut object = Object::from_parts(technology, technology.parts(leading_name(rest)?));
    object.kind = kind.map(str::to_owned);
    for column in columns.split(", ").filter(|it| !it.is_empty()) {
        object.infer_column(technology.fold(column, true));
    }
    Some(object)
}

/// The first word for a kind of object, and the text after it.
fn after_kind(clause: &str) -> Option<(Option<&'static str>, &str)> {
    let spaced = format!(" {}", clause.to_ascii_lowercase());
    let found = KINDS.iter().filter_map(|(word, kind)| {
        let at = spaced.find(&format!(" {word} "))?;
        Some((at, *kind, &clause[at + word.len() + 1..]))
    });
    let (_, kind, rest) = found.min_by_key(|(at, ..)| *at)?;
    Some((kind, rest))
}

fn leading_name(text: &str) -> Option<&str> {
    let name = match text.strip_prefix('\'') {
        Some(quoted) => quoted.split_once('\'')?.0,
        None => {
            let mut is_quoted = false;
            let mut words = text.split(|character: char| {
                is_quoted ^= matches!(character, '"' | '`');
                character.is_whitespace() && !is_quoted
            });
            words.next()?.trim_end_matches(['.', ':', ',', ';'])
        }
    };
    (!name.is_empty()).then_some(name)
}

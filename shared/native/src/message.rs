//! Reads error messages: whether one is a refusal, and what it says was refused.

use crate::name::Technology;
use crate::object::{Column, Object};

/// A message may go on to quote the whole query or a stack trace.
const MAX_BYTES: usize = 8 * 1024;

/// The longer of two that start alike comes first.
const KINDS: [(&str, Option<&str>); 14] = [
    ("table or view", None),
    ("materialized view", Some("MATERIALIZED_VIEW")),
    ("external table", Some("EXTERNAL_TABLE")),
    ("dynamic table", Some("DYNAMIC_TABLE")),
    ("iceberg table", Some("ICEBERG_TABLE")),
    ("table", Some("TABLE")),
    ("view", Some("VIEW")),
    ("stream", Some("STREAM")),
    ("stage", Some("STAGE")),
    ("volume", Some("VOLUME")),
    ("object", None),
    ("schema", Some("SCHEMA")),
    ("database", Some("DATABASE")),
    ("catalog", Some("CATALOG")),
];

/// What an error message names.
#[derive(Debug, Clone)]
pub(crate) struct Refusal {
    /// Its name may be short, or missing where the message names only columns.
    pub object: Object,
}

impl Refusal {
    /// Whether it can mean this object, or a schema or database that holds it.
    pub fn concerns(&self, other: &Object) -> bool {
        let wanted = &self.object;
        if wanted.parts.is_empty() {
            return wanted
                .columns
                .keys()
                .any(|it| other.columns.contains_key(it));
        }
        let depth = |it: &Object| match it.kind.as_deref() {
            Some("CATALOG" | "DATABASE") => 2,
            Some("SCHEMA") => 1,
            _ => 0,
        };
        let Some(length) = (other.parts.len() + depth(other)).checked_sub(depth(wanted)) else {
            return false;
        };
        let is_other_kind = wanted.kind.is_some()
            && !wanted.is_container()
            && wanted.is_stage() != other.is_stage();
        let Some(parts) = other
            .parts
            .get(..length)
            .filter(|it| !it.is_empty() && !is_other_kind)
        else {
            return false;
        };
        // Snowflake's messages leave out the quotes that keep a name's case.
        let mut pairs = parts.iter().rev().zip(wanted.parts.iter().rev());
        pairs.all(|(ours, theirs)| ours.to_uppercase() == theirs.to_uppercase())
    }
}

/// The platform's own words in a message, without the names, values and SQL that it quotes.
pub(crate) fn own_words(message: &str) -> String {
    let message = start_of(message);
    let mut words = String::new();
    let mut rest = message;
    while let Some(at) = rest.find(['\'', '"', '`']) {
        let (before, quote, after) = (&rest[..at], &rest[at..=at], &rest[at + 1..]);
        words.push_str(before);
        // An apostrophe in a word, or with no partner on its line, opens nothing.
        let closing = after
            .lines()
            .next()
            .and_then(|line| closing_quote(line, quote));
        rest = match closing.filter(|_| !before.ends_with(char::is_alphanumeric)) {
            Some(end) => &after[end + 1..],
            None => after,
        };
    }
    words + rest
}

/// Values are quoted as they are, so an apostrophe in one must not pass for its end.
fn closing_quote(line: &str, quote: &str) -> Option<usize> {
    let mut end = None;
    for (at, _) in line.match_indices(quote) {
        // It is the last end before the next value starts.
        let is_before_word = line[at + 1..].starts_with(char::is_alphanumeric);
        if end.is_some() && (is_before_word || !line[..at].ends_with(char::is_alphanumeric)) {
            break;
        }
        if !is_before_word {
            end = Some(at);
        }
    }
    end
}

fn start_of(message: &str) -> &str {
    let message = &message[..message.floor_char_boundary(MAX_BYTES)];
    message.split("== SQL").next().unwrap_or(message)
}

/// The message of another failure may only repeat such words, and then names nothing.
pub(crate) fn refusal(technology: Technology, message: &str, is_refused: bool) -> Option<Refusal> {
    if !is_refused && !own_words(message).contains(" does not exist or not authorized") {
        return None;
    }
    let message = start_of(message);
    let object = match technology {
        Technology::Snowflake => snowflake(message),
        Technology::Databricks => databricks(message),
        Technology::StarburstTrino => trino(message),
    };
    object.map(|object| Refusal { object })
}

fn snowflake(message: &str) -> Option<Object> {
    let named = |clause| named(Technology::Snowflake, clause);
    if let Some((_, columns)) = message.split_once("list of projected columns:") {
        return Some(with_columns(
            Technology::Snowflake,
            Object::default(),
            columns,
        ));
    }
    if let Some((_, clause)) = message.split_once("Insufficient privileges to operate on ") {
        // A hint may follow, with the privilege and the whole name.
        let hint = clause
            .split_once(" must have ")
            .and_then(|it| it.1.split_once(" granted on "));
        let mut object = named(clause)?;
        // To use a schema without the privilege gives another message, so this one is to create in it.
        object.is_modified = object.is_container();
        let hinted =
            hint.and_then(|(privilege, clause)| Some(with_privilege(named(clause)?, privilege)));
        return Some(
            hinted
                .filter(|it| it.parts.ends_with(&object.parts))
                .unwrap_or(object),
        );
    }
    let endings = [
        " does not exist or not authorized",
        " already exists, but current role has no privileges",
    ];
    let (before, _) = endings.iter().find_map(|it| message.split_once(it))?;
    named(before.lines().last()?.rsplit(": ").next()?.trim_start())
}

fn databricks(message: &str) -> Option<Object> {
    let named = |clause| named(Technology::Databricks, clause);
    if let Some((_, clause)) = message.split_once(" is not an owner of ") {
        return named(clause);
    }
    let (_, clause) = message
        .split_once(" does not have ")
        .or_else(|| message.split_once(" does not own "))?;
    let (privilege, clause) = clause.split_once(" on ").unwrap_or(("", clause));
    let mut object = named(clause)?;
    // Here a database is a schema.
    if object.kind.as_deref() == Some("DATABASE") {
        object.kind = Some("SCHEMA".to_owned());
    }
    Some(with_privilege(object, privilege))
}

/// Trino's messages are `Cannot`, a verb, some words, a kind, perhaps `to` or `for`, and the name.
fn trino(message: &str) -> Option<Object> {
    const TRINO: Technology = Technology::StarburstTrino;
    let message = message.strip_prefix("Access Denied: ")?;
    if let Some((_, name)) = message.split_once(" cannot create view that selects from ") {
        return Some(with_privilege(
            named(TRINO, &format!("object {name}"))?,
            "select",
        ));
    }
    let (verb, clause) = message.split_once("Cannot ")?.1.split_once(' ')?;
    let columns = clause
        .split_once("columns [")
        .and_then(|it| it.1.split_once(']'));
    let (columns, clause) = columns.unwrap_or(("", clause));
    let clause = match clause.strip_prefix("table procedure ") {
        Some(rest) => format!("table {}", rest.split_once(" on ")?.1),
        None => clause.replacen("column to ", "table ", 1),
    };
    let clause = clause.split(": ").next()?;
    if clause.contains("session property")
        || ["role ", "function ", "procedure "]
            .iter()
            .any(|it| clause.starts_with(it))
    {
        return None;
    }
    let starts = std::iter::once(0).chain(clause.match_indices(' ').map(|(at, _)| at + 1));
    let (word, rest) = starts
        .map(|at| &clause[at..])
        .find_map(|it| Some((kind_at(it)?.0, kind_at(it)?.2)))?;
    let fillers = ["properties to ", "for ", "to ", "from "];
    let rest = fillers
        .iter()
        .find_map(|it| rest.strip_prefix(it))
        .unwrap_or(rest);
    let object = with_privilege(named(TRINO, &format!("{word} {rest}"))?, verb);
    Some(with_columns(TRINO, object, columns))
}

/// The word for a kind that a clause starts with, its name in events, and what follows.
fn kind_at(clause: &str) -> Option<(&'static str, Option<&'static str>, &str)> {
    KINDS.iter().find_map(|(word, kind)| {
        let (start, rest) = clause.split_at_checked(word.len())?;
        Some((
            *word,
            *kind,
            rest.strip_prefix(' ')
                .filter(|_| start.eq_ignore_ascii_case(word))?,
        ))
    })
}

/// The object of a clause that starts with its kind and its name.
fn named(technology: Technology, clause: &str) -> Option<Object> {
    let (_, kind, rest) = kind_at(clause)?;
    let name = match rest.strip_prefix('\'') {
        Some(quoted) => quoted.split_once('\'')?.0,
        // Snowflake quotes a name unless it is in capitals. Otherwise this is `database role` or the like.
        None if technology == Technology::Snowflake && rest.starts_with(char::is_lowercase) => {
            return None;
        }
        None => {
            let mut is_quoted = false;
            let mut words = rest.split(|character: char| {
                is_quoted ^= matches!(character, '"' | '`');
                character.is_whitespace() && !is_quoted
            });
            words.next()?.trim_end_matches(['.', ':', ',', ';'])
        }
    };
    let mut object = Object::from_parts(technology, technology.parts(name));
    object.kind = kind.map(str::to_owned);
    (!name.is_empty() && name != "SQLSTATE").then_some(object)
}

/// What was asked for is known from the privilege or the verb.
fn with_privilege(mut object: Object, privilege: &str) -> Object {
    let has = |verbs: &str| {
        let mut words = privilege.split(|it: char| !it.is_alphabetic());
        words.any(|word| verbs.split(' ').any(|it| it.eq_ignore_ascii_case(word)))
    };
    object.is_read = has("select read");
    object.is_modified = has(
        "insert update delete merge truncate modify write create drop alter rename add set comment execute refresh",
    );
    object
}

fn with_columns(technology: Technology, mut object: Object, list: &str) -> Object {
    let (is_read, is_modified) = (!object.is_modified, object.is_modified);
    for name in list
        .split([',', '\n'])
        .map(str::trim)
        .filter(|it| !it.is_empty())
    {
        let name = technology.fold(name, true);
        object.merge_column(
            name.clone(),
            Column {
                name,
                is_inferred: true,
                is_read,
                is_modified,
            },
        );
    }
    object
}

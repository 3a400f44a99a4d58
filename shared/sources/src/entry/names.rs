//! Names that no query could ever match. Registered, they would tag nothing and never say so.

use crate::name::{Technology, is_path};

const PATTERN: &str = "is a pattern, and patterns are not supported: register each name";

/// The parts of a dotted name as they are written, quotes and all.
fn parts(written: &str) -> Vec<&str> {
    let mut open = None;
    let is_dot = |letter| {
        match open {
            None if matches!(letter, '"' | '`') => open = Some(letter),
            Some(quote) if quote == letter => open = None,
            _ => {}
        }
        letter == '.' && open.is_none()
    };
    written.split(is_dot).map(str::trim).collect()
}

fn is_quoted(part: &str) -> bool {
    let is_in = |quote: char| {
        let inside = part
            .strip_prefix(quote)
            .and_then(|it| it.strip_suffix(quote));
        inside.is_some_and(|it| !it.is_empty() && it.matches(quote).count() % 2 == 0)
    };
    is_in('"') || is_in('`')
}

fn is_word(text: &str) -> bool {
    let fits = |letter: char| {
        letter.is_ascii_alphanumeric() || "_$".contains(letter) || !letter.is_ascii()
    };
    text.chars().all(fits)
}

fn hidden_fault(name: &str) -> Option<&'static str> {
    let is_hidden = |letter: char| {
        letter.is_control()
            || letter.is_whitespace() && letter != ' '
            || matches!(
                letter,
                '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'
                    ..='\u{202e}' | '\u{2060}' | '\u{feff}'
            )
    };
    let fault = "has an invisible character or a line break in it";
    name.trim().contains(is_hidden).then_some(fault)
}

fn part_fault(part: &str) -> Option<&'static str> {
    let is_between = |open, close| part.starts_with(open) && part.ends_with(close);
    if is_quoted(part) {
        None
    } else if part.contains('*') || part.contains('%') && is_word(&part.replace('%', "")) {
        Some(PATTERN)
    } else if part.contains(['"', '`', '“', '”', '„'])
        || is_between('\'', '\'')
        || is_between('‘', '’')
        || is_between('[', ']')
    {
        Some("has quotes that the platform does not take; use a pair of \" or ` round a whole part")
    } else if part.contains([',', ';']) {
        Some("has a comma or a semicolon: give one name, and quote it if that is part of it")
    } else {
        hidden_fault(part)
    }
}

/// For a user or a location, in which quotes and dots mean nothing.
pub(super) fn literal_fault(written: &str) -> Option<&'static str> {
    written
        .contains('*')
        .then_some(PATTERN)
        .or(hidden_fault(written))
}

pub(super) fn object_fault(written: &str) -> Option<&'static str> {
    if is_path(written.trim()) {
        return literal_fault(written);
    }
    parts(written).into_iter().find_map(part_fault)
}

pub(super) fn column_fault(written: &str) -> Option<&'static str> {
    match parts(written)[..] {
        ["*"] => Some("is a pattern: for the whole table, name no column"),
        [part] => part_fault(part),
        _ => Some("has a dot: give the column's own name, and quote it if the dot is part of it"),
    }
}

/// Quotes each part that Snowflake's SQL cannot hold without quotes. CSV takes them off, and the
/// part would then be read in capitals.
pub(super) fn exact(technology: Technology, written: &str) -> String {
    let needs_quotes = |part: &str| {
        // An accented name all in lower case has always stood for its capitals.
        let is_bare = is_word(part)
            && !part.starts_with(|first: char| first.is_ascii_digit())
            && (part.is_ascii() || part.to_lowercase() == part);
        !is_bare && !is_quoted(part) && part.to_uppercase() != part
    };
    let parts = parts(written);
    if technology != Technology::Snowflake
        || is_path(written.trim())
        || !parts.iter().any(|it| needs_quotes(it))
    {
        return written.to_owned();
    }
    let spell = |part: &str| match needs_quotes(part) {
        true => format!("\"{part}\""),
        false => part.to_owned(),
    };
    parts.into_iter().map(spell).collect::<Vec<_>>().join(".")
}

//! Each platform's rules for case and quoting in names.

use std::fmt;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use utoipa::ToSchema;

/// No platform allows a longer name. It bounds the names that an event repeats many times.
pub(crate) const MAX_NAME_BYTES: usize = 1024;

/// A platform that runs queries.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Technology {
    Snowflake,
    Databricks,
    StarburstTrino,
}

impl fmt::Display for Technology {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Snowflake => "SNOWFLAKE",
            Self::Databricks => "DATABRICKS",
            Self::StarburstTrino => "STARBURST_TRINO",
        })
    }
}

impl Technology {
    /// An identifier as the platform stores it. Only in Snowflake do quotes keep the case.
    pub(crate) fn fold(self, identifier: &str, is_quoted: bool) -> String {
        match self {
            Self::Snowflake if is_quoted => identifier.to_owned(),
            Self::Snowflake => identifier.to_uppercase(),
            Self::Databricks | Self::StarburstTrino => identifier.to_lowercase(),
        }
    }

    /// The stored form of one identifier as a person writes it in SQL.
    pub(crate) fn fold_written(self, written: &str) -> String {
        match &split(written)[..] {
            [part] => self.fold(&part.text, part.is_quoted),
            _ => self.fold(written, false),
        }
    }

    /// The stored parts of a dotted name as it is written in SQL.
    pub(crate) fn parts(self, written: &str) -> Vec<String> {
        let fold = |part: Part| self.fold(&part.text, part.is_quoted);
        split(written).into_iter().map(fold).collect()
    }

    /// Stored parts as one name, quoted only where SQL needs it.
    pub(crate) fn join(self, parts: &[String]) -> String {
        let quote = if self == Self::Databricks { "`" } else { "\"" };
        let spell = |part: &String| {
            if is_plain(part) && self.fold(part, false) == *part {
                return part.clone();
            }
            format!("{quote}{}{quote}", part.replace(quote, &quote.repeat(2)))
        };
        parts.iter().map(spell).collect::<Vec<_>>().join(".")
    }

    /// What a user name, as the platform reports it, is looked up by.
    pub(crate) fn user_key(self, reported: &str) -> String {
        match self {
            // "ada" and ADA can be two users, but nobody tells e-mail addresses apart by case.
            Self::Snowflake if !is_plain(reported) => reported.to_uppercase(),
            Self::Databricks => reported.to_lowercase(),
            Self::Snowflake | Self::StarburstTrino => reported.to_owned(),
        }
    }
}

/// One spelling for accented letters, which some editors save decomposed.
pub(crate) fn composed(name: &str) -> String {
    if name.is_ascii() {
        name.to_owned()
    } else {
        name.nfc().collect()
    }
}

fn is_plain(identifier: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
    !identifier.is_empty() && identifier.bytes().all(allowed)
}

/// Whether a name is a storage location rather than a table.
pub(crate) fn is_path(name: &str) -> bool {
    let is_scheme = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let has_scheme = name.split_once(":/").is_some_and(|(s, _)| is_scheme(s));
    name.starts_with('/') || has_scheme
}

#[derive(Default)]
struct Part {
    text: String,
    is_quoted: bool,
}

/// No platform has more parts than this. The rest of a longer name stays in the last.
const MAX_PARTS: usize = 8;

/// Splits at the dots outside double quotes and backticks.
fn split(written: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut rest = written;
    loop {
        let mut part = Part::default();
        rest = rest.trim_start();
        if let Some((text, after)) = take_quoted(rest) {
            (part.text, part.is_quoted, rest) = (text, true, after);
        }
        let dot = rest.split_once('.').filter(|_| parts.len() + 1 < MAX_PARTS);
        part.text.push_str(dot.map_or(rest, |dot| dot.0).trim());
        parts.push(part);
        match dot {
            Some((_, after)) => rest = after,
            None => return parts,
        }
    }
}

/// The content of a leading quoted identifier, and what follows it.
fn take_quoted(text: &str) -> Option<(String, &str)> {
    let quote = text.chars().next().filter(|c| matches!(c, '"' | '`'))?;
    let (mut content, mut rest) = (String::new(), &text[1..]);
    loop {
        let (piece, after) = rest.split_once(quote)?;
        content.push_str(piece);
        let Some(after_doubled) = after.strip_prefix(quote) else {
            return Some((content, after));
        };
        content.push(quote);
        rest = after_doubled;
    }
}

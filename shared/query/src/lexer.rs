//! Cuts a query into operators, fields, comparisons and texts.

use std::ops::Bound;

use crate::addresses;
use crate::comparison::Bounds;
use crate::query::{QueryError, is_field_name};

/// Editors and chat programs put the curly ones in place of straight ones.
const CURLY_QUOTES: [char; 6] = ['“', '”', '„', '‟', '«', '»'];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    Open,
    Close,
    And,
    Or,
    Not,
    /// `name:`, which applies to what follows it.
    Field(String),
    Text(Text),
    /// Such as `arn:aws:s3` or `action=QUERY`: both a field with its value, and plain text.
    FieldAndText {
        field: String,
        separator: char,
        value: Text,
    },
    Comparison(Bounds),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Text {
    pub text: String,
    /// Whether a `*` follows.
    pub prefix: bool,
    pub is_quoted: bool,
}

#[derive(Debug)]
pub(crate) struct Token {
    pub kind: Kind,
    pub at: usize,
}

pub(crate) fn tokens(query: &str) -> Result<Vec<Token>, QueryError> {
    let characters: Vec<char> = query.chars().collect();
    let mut tokens: Vec<Token> = Vec::new();
    let mut index = 0;
    while let Some(character) = characters.get(index) {
        let (rest, at) = (&characters[index..], index + 1);
        let is_value = matches!(tokens.last().map(|token| &token.kind), Some(Kind::Field(_)));
        let is_joined = rest.get(1).is_some_and(|next| !next.is_whitespace());
        let (kind, length) = match character {
            _ if character.is_whitespace() => {
                index += 1;
                continue;
            }
            '(' => (Kind::Open, 1),
            ')' => (Kind::Close, 1),
            _ if is_quote(*character) => {
                quoted(rest, at).map(|(text, length)| (Kind::Text(text), length))?
            }
            '-' | '!' if !is_value && is_joined => (Kind::Not, 1),
            _ => match range(rest).or_else(|| comparison(rest)) {
                Some((bounds, length)) => (Kind::Comparison(bounds), length),
                None => bare(rest, at, is_value)?,
            },
        };
        tokens.push(Token { kind, at });
        index += length;
    }
    Ok(tokens)
}

fn is_quote(character: char) -> bool {
    character == '"' || CURLY_QUOTES.contains(&character)
}

fn quoted(rest: &[char], at: usize) -> Result<(Text, usize), QueryError> {
    let closes = |character: char| character == '"' || (rest[0] != '"' && is_quote(character));
    let mut text = String::new();
    let mut index = 1;
    loop {
        match (rest.get(index), rest.get(index + 1)) {
            (None, _) => return Err(QueryError::new("no closing quote for the one", at)),
            (Some(character), next) if closes(*character) => {
                let (prefix, is_quoted) = (next == Some(&'*'), true);
                let length = index + 1 + usize::from(prefix);
                return Ok((
                    Text {
                        text,
                        prefix,
                        is_quoted,
                    },
                    length,
                ));
            }
            (Some('\\'), Some(escaped @ ('"' | '\\'))) => {
                text.push(*escaped);
                index += 2;
            }
            (Some(character), _) => {
                text.push(*character);
                index += 1;
            }
        }
    }
}

/// `[A TO B]`. A curly bracket leaves its end out, and `*` leaves it open.
fn range(rest: &[char]) -> Option<(Bounds, usize)> {
    rest.first().filter(|first| matches!(first, '[' | '{'))?;
    let close = rest.iter().position(|each| matches!(each, ']' | '}'))?;
    let inside: String = rest[1..close].iter().collect();
    let parts: Vec<&str> = inside.split_whitespace().collect();
    let to = parts
        .iter()
        .position(|part| part.eq_ignore_ascii_case("TO"))?;
    let bound = |parts: &[&str], bracket: char| match parts.join(" ").trim_matches(is_quote) {
        "*" => Bound::Unbounded,
        text if matches!(bracket, '[' | ']') => Bound::Included(text.to_owned()),
        text => Bound::Excluded(text.to_owned()),
    };
    let (low, high) = (
        bound(&parts[..to], rest[0]),
        bound(&parts[to + 1..], rest[close]),
    );
    Some((Bounds { low, high }, close + 1))
}

/// `>A`, `>=A`, `<A` or `<=A`. Text in angle brackets is text.
fn comparison(rest: &[char]) -> Option<(Bounds, usize)> {
    rest.first().filter(|first| matches!(first, '<' | '>'))?;
    let is_included = rest.get(1) == Some(&'=');
    let start = 1 + usize::from(is_included);
    let start = start
        + rest[start..]
            .iter()
            .take_while(|each| **each == ' ')
            .count();
    let (text, length) = if is_quote(*rest.get(start)?) {
        quoted(&rest[start..], 0)
            .map(|(text, length)| (text.text, length))
            .ok()?
    } else {
        let run = run(&rest[start..]);
        (run.iter().collect::<String>(), run.len())
    };
    if text.contains('>') {
        return None;
    }
    let bound = if is_included {
        Bound::Included(text)
    } else {
        Bound::Excluded(text)
    };
    let (low, high) = match rest[0] {
        '>' => (bound, Bound::Unbounded),
        _ => (Bound::Unbounded, bound),
    };
    Some((Bounds { low, high }, start + length))
}

fn run(rest: &[char]) -> &[char] {
    let ends = |each: &char| each.is_whitespace() || "()".contains(*each) || is_quote(*each);
    &rest[..rest.iter().position(ends).unwrap_or(rest.len())]
}

fn bare(rest: &[char], at: usize, is_value: bool) -> Result<(Kind, usize), QueryError> {
    let run = run(rest);
    let whole: String = run.iter().collect();
    let text = |text: &str| Text {
        text: text.trim_end_matches('*').to_owned(),
        prefix: text.ends_with('*'),
        is_quoted: false,
    };
    let named = whole.find([':', '=']).map(|index| whole.split_at(index));
    let named = named.filter(|(name, _)| is_field_name(name) && addresses::keys(&whole).is_none());
    let kind = match (whole.as_str(), named) {
        _ if is_value => Kind::Text(text(&whole)),
        ("AND" | "&&", _) => Kind::And,
        ("OR" | "||", _) => Kind::Or,
        ("NOT", _) => Kind::Not,
        (_, Some((name, after))) => {
            let (field, value) = (name.to_owned(), &after[1..]);
            let separator = if after.starts_with(':') { ':' } else { '=' };
            let is_text_too = value.contains(':') || value.starts_with(['/', '\\']);
            if separator == ':' && (value.starts_with(['<', '>', '[', '{']) || !is_text_too) {
                return Ok((Kind::Field(field), name.chars().count() + 1));
            }
            let value = text(value);
            Kind::FieldAndText {
                field,
                separator,
                value,
            }
        }
        _ => Kind::Text(text(&whole)),
    };
    if let Some(star) = run[..run.len() - 1].iter().position(|&each| each == '*') {
        let reason = "`*` can only end a word, but stands before or inside one";
        return Err(QueryError::new(reason, at + star));
    }
    Ok((kind, run.len()))
}

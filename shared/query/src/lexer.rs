//! Cuts a query into operators, fields and texts.

use crate::query::QueryError;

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
    /// Such as `arn:aws:s3` or `start:03:04`: either a field and its value, or plain text.
    FieldOrText {
        field: String,
        value: Text,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Text {
    pub text: String,
    /// Whether a `*` follows.
    pub prefix: bool,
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
        let (kind, length) = match character {
            _ if character.is_whitespace() => {
                index += 1;
                continue;
            }
            '(' => (Kind::Open, 1),
            ')' => (Kind::Close, 1),
            '"' => quoted(rest, at)?,
            '-' if !is_value && rest.get(1).is_some_and(|next| !next.is_whitespace()) => {
                (Kind::Not, 1)
            }
            _ => bare(rest, at, is_value)?,
        };
        tokens.push(Token { kind, at });
        index += length;
    }
    Ok(tokens)
}

fn quoted(rest: &[char], at: usize) -> Result<(Kind, usize), QueryError> {
    let mut text = String::new();
    let mut index = 1;
    loop {
        match (rest.get(index), rest.get(index + 1)) {
            (None, _) => return Err(QueryError::new("no closing quote for the one", at)),
            (Some('"'), next) => {
                let prefix = next == Some(&'*');
                let length = index + 1 + usize::from(prefix);
                return Ok((Kind::Text(Text { text, prefix }), length));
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

fn bare(rest: &[char], at: usize, is_value: bool) -> Result<(Kind, usize), QueryError> {
    let ends = |character: &char| character.is_whitespace() || "()\"".contains(*character);
    let run = &rest[..rest.iter().position(ends).unwrap_or(rest.len())];
    if let Some(star) = run[..run.len() - 1].iter().position(|&each| each == '*') {
        let reason = "`*` can only end a word, but stands before or inside one";
        return Err(QueryError::new(reason, at + star));
    }
    let whole: String = run.iter().collect();
    let text = |text: &str| Text {
        text: text.trim_end_matches('*').to_owned(),
        prefix: text.ends_with('*'),
    };
    let kind = match (whole.as_str(), whole.split_once(':')) {
        _ if is_value => Kind::Text(text(&whole)),
        ("AND", _) => Kind::And,
        ("OR", _) => Kind::Or,
        ("NOT", _) => Kind::Not,
        (_, Some((name, value))) if is_field_name(name) => {
            let field = name.to_owned();
            if !value.contains(':') && !value.starts_with(['/', '\\']) {
                return Ok((Kind::Field(field), name.chars().count() + 1));
            }
            let value = text(value);
            Kind::FieldOrText { field, value }
        }
        _ => Kind::Text(text(&whole)),
    };
    Ok((kind, run.len()))
}

fn is_field_name(name: &str) -> bool {
    let fits = |character: char| character.is_alphanumeric() || "_-.".contains(character);
    name.starts_with(|first: char| first.is_alphabetic() || first == '_') && name.chars().all(fits)
}

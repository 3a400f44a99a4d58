//! Reads tokens word by word. Words are given in upper case, with spaces between them.

use sqlparser::ast::Ident;
use sqlparser::tokenizer::Token;

/// The quote of a word that is a stage or a path, as sqlparser has it for `FROM 'path'`.
pub(crate) const LOCATION_QUOTE: char = '\'';

/// No platform's names have more parts.
const MAX_PARTS: usize = 5;

/// The word, if it is not quoted.
pub(crate) fn word(token: &Token) -> Option<&str> {
    match token {
        Token::Word(word) if word.quote_style.is_none() => Some(&word.value),
        _ => None,
    }
}

pub(crate) fn is_among(word: &str, words: &str) -> bool {
    words
        .split_ascii_whitespace()
        .any(|it| it.eq_ignore_ascii_case(word))
}

pub(crate) fn is_any(token: &Token, words: &str) -> bool {
    word(token).is_some_and(|it| is_among(it, words))
}

pub(crate) fn string(token: &Token) -> Option<&str> {
    match token {
        Token::SingleQuotedString(text)
        | Token::DoubleQuotedString(text)
        | Token::NationalStringLiteral(text) => Some(text),
        Token::DollarQuotedString(text) => Some(&text.value),
        _ => None,
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub rest: &'a [Token],
}

impl<'a> Cursor<'a> {
    pub fn new(rest: &'a [Token]) -> Self {
        Self { rest }
    }

    pub fn is_empty(self) -> bool {
        self.rest.is_empty()
    }

    pub fn is_at(self, words: &str) -> bool {
        self.rest.first().is_some_and(|it| is_any(it, words))
    }

    pub fn is_at_query(self) -> bool {
        let first = self
            .rest
            .iter()
            .take(64)
            .position(|it| *it != Token::LParen);
        let mut inner = Self::new(&self.rest[first.unwrap_or_default()..]);
        inner.is_at("SELECT WITH FROM VALUES") || (inner.eat("TABLE") && inner.name().is_some())
    }

    /// Takes all of these words, in order, or none.
    pub fn eat(&mut self, phrase: &str) -> bool {
        let mut ahead = *self;
        let is_there = phrase.split(' ').all(|word| ahead.eat_any(word));
        if is_there {
            *self = ahead;
        }
        is_there
    }

    pub fn eat_any(&mut self, words: &str) -> bool {
        let is_there = self.is_at(words);
        self.rest = &self.rest[usize::from(is_there)..];
        is_there
    }

    pub fn eat_token(&mut self, token: &Token) -> bool {
        let is_there = self.rest.first() == Some(token);
        self.rest = &self.rest[usize::from(is_there)..];
        is_there
    }

    pub fn eat_condition(&mut self) {
        let _ = self.eat("IF EXISTS") || self.eat("IF NOT EXISTS");
    }

    /// Takes a dotted name, or a location as a name of one part.
    pub fn name(&mut self) -> Option<Vec<Ident>> {
        if let Some(location) = string(self.rest.first()?) {
            self.rest = &self.rest[1..];
            return Some(vec![Ident::with_quote(LOCATION_QUOTE, location)]);
        }
        let mut parts = Vec::new();
        while let [Token::Word(word), rest @ ..] = self.rest {
            let mut part = Ident::new(&word.value);
            part.quote_style = word.quote_style;
            parts.push(part);
            self.rest = rest;
            if parts.len() >= MAX_PARTS || !self.eat_token(&Token::Period) {
                break;
            }
            if self.eat_token(&Token::Period) {
                parts.push(Ident::new(""));
            }
        }
        (!parts.is_empty()).then_some(parts)
    }

    /// Takes a parenthesis, and gives what is in it. One that is not closed holds all the rest.
    pub fn group(&mut self) -> Option<Self> {
        let inside = self.rest.strip_prefix(&[Token::LParen])?;
        let mut depth = 1_usize;
        let end = inside.iter().position(|token| {
            match token {
                Token::LParen => depth += 1,
                Token::RParen => depth -= 1,
                _ => {}
            }
            depth == 0
        });
        self.rest = end.map_or(&[], |end| &inside[end + 1..]);
        Some(Self::new(&inside[..end.unwrap_or(inside.len())]))
    }

    /// Passes one token, or one whole parenthesis.
    pub fn skip(&mut self) {
        if self.group().is_none() {
            self.rest = self.rest.get(1..).unwrap_or_default();
        }
    }

    /// Takes what comes before the first place outside parentheses where `is_there` holds.
    pub fn until(&mut self, is_there: impl Fn(Self) -> bool) -> Self {
        let start = self.rest;
        while !self.is_empty() && !is_there(*self) {
            self.skip();
        }
        Self::new(&start[..start.len() - self.rest.len()])
    }

    /// The pieces between the separators that are outside parentheses.
    pub fn split(mut self, separator: Token) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let is_over = self.is_empty();
            let piece = self.until(|it| it.rest[0] == separator);
            self.skip();
            (!is_over).then_some(piece)
        })
    }
}

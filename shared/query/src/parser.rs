//! Reads the query language: `NOT` binds tightest, then `AND` (or nothing), then `OR`.

use std::iter::Peekable;
use std::vec::IntoIter;

use uam_model::catalog;
use uam_model::facet::Facet;

use crate::lexer::{self, Kind, Text, Token};
use crate::query::{MAX_PATH_BYTES, Query, QueryError, Scope};
use crate::words::{fold, words};

const MAX_CHARACTERS: usize = 4096;
const MAX_TERMS: usize = 128;
const MAX_DEPTH: usize = 32;

pub fn parse(query: &str) -> Result<Query, QueryError> {
    let length = query.chars().count();
    if length > MAX_CHARACTERS {
        let reason = format!("the query passes its limit of {MAX_CHARACTERS} characters");
        return Err(QueryError::new(reason, MAX_CHARACTERS + 1));
    }
    let tokens = lexer::tokens(query)?;
    if tokens.is_empty() {
        return Ok(Query::And(Vec::new()));
    }
    let mut parser = Parser {
        tokens: tokens.into_iter().peekable(),
        end: length + 1,
        terms: 0,
    };
    let query = parser.any_of(&Scope::Anywhere, 0)?;
    match parser.tokens.next() {
        Some(token) => Err(QueryError::new("no `(` for the `)`", token.at)),
        None => Ok(query),
    }
}

struct Parser {
    tokens: Peekable<IntoIter<Token>>,
    end: usize,
    terms: usize,
}

impl Parser {
    fn skip(&mut self, kind: &Kind) -> bool {
        self.tokens.next_if(|token| token.kind == *kind).is_some()
    }

    fn any_of(&mut self, scope: &Scope, depth: usize) -> Result<Query, QueryError> {
        let mut parts = vec![self.all_of(scope, depth)?];
        while self.skip(&Kind::Or) {
            parts.push(self.all_of(scope, depth)?);
        }
        Ok(joined(parts, Query::Or))
    }

    fn all_of(&mut self, scope: &Scope, depth: usize) -> Result<Query, QueryError> {
        let mut parts = vec![self.operand(scope, depth)?];
        let goes_on = |token: &Token| !matches!(token.kind, Kind::Or | Kind::Close);
        while self.tokens.peek().is_some_and(goes_on) {
            self.skip(&Kind::And);
            parts.push(self.operand(scope, depth)?);
        }
        Ok(joined(parts, Query::And))
    }

    fn operand(&mut self, scope: &Scope, depth: usize) -> Result<Query, QueryError> {
        let missing = |at| QueryError::new("a word or phrase is missing", at);
        let Token { kind, at } = self.tokens.next().ok_or_else(|| missing(self.end))?;
        if depth > MAX_DEPTH {
            let reason = format!("the query nests more than {MAX_DEPTH} deep");
            return Err(QueryError::new(reason, at));
        }
        match kind {
            Kind::And | Kind::Or | Kind::Close => Err(missing(at)),
            Kind::Not => Ok(Query::Not(Box::new(self.operand(scope, depth + 1)?))),
            Kind::Field(name) => self.operand(&field_scope(&name, at)?, depth + 1),
            Kind::Text(text) => self.term(scope, &text, at),
            Kind::FieldOrText { field, value } => {
                let whole = Text {
                    text: format!("{field}:{}", value.text),
                    prefix: value.prefix,
                };
                let mut alternatives = vec![self.term(scope, &whole, at)?];
                let in_field = field_scope(&field, at).and_then(|scope| term(&scope, &value, at));
                alternatives.extend(in_field);
                Ok(joined(alternatives, Query::Or))
            }
            Kind::Open => {
                let query = self.any_of(scope, depth + 1)?;
                if !self.skip(&Kind::Close) {
                    return Err(QueryError::new("no `)` for the `(`", at));
                }
                Ok(query)
            }
        }
    }

    fn term(&mut self, scope: &Scope, text: &Text, at: usize) -> Result<Query, QueryError> {
        self.terms += 1;
        if self.terms > MAX_TERMS {
            let reason = format!("the query passes its limit of {MAX_TERMS} terms");
            return Err(QueryError::new(reason, at));
        }
        term(scope, text, at)
    }
}

fn term(scope: &Scope, Text { text, prefix }: &Text, at: usize) -> Result<Query, QueryError> {
    if text.is_empty() && *prefix {
        return Ok(Query::Present(scope.clone()));
    }
    let words = words(text);
    if words.is_empty() {
        let reason = "only letters and digits can be searched for, and the term has none";
        return Err(QueryError::new(reason, at));
    }
    let mut alternatives = vec![Query::Words {
        scope: scope.clone(),
        words,
        // In `hr.*` the last word is complete.
        prefix: *prefix && !text.ends_with(|last: char| last.is_ascii_punctuation() || last == ' '),
    }];
    if *scope == Scope::Facet(Facet::EventType) {
        let types = catalog::with_legacy_name(text).map(|known| known.name);
        alternatives.extend(types.map(|name| Query::Filter(Facet::EventType, name.to_owned())));
    }
    Ok(joined(alternatives, Query::Or))
}

fn field_scope(name: &str, at: usize) -> Result<Scope, QueryError> {
    let is_named = |facet: &Facet| facet.name().eq_ignore_ascii_case(name);
    if let Some(facet) = Facet::ALL.into_iter().find(is_named) {
        return Ok(Scope::Facet(facet));
    }
    let path = format!(".{}.", fold(name));
    if path.len() > MAX_PATH_BYTES {
        return Err(QueryError::new("the field's name is too long", at));
    }
    Ok(Scope::Path(path))
}

fn joined(mut parts: Vec<Query>, join: fn(Vec<Query>) -> Query) -> Query {
    match parts.len() {
        1 => parts.remove(0),
        _ => join(parts),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_query_are_equal() {
        for (one, other) in [
            ("a b OR c", "(a AND b) OR c"),
            ("-a b", "(NOT a) AND b"),
            ("actor:(a OR b)", "ACTOR:a OR actor: b"),
            ("HR.pay", r#""hr \"pay\"""#),
            ("hr.pa*", r#""hr pa"*"#),
            ("hr.*", "hr"),
            ("rows:-5", "rows:5"),
            ("region:OR", "region:or"),
            ("03:04:05", r#""03 04 05""#),
            ("s3://logs", r#""s3 logs" OR s3:logs"#),
        ] {
            assert_eq!(parse(one).unwrap(), parse(other).unwrap(), "{one}");
        }
    }

    #[test]
    fn a_bad_query_says_what_and_where() {
        for (query, expected) in [
            ("給与 \"abc", "no closing quote for the one at character 4"),
            ("a (b OR c", "no `)` for the `(` at character 3"),
            ("a) b", "no `(` for the `)` at character 2"),
            ("a AND", "a word or phrase is missing at character 6"),
            ("OR a", "a word or phrase is missing at character 1"),
            ("a actor:", "a word or phrase is missing at character 9"),
            ("()", "a word or phrase is missing at character 2"),
            ("tag:a*b", "before or inside one at character 6"),
            ("a = b", "the term has none at character 3"),
            (&"(".repeat(99), "more than 32 deep at character 34"),
            (&"a ".repeat(200), "128 terms at character 257"),
            (&"a".repeat(5000), "4096 characters at character 4097"),
        ] {
            let message = parse(query).unwrap_err().to_string();
            assert!(message.ends_with(expected), "{query}: {message}");
        }
    }

    #[test]
    fn any_text_parses_or_is_refused_at_a_place_within_it() {
        let pieces = [
            "a", "é", "給", " ", "\"", "\\", "(", ")", "*", ":", "-", "OR", "NOT", ".", "\0",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let query: String = (0..random.usize(..9))
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect();
            if let Err(error) = parse(&query) {
                assert!(
                    (1..=query.chars().count() + 1).contains(&error.at),
                    "{query}"
                );
            }
        }
    }
}

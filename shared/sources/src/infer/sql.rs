//! Finds the objects in SQL text, in bounded time and stack.

use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::dialect::{self, Metered};
use super::{scan, walk};
use crate::name::Technology;
use crate::object::Object;

/// How much of a query's text is looked at.
pub(super) const MAX_BYTES: usize = 128 * 1024;

/// A longer statement is scanned rather than parsed. `1+1+1…` gives a tree half as deep as it has
/// tokens, and cloning or dropping a tree recurses, so this limit is what bounds the stack.
const MAX_PARSED_TOKENS: usize = 8192;

const EXPRESSIONS_PER_TOKEN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Leniency {
    /// The text is SQL: what does not parse is scanned for names.
    Guess,
    /// The text may be another language: only what parses counts.
    MustParse,
}

pub(super) fn objects(technology: Technology, text: &str, leniency: Leniency) -> Vec<Object> {
    objects_in_all(technology, &[(text, leniency)])
}

pub(super) fn objects_in_all(technology: Technology, texts: &[(&str, Leniency)]) -> Vec<Object> {
    let find = || {
        let found = texts
            .iter()
            .map(|(text, how)| find_objects(technology, text, *how));
        found.flatten().collect()
    };
    crate::stack::parse_safely(find).unwrap_or_default()
}

fn find_objects(technology: Technology, text: &str, leniency: Leniency) -> Vec<Object> {
    let mut tokens = Vec::new();
    // After an error, such as a string that was cut, the tokens before it are still of use.
    let _ =
        Tokenizer::new(dialect::of(technology), text).tokenize_with_location_into_buf(&mut tokens);
    let is_space = |it: &TokenWithSpan| matches!(it.token, Token::Whitespace(_));
    tokens.dedup_by(|next, previous| is_space(next) && is_space(previous));
    let mut objects = Vec::new();
    for statement in tokens.split(|it| it.token == Token::SemiColon) {
        match parse(technology, statement) {
            Some(found) => objects.extend(found),
            None if leniency == Leniency::Guess => {
                objects.extend(scan::objects(technology, statement))
            }
            None => {}
        }
    }
    objects
}

fn parse(technology: Technology, tokens: &[TokenWithSpan]) -> Option<Vec<Object>> {
    if tokens.len() > MAX_PARSED_TOKENS {
        return None;
    }
    let dialect = Metered::new(technology, tokens.len() * EXPRESSIONS_PER_TOKEN);
    let mut parser = Parser::new(&dialect).with_tokens_with_locations(tokens.to_vec());
    let statement = parser.parse_statement().ok()?;
    (parser.peek_token_ref().token == Token::EOF).then(|| walk::objects(technology, &statement))
}

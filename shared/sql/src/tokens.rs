//! Text to tokens, without spaces and comments.

use std::borrow::Cow;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, Tokenizer, Word};

use crate::cursor::{LOCATION_QUOTE, is_among, is_any, string};
use crate::dialect::{Dialect, Grammar, HOLE};
use crate::plain::plain;

/// Ends the tokens of a text that could not be read to its end, so that it does not parse.
pub(crate) const BROKEN: Token = Token::Char('\0');

const NUMBER_TYPES: &str = "Y S L F D BD";

pub(crate) fn tokenize(dialect: Dialect, text: &str) -> Vec<Token> {
    let text = match dialect {
        Dialect::Snowflake => without_local_files(text),
        Dialect::Databricks => with_holes_for_widgets(text),
        Dialect::Trino => text.into(),
    };
    // Where Snowflake ends a comment is not known, so `script` tries both places.
    let text = match dialect {
        Dialect::Snowflake => Cow::from(&*text),
        Dialect::Databricks | Dialect::Trino => plain(dialect, &text),
    };
    let mut spanned = Vec::new();
    let outcome = Tokenizer::new(
        &Grammar::new(dialect, 0),
        text.trim_start_matches('\u{FEFF}'),
    )
    .tokenize_with_location_into_buf(&mut spanned);
    let mut input = spanned.into_iter().map(|it| it.token).peekable();
    let mut tokens = Vec::new();
    while let Some(token) = input.next() {
        match (token, dialect) {
            (Token::Whitespace(_), _) => {}
            (Token::AtSign, Dialect::Snowflake) => {
                let mut value = "@".to_owned();
                while let Some(piece) = input.next_if(is_in_stage) {
                    value += &piece.to_string();
                }
                let (quote_style, keyword) = (Some(LOCATION_QUOTE), Keyword::NoKeyword);
                tokens.push(Token::Word(Word {
                    value,
                    quote_style,
                    keyword,
                }));
            }
            // It chains statements, and `FROM $1` is the result of the one before.
            (Token::LongArrow, Dialect::Snowflake) => tokens.push(Token::SemiColon),
            // A version of a table: `name@v3`.
            (Token::AtSign, Dialect::Databricks) => {
                input.next_if(|it| matches!(it, Token::Word(_) | Token::Number(..)));
            }
            (Token::Placeholder(name), Dialect::Snowflake) if position(&name).is_some() => {
                tokens.push(Token::make_word(&name, None));
            }
            (Token::Word(word), Dialect::Databricks) if is_typed_number(&word) => {
                tokens.push(Token::Number(word.value, false));
            }
            // The prefix of a raw string.
            (prefix, Dialect::Databricks)
                if is_any(&prefix, "R") && input.peek().and_then(string).is_some() => {}
            (number @ Token::Number(..), Dialect::Databricks) => {
                input.next_if(|it| is_any(it, NUMBER_TYPES));
                tokens.push(number);
            }
            (token, _) => tokens.push(token),
        }
    }
    tokens.extend(outcome.is_err().then_some(BROKEN));
    tokens
}

/// Which column Snowflake's `$2` is, from 0.
pub(crate) fn position(name: &str) -> Option<usize> {
    name.strip_prefix('$')?
        .parse::<usize>()
        .ok()?
        .checked_sub(1)
}

/// Spark's `1L` and `2BD`, which would pass for names.
fn is_typed_number(word: &Word) -> bool {
    let suffix = word
        .value
        .trim_start_matches(|it: char| it.is_ascii_digit() || it == '.');
    word.quote_style.is_none() && suffix.len() < word.value.len() && is_among(suffix, NUMBER_TYPES)
}

fn is_in_stage(token: &Token) -> bool {
    use Token::{Comma, LParen, RParen, SemiColon, Whitespace};
    !matches!(token, Whitespace(_) | Comma | LParen | RParen | SemiColon)
}

/// The unquoted `file://…` of `PUT` and `GET` would start a comment.
fn without_local_files(text: &str) -> Cow<'_, str> {
    if !text.contains("://") {
        return text.into();
    }
    let is_file = |word: &str| {
        word.get(..7)
            .is_some_and(|it| it.eq_ignore_ascii_case("file://"))
    };
    let words = text.split_inclusive([' ', '\t', '\n', ';', '\'']);
    let kept = words.map(|word| match is_file(word) {
        true => &word[word.trim_end_matches([' ', '\t', '\n', ';', '\'']).len()..],
        false => word,
    });
    kept.collect::<String>().into()
}

/// Databricks puts a widget's value in place of `${name}` and `{{name}}` before it parses.
fn with_holes_for_widgets(text: &str) -> Cow<'_, str> {
    let mut text = Cow::from(text);
    for (open, close) in [("${", "}"), ("{{", "}}")] {
        if !text.contains(open) {
            continue;
        }
        let mut pieces = text.split(open);
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let after_name =
                piece.trim_start_matches(|it: char| it.is_alphanumeric() || "_.: ".contains(it));
            match after_name.strip_prefix(close) {
                Some(rest) => filled.extend([&HOLE.to_string(), rest]),
                None => filled.extend([open, piece]),
            }
        }
        text = filled.into();
    }
    text
}

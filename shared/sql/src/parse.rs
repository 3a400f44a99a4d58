//! Gives sqlparser a statement in the spellings that it knows, and bounds its work.

use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use crate::cursor::{Cursor, is_among, is_any, word};
use crate::dialect::{Dialect, Grammar};
use crate::tokens::BROKEN;

/// `1+1+1…` gives a tree as deep as it has operators, and dropping a tree recurses, so this is
/// what bounds the stack.
const MAX_OPERATORS: usize = 12_000;

/// Any other keyword is counted as an operator, in case it is one.
const NOT_OPERATORS: [Keyword; 15] = {
    use Keyword::*;
    [
        NoKeyword, SELECT, FROM, AS, WHERE, CASE, WHEN, THEN, ELSE, END, GROUP, BY, ON, ALL, NULL,
    ]
};

/// A subquery takes two or three levels.
const MAX_NESTING: usize = 200;

const STEPS_PER_TOKEN: usize = 4;

pub(crate) const UNITS: &str =
    "YEAR QUARTER MONTH WEEK DAY HOUR MINUTE SECOND MILLISECOND MICROSECOND";

/// Gives nothing unless `rule` reads all the tokens.
pub(crate) fn parse<T>(
    dialect: Dialect,
    tokens: &[Token],
    rule: impl FnOnce(&mut Parser) -> Result<T, ParserError>,
) -> Option<T> {
    if tokens.iter().filter(|it| is_operator(it)).count() > MAX_OPERATORS {
        return None;
    }
    let tokens = respell(dialect, tokens);
    let grammar = Grammar::new(dialect, tokens.len() * STEPS_PER_TOKEN);
    let mut parser = Parser::new(&grammar)
        .with_recursion_limit(MAX_NESTING)
        .with_tokens(tokens);
    let parsed = rule(&mut parser).ok()?;
    (parser.peek_token_ref().token == Token::EOF).then_some(parsed)
}

fn is_operator(token: &Token) -> bool {
    use Token::{Comma, LParen, Number, Period, RParen, SingleQuotedString, Word};
    match token {
        Word(word) => !NOT_OPERATORS.contains(&word.keyword),
        Comma | LParen | RParen | Period | Number(..) | SingleQuotedString(_) => false,
        _ => true,
    }
}

fn respell(dialect: Dialect, tokens: &[Token]) -> Vec<Token> {
    let mut out: Vec<Token> = Vec::with_capacity(tokens.len());
    let mut cursor = Cursor::new(tokens);
    while let [token, rest @ ..] = cursor.rest {
        let is_word = matches!(token, Token::Word(_)) && out.last() != Some(&Token::Period);
        if !is_word || !respell_phrase(dialect, &mut cursor, &mut out) {
            out.push(token.clone());
            cursor.rest = rest;
        }
    }
    out
}

fn write(out: &mut Vec<Token>, phrase: &str) {
    out.extend(phrase.split_whitespace().map(|word| match word {
        "*" => Token::Mul,
        "(" => Token::LParen,
        ")" => Token::RParen,
        word => Token::make_keyword(word),
    }));
}

/// Phrases that touch the same data as others do.
const SYNONYMS: [(&str, &str); 12] = [
    ("FOR TIMESTAMP AS OF", "TIMESTAMP AS OF"),
    ("FOR VERSION AS OF", "TIMESTAMP AS OF"),
    ("FOR SYSTEM_VERSION AS OF", "TIMESTAMP AS OF"),
    ("VERSION AS OF", "TIMESTAMP AS OF"),
    ("SYSTEM_VERSION AS OF", "TIMESTAMP AS OF"),
    ("SYSTEM_TIME AS OF", "TIMESTAMP AS OF"),
    ("FOR SYSTEM_TIME AS OF", "TIMESTAMP AS OF"),
    ("MERGE WITH SCHEMA EVOLUTION", "MERGE"),
    ("UPDATE ALL BY NAME", "UPDATE SET *"),
    ("INSERT ALL BY NAME", "INSERT *"),
    ("GROUP BY DISTINCT", "GROUP BY"),
    ("GROUP BY AUTO", "GROUP BY ALL"),
];

fn respell_phrase(dialect: Dialect, cursor: &mut Cursor, out: &mut Vec<Token>) -> bool {
    if nested_type(cursor, out) || literals(cursor, out) {
        return true;
    }
    if !cursor
        .is_at("TABLE STREAM FOR VERSION SYSTEM_VERSION SYSTEM_TIME MERGE UPDATE INSERT GROUP")
    {
        return false;
    }
    if let Some((_, synonym)) = SYNONYMS.iter().find(|(phrase, _)| cursor.eat(phrase)) {
        write(out, synonym);
        return true;
    }
    let mut ahead = *cursor;
    let is_respelled = if ahead.eat("TABLE") {
        table_as_query(&mut ahead, out)
    } else {
        // A stream of a table is read like the table.
        let starts_table = out.last().is_some_and(|it| is_any(it, "FROM JOIN USING"));
        let is_stream = dialect == Dialect::Databricks && starts_table && ahead.eat("STREAM");
        let clauses = "WHERE GROUP ORDER LIMIT JOIN LEFT RIGHT INNER FULL CROSS ON AS UNION";
        is_stream
            && !ahead.is_at(clauses)
            && matches!(ahead.rest, [Token::Word(_) | Token::LParen, ..])
    };
    if is_respelled {
        *cursor = ahead;
    }
    is_respelled
}

/// sqlparser does not know every nested type, and none matters here.
fn nested_type(cursor: &mut Cursor, out: &mut Vec<Token>) -> bool {
    let is_type = out
        .last()
        .is_some_and(|it| *it == Token::DoubleColon || is_any(it, "AS"));
    if !is_type || !cursor.is_at("ROW OBJECT STRUCT ARRAY MAP VECTOR") {
        return false;
    }
    match cursor.rest.get(1) {
        Some(Token::LParen) => {
            cursor.skip();
            cursor.skip();
        }
        Some(Token::Lt) => {
            let mut depth = 0;
            cursor.skip();
            while let [token, rest @ ..] = cursor.rest {
                cursor.rest = rest;
                depth += match token {
                    Token::Lt => 1,
                    Token::Gt => -1,
                    Token::ShiftRight => -2,
                    _ => 0,
                };
                if depth <= 0 {
                    break;
                }
            }
            out.extend((depth != 0).then_some(BROKEN));
        }
        _ => return false,
    }
    write(out, "VARCHAR");
    true
}

/// `VALUES 1, 2` and `INTERVAL 1 DAY 2 HOURS`, whose values do not matter either.
fn literals(cursor: &mut Cursor, out: &mut Vec<Token>) -> bool {
    let is_literal = |it: &Token| matches!(it, Token::Number(..) | Token::SingleQuotedString(_));
    let (mut rest, start) = (&cursor.rest[1..], cursor.rest.len() - 1);
    let is_interval = cursor.is_at("INTERVAL");
    if is_interval {
        while let [amount, unit, after @ ..] = rest
            && is_literal(amount)
            && word(unit).is_some_and(|it| is_among(it.trim_end_matches(['s', 'S']), UNITS))
            && !after.first().is_some_and(|it| is_any(it, "TO"))
        {
            rest = after;
        }
    } else if cursor.is_at("VALUES") && rest.first().is_some_and(is_literal) {
        rest = &rest[1..];
        while let [Token::Comma, value, after @ ..] = rest
            && is_literal(value)
        {
            rest = after;
        }
    }
    if rest.len() == start {
        return false;
    }
    cursor.rest = rest;
    write(
        out,
        if is_interval {
            "NULL"
        } else {
            "VALUES ( NULL )"
        },
    );
    true
}

/// `TABLE name`, `TABLE(name)` and `TABLE(query)` are all queries, but `TABLE(f(x))` is not.
fn table_as_query(cursor: &mut Cursor, out: &mut Vec<Token>) -> bool {
    let mut ahead = *cursor;
    if !ahead.eat_token(&Token::LParen) {
        let starts_query = out.last().is_none_or(|it| {
            matches!(it, Token::LParen | Token::RParen)
                || is_any(it, "UNION INTERSECT EXCEPT MINUS ALL DISTINCT")
        });
        let is_query = starts_query && ahead.name().is_some();
        write(out, if is_query { "SELECT * FROM" } else { "" });
        return is_query;
    }
    if ahead.is_at("SELECT WITH") {
        return true;
    }
    let is_name = ahead.name().is_some() && ahead.eat_token(&Token::RParen);
    if is_name {
        write(out, "( SELECT * FROM");
        cursor.rest = &cursor.rest[1..];
    }
    is_name
}

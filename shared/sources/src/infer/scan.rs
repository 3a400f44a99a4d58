//! Finds table names in SQL that does not parse, by the keywords before them.

use std::collections::HashSet;

use sqlparser::keywords::{Keyword, RESERVED_FOR_TABLE_ALIAS};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::name::Technology;
use crate::object::Object;

/// In other statements, such as `REVOKE … FROM role`, these keywords do not announce a table.
const STATEMENTS: [&str; 14] = [
    "SELECT", "WITH", "INSERT", "UPDATE", "DELETE", "MERGE", "COPY", "CREATE", "ALTER", "DROP",
    "TRUNCATE", "EXPLAIN", "DESCRIBE", "EXECUTE",
];

pub(super) fn objects(technology: Technology, tokens: &[TokenWithSpan]) -> Vec<Object> {
    let tokens = tokens.iter().map(|it| &it.token);
    let tokens: Vec<&Token> = tokens
        .filter(|it| !matches!(it, Token::Whitespace(_)))
        .collect();
    let Some(Token::Word(first)) = tokens.iter().find(|it| ***it != Token::LParen) else {
        return Vec::new();
    };
    if !STATEMENTS
        .iter()
        .any(|it| first.value.eq_ignore_ascii_case(it))
    {
        return Vec::new();
    }
    let mut objects = Vec::new();
    let mut subqueries = HashSet::new();
    // For each open parenthesis, whether it holds a query rather than, say, `EXTRACT(x FROM y)`.
    let mut holds_query = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let (before, after) = (at.checked_sub(1).map(|it| tokens[it]), &tokens[at + 1..]);
        let announces_table = match keyword(token) {
            Keyword::FROM => {
                holds_query.last() != Some(&false) && before.map(keyword) != Some(Keyword::DISTINCT)
            }
            Keyword::JOIN | Keyword::INTO | Keyword::TABLE => true,
            Keyword::UPDATE => at == 0,
            _ => false,
        };
        if announces_table {
            let takes_list = matches!(keyword(token), Keyword::INTO | Keyword::TABLE);
            objects.extend(table(technology, after, takes_list));
        }
        match (token, after) {
            (Token::LParen, [next, ..]) => {
                holds_query.push(matches!(keyword(next), Keyword::SELECT | Keyword::WITH));
            }
            (Token::RParen, _) => drop(holds_query.pop()),
            (Token::Word(name), [word, Token::LParen, ..])
                if keyword(word) == Keyword::AS && before.is_some_and(starts_subquery) =>
            {
                subqueries.insert(technology.fold(&name.value, name.quote_style.is_some()));
            }
            _ => {}
        }
    }
    objects.retain(|object| !matches!(&object.parts[..], [name] if subqueries.contains(name)));
    objects
}

fn keyword(token: &Token) -> Keyword {
    match token {
        Token::Word(word) => word.keyword,
        _ => Keyword::NoKeyword,
    }
}

fn starts_subquery(token: &Token) -> bool {
    *token == Token::Comma || matches!(keyword(token), Keyword::WITH | Keyword::RECURSIVE)
}

/// A name followed by a parenthesis is a function, unless a list of columns may follow it.
fn table(technology: Technology, mut tokens: &[&Token], takes_list: bool) -> Option<Object> {
    let conditions = [Keyword::IF, Keyword::NOT, Keyword::EXISTS];
    let skipped = tokens
        .iter()
        .take(3)
        .take_while(|it| conditions.contains(&keyword(it)));
    tokens = &tokens[skipped.count()..];
    let first = keyword(tokens.first()?);
    let mut parts = Vec::new();
    while let [Token::Word(word), rest @ ..] = tokens {
        parts.push(technology.fold(&word.value, word.quote_style.is_some()));
        tokens = rest;
        match rest {
            [Token::Period, rest @ ..] if parts.len() < 3 => tokens = rest,
            _ => break,
        }
    }
    let is_keyword = RESERVED_FOR_TABLE_ALIAS.contains(&first)
        || matches!(first, Keyword::VALUES | Keyword::TABLE);
    let is_function = !takes_list && matches!(tokens, [Token::LParen, ..]);
    if parts.is_empty() || is_function || (is_keyword && parts.len() == 1) {
        return None;
    }
    Some(Object::from_parts(technology, parts))
}

//! The names, strings and punctuation of a notebook cell in Python or Scala.

use crate::cursor::is_among;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    Sql,
    Python,
    Scala,
}

const SQL_VERBS: &str = "SELECT WITH FROM TABLE VALUES INSERT UPDATE DELETE MERGE COPY LOAD CREATE REPLACE ALTER DROP \
    UNDROP TRUNCATE OPTIMIZE VACUUM RESTORE REORG FSCK MSCK REPAIR CONVERT REFRESH ANALYZE CACHE UNCACHE COMMENT GRANT \
    REVOKE DENY DESCRIBE DESC SHOW USE SET RESET EXPLAIN EXECUTE CALL BEGIN DECLARE APPLY LIST";

impl Language {
    /// A cell is not always in its notebook's language, and a query's record names none.
    pub(crate) fn of(text: &str, declared: Self) -> Self {
        let text = text
            .trim_start_matches(|it: char| it.is_whitespace() || matches!(it, '(' | '\u{FEFF}'));
        if let Some(rest) = text.strip_prefix("/*") {
            let rest = rest.split_once("*/").map_or("", |it| it.1).trim_start();
            return if rest.starts_with("/*") {
                declared
            } else {
                Self::of_code(rest, declared)
            };
        }
        Self::of_code(text, declared)
    }

    fn of_code(text: &str, declared: Self) -> Self {
        let rest = text.trim_start_matches(is_in_name);
        let (first, rest) = (
            &text[..text.len() - rest.len()],
            rest.trim_start_matches([' ', '\t']),
        );
        let line = rest.lines().next().unwrap_or_default().trim_end();
        let is_scala = text.starts_with("//") || matches!(first, "val" | "var");
        let is_code = text.starts_with(['#', '@'])
            || matches!(first, "import" | "def" | "class" | "try")
            || (first == "from" && line.contains(" import "))
            || (matches!(first, "with" | "for" | "if" | "while")
                && (line.ends_with([':', '{']) || text.contains("spark.")))
            || (!first.is_empty() && rest.starts_with(['=', '.', '[', ',']))
            || (!first.is_empty()
                && rest.starts_with('(')
                && !is_among(first, "VALUES FROM EXPLAIN IF WHILE"));
        let is_sql = (!is_code || (is_among(first, "SELECT") && !rest.starts_with('=')))
            && (text.starts_with("--") || is_among(first, SQL_VERBS));
        match declared {
            _ if is_sql => Self::Sql,
            Self::Sql if is_scala || (is_code && text.contains("\nval ")) => Self::Scala,
            Self::Sql if is_code || text.contains("spark.") => Self::Python,
            declared => declared,
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Lexeme<'a> {
    Name(&'a str),
    Text {
        content: String,
        is_template: bool,
    },
    /// A line break counts only outside brackets.
    Symbol(char),
}

pub(crate) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(crate) fn lex(mut rest: &str, language: Language) -> Vec<Lexeme<'_>> {
    let is_scala = language == Language::Scala;
    let (mut lexemes, mut depth) = (Vec::new(), 0_usize);
    while let Some(first) = rest.chars().next() {
        let (name, after) = rest.split_at(rest.find(|it| !is_in_name(it)).unwrap_or(rest.len()));
        let is_prefix = name.is_empty() || is_among(name, "F R B U FR RF BR RB S RAW");
        if rest.starts_with(if is_scala { "//" } else { "#" }) {
            rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
        } else if is_scala && rest.starts_with("/*") {
            rest = rest.split_once("*/").map_or("", |it| it.1);
        } else if is_scala && rest.starts_with("'\"'") {
            rest = &rest[3..];
        } else if is_prefix && (after.starts_with('"') || (!is_scala && after.starts_with('\''))) {
            let is_raw = name.contains(['r', 'R']) || (is_scala && after.starts_with("\"\"\""));
            let content;
            (content, rest) = string(after, is_raw);
            let is_template = if is_scala {
                !name.is_empty()
            } else {
                name.contains(['f', 'F'])
            };
            lexemes.push(Lexeme::Text {
                content,
                is_template,
            });
        } else if !name.is_empty() {
            lexemes.push(Lexeme::Name(name));
            rest = after;
        } else if let Some(continued) = rest.strip_prefix("\\\n").or(rest.strip_prefix("\\\r\n")) {
            rest = continued;
        } else {
            match first {
                '(' | '[' => depth += 1,
                ')' | ']' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if !first.is_whitespace() || (first == '\n' && depth == 0) {
                lexemes.push(Lexeme::Symbol(first));
            }
            rest = &rest[first.len_utf8()..];
        }
    }
    lexemes
}

/// The content of the string that `text` starts with, and what follows it.
fn string(text: &str, is_raw: bool) -> (String, &str) {
    let is_triple = text.starts_with("\"\"\"") || text.starts_with("'''");
    let (quote, mut rest) = text.split_at(if is_triple { 3 } else { 1 });
    let mut content = String::new();
    loop {
        if let Some(after) = rest.strip_prefix(quote) {
            return (content, after);
        }
        let mut characters = rest.chars();
        match characters.next() {
            None => return (content, rest),
            Some('\n') if !is_triple => return (content, rest),
            Some('\\') => match characters.next() {
                Some(escaped) if is_raw => content.extend(['\\', escaped]),
                Some('n' | 'r') => content.push('\n'),
                Some('t') => content.push('\t'),
                Some('\n') | None => {}
                Some(escaped) => content.push(escaped),
            },
            Some(other) => content.push(other),
        }
        rest = characters.as_str();
    }
}

/// How many lexemes the calls, members and indexes after a name take. `.format` is left.
pub(crate) fn postfix_length(lexemes: &[Lexeme]) -> usize {
    let (mut depth, mut length) = (0_usize, 0);
    loop {
        length += match &lexemes[length..] {
            [Lexeme::Symbol('(' | '['), ..] => {
                depth += 1;
                1
            }
            [Lexeme::Symbol(')' | ']'), ..] if depth > 0 => {
                depth -= 1;
                1
            }
            [_, ..] if depth > 0 => 1,
            [Lexeme::Symbol('.'), Lexeme::Name(name), ..]
                if !is_among(name, "format stripMargin strip") =>
            {
                2
            }
            _ => return length,
        };
    }
}

pub(crate) enum Piece<'a> {
    Literal(&'a str),
    /// What is in the placeholder, which may be any expression.
    Variable(&'a str),
}

/// Splits at Python's `{name}`, Scala's `$name` and `${name}`, or `%s`, by their first character.
pub(crate) fn split_template(mut rest: &str, mark: char) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some((literal, after)) = rest.split_once(mark) {
        pieces.push(Piece::Literal(literal));
        let (name, after) = match (mark, after.strip_prefix('{')) {
            _ if after.starts_with(mark) => {
                pieces.push(Piece::Literal(&after[..1]));
                rest = &after[1..];
                continue;
            }
            ('{', _) => after.split_once('}').unwrap_or((after, "")),
            ('$', Some(braced)) => braced.split_once('}').unwrap_or((braced, "")),
            ('%', _) if after.starts_with('(') => after.split_once(")s").unwrap_or((after, "")),
            _ => after.split_at(after.find(|it| !is_in_name(it)).unwrap_or(after.len())),
        };
        pieces.push(Piece::Variable(name));
        rest = after;
    }
    pieces.push(Piece::Literal(rest));
    pieces
}

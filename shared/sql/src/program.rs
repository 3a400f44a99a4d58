//! A notebook cell's language, its templates, and the code that it runs from elsewhere.

use crate::cursor::is_among;
use crate::lexer::{Lexeme, is_in_name};

/// Packages that touch no data when they are imported.
const LIBRARIES: &str = "__future__ collections dataclasses datetime decimal delta functools itertools json logging \
    math matplotlib numpy os pandas pathlib pyspark random re string sys textwrap time typing uuid \
    io.delta java org.apache.spark scala spark";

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

/// Whether a cell runs code that it does not hold: a shell command, a magic, or an unknown module.
pub(crate) fn runs_other_code(lexemes: &[Lexeme], language: Language) -> bool {
    use Lexeme::{Name, Symbol, Unread};
    let is_python = language == Language::Python;
    let mut statements = lexemes.split(|it| matches!(it, Symbol('\n' | ';' | ':' | '{')));
    lexemes.contains(&Unread)
        || statements.any(|statement| match statement {
            [Symbol('!' | '%'), ..] if is_python => true,
            [Name("from"), module @ ..] if is_python => !is_library(module),
            [Name("import"), modules @ ..] => {
                !modules.split(|it| *it == Symbol(',')).all(is_library)
            }
            _ => statement
                .windows(2)
                .any(|it| is_python && matches!(it, [Symbol('='), Symbol('!' | '%')])),
        })
}

fn is_library(module: &[Lexeme]) -> bool {
    let starts_with = |library: &str| {
        let mut names = module.iter().step_by(2);
        library
            .split('.')
            .all(|part| names.next() == Some(&Lexeme::Name(part)))
    };
    // With Scala's `sys.process`, a string is a shell command.
    LIBRARIES.split_whitespace().any(starts_with) && !module.contains(&Lexeme::Name("process"))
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

//! Finds the SQL, tables and paths in a notebook cell, as far as its literals go.

use std::collections::{BTreeSet, HashMap};

use sqlparser::ast::Ident;

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::cursor::{LOCATION_QUOTE, is_among};
use crate::dialect::HOLE;
use crate::lexer::Lexeme::{Name, Symbol, Text};
use crate::lexer::{Lexeme, is_in_name, lex};
use crate::program::{Language, Piece, postfix_length, runs_other_code, split_template};
use crate::relation::ObjectId;

const TABLE_READERS: &str = "table read_table read_stream readStream";
const TABLE_WRITERS: &str = "saveAsTable insertInto writeTo toTable to_table createTable mergeInto";
const FILE_CALLS: &str = "load save start parquet csv json orc text textFile";
const DELTA_WRITERS: &str =
    "delete update updateExpr merge vacuum optimize restoreToVersion restoreToTimestamp";

/// Calls that touch no data of their own.
const HARMLESS: &str = "print println len range str int float format strip if for while in import";

/// Calls that read what a DataFrame stands for, which an earlier cell may have decided.
const ACTIONS: &str = "display show collect count first head take toPandas limit";

/// How many lexemes one string expression can have.
const MAX_EXPRESSION: usize = 256;

struct Cell<'a> {
    language: Language,
    /// The strings that its variables were last given.
    variables: HashMap<&'a str, String>,
    /// Tables that are read as DataFrames, whose columns no SQL names.
    frames: BTreeSet<ObjectId>,
    /// The words that may be their columns.
    words: BTreeSet<String>,
}

impl Binder<'_> {
    pub fn cell(&mut self, text: &str, declared: Language) {
        let (language, text) = match text.trim_start().strip_prefix('%') {
            None => (Language::of(text, declared), text),
            Some(magic) => {
                match magic.split_at(magic.find(|it| !is_in_name(it)).unwrap_or(magic.len())) {
                    ("sql", text) => (Language::Sql, text),
                    ("python" | "py" | "r", text) => (Language::Python, text),
                    ("scala", text) => (Language::Scala, text),
                    ("md" | "pip", _) => return,
                    _ => return self.gap(Gap::Program),
                }
            }
        };
        match language {
            Language::Sql => self.script(text),
            Language::Python | Language::Scala => {
                self.program(&lex(text, language == Language::Scala), language)
            }
        }
    }

    fn program(&mut self, lexemes: &[Lexeme], language: Language) {
        let mut cell = Cell {
            language,
            variables: HashMap::new(),
            frames: BTreeSet::new(),
            words: BTreeSet::new(),
        };
        let is_called = |names| {
            lexemes
                .windows(2)
                .any(|it| matches!(it, [Name(name), Symbol('(')] if is_among(name, names)))
        };
        let changes_delta = is_called(DELTA_WRITERS);
        // Scala needs no parentheses to call one.
        let has_action = is_called(ACTIONS)
            || lexemes
                .windows(2)
                .any(|it| matches!(it, [Symbol('.'), Name(name)] if is_among(name, ACTIONS)));
        if (has_action && !is_called("sql")) || runs_other_code(lexemes, language) {
            self.gap(Gap::Program);
        }
        // Whether the chain of calls so far has `.write` or `.read`.
        let mut is_writing = None;
        for at in 0..lexemes.len() {
            let is_member = at > 0 && lexemes[at - 1] == Symbol('.');
            match &lexemes[at..] {
                [Name("write" | "writeStream"), ..] => is_writing = Some(true),
                [Name("read" | "readStream"), Symbol('.'), ..] => is_writing = Some(false),
                [Name(name), Symbol('('), arguments @ ..] => {
                    let arguments = match arguments {
                        [Name(_), Symbol('='), rest @ ..] => rest,
                        [Name(_), Symbol(','), rest @ ..] if name.starts_with("for") => rest,
                        all => all,
                    };
                    let is_write = match *name {
                        "forName" | "forPath" => changes_delta,
                        _ => {
                            is_among(name, TABLE_WRITERS)
                                || is_writing == Some(true) && *name != "table"
                        }
                    };
                    let is_file =
                        *name == "forPath" || (is_among(name, FILE_CALLS) && is_writing.is_some());
                    let is_table = *name == "forName"
                        || is_among(name, TABLE_READERS)
                        || is_among(name, TABLE_WRITERS);
                    if *name == "sql" {
                        let text = self.string(&cell, arguments, true);
                        self.nested_script(&text);
                    } else if is_member && (is_table || is_file) {
                        self.frame(&mut cell, arguments, is_file, is_write);
                    } else if !is_among(name, HARMLESS) && !is_among(name, ACTIONS) {
                        self.gap(Gap::Program);
                    }
                }
                [Name(name), Symbol('='), value @ ..]
                | [
                    Name(name),
                    Symbol(':'),
                    Name("str" | "String"),
                    Symbol('='),
                    value @ ..,
                ] if !is_member => {
                    let text = self.string(&cell, value, false);
                    cell.variables.insert(name, text);
                }
                [Name(name), Symbol('+'), Symbol('='), value @ ..] => {
                    let text = self.string(&cell, value, false);
                    cell.variables
                        .entry(name)
                        .or_insert(HOLE.into())
                        .push_str(&text);
                }
                [Name(name), ..] if is_member => drop(cell.words.insert(name.to_lowercase())),
                [Text { content, .. }, ..]
                    if !(at > 1 && matches!(lexemes[at - 2], Name("sql" | "table" | "print"))) =>
                {
                    cell.words
                        .extend(content.split(|it| !is_in_name(it)).map(str::to_lowercase));
                }
                _ => {}
            }
        }
        for id in cell.frames {
            let table = self.tables[id].clone();
            for field in table
                .fields
                .iter()
                .filter(|it| cell.words.contains(&*it.name))
            {
                self.read_column(id, &field.name);
            }
        }
    }

    /// A table or a path that is read into a DataFrame, or written from one.
    fn frame(&mut self, cell: &mut Cell, arguments: &[Lexeme], is_file: bool, is_write: bool) {
        self.gap(Gap::Program);
        let text = self.string(cell, arguments, true);
        let name = match is_file {
            true => Some(vec![Ident::with_quote(LOCATION_QUOTE, &text)]),
            false => self.name_in(&text),
        };
        let Some(name) = name.filter(|_| !text.is_empty()) else {
            return;
        };
        if is_write {
            self.write(Kind::Table, &name);
        } else if let Some(id) = self.object(Kind::Table, &name) {
            self.objects[id].is_read = true;
            cell.frames.insert(id);
        }
    }

    /// The string that the expression at the start of `lexemes` gives, with holes for the unknown.
    fn string(&mut self, cell: &Cell, lexemes: &[Lexeme], is_used: bool) -> String {
        let mut rest = &lexemes[..lexemes.len().min(MAX_EXPRESSION)];
        let (mut text, mut depth, mut is_certain) = (String::new(), 0_usize, true);
        loop {
            rest = match rest {
                [
                    Text {
                        content,
                        is_template,
                    },
                    after @ ..,
                ] => {
                    let pieces = match (is_template, cell.language) {
                        (false, _) => vec![Piece::Literal(content)],
                        (true, Language::Scala) => split_template(content, '$'),
                        (true, _) => split_template(content, '{'),
                    };
                    for piece in pieces {
                        is_certain &= matches!(piece, Piece::Literal(_));
                        self.append(&mut text, cell, piece);
                    }
                    after
                }
                [Symbol('.'), Name("stripMargin"), after @ ..] => {
                    let lines = text
                        .lines()
                        .map(|it| it.trim_start().strip_prefix('|').unwrap_or(it));
                    text = lines.collect::<Vec<_>>().join("\n");
                    after
                }
                [
                    Symbol('.'),
                    Name("strip" | "trim"),
                    Symbol('('),
                    Symbol(')'),
                    after @ ..,
                ] => after,
                [Symbol('.'), Name("format"), ..] | [Symbol('%'), ..] => {
                    let mark = if rest[0] == Symbol('%') || cell.language == Language::Scala {
                        '%'
                    } else {
                        '{'
                    };
                    let pieces = split_template(&text, mark)
                        .into_iter()
                        .map(|piece| match piece {
                            Piece::Literal(literal) => literal.to_owned(),
                            Piece::Variable(_) => HOLE.to_string(),
                        });
                    (text, is_certain) = (pieces.collect(), false);
                    break;
                }
                [Name("dedent"), after @ ..]
                | [Name("textwrap"), Symbol('.'), after @ ..]
                | [Symbol('+'), Symbol('\n'), after @ ..]
                | [Symbol('+'), after @ ..] => after,
                [Symbol('('), after @ ..] => {
                    depth += 1;
                    after
                }
                [Symbol(')'), after @ ..] if depth > 0 => {
                    depth -= 1;
                    after
                }
                [Symbol(')' | ',' | ';' | '\n'), ..] => break,
                [Name(name), after @ ..] => {
                    let length = postfix_length(after);
                    self.append(
                        &mut text,
                        cell,
                        Piece::Variable(if length == 0 { name } else { "" }),
                    );
                    is_certain = false;
                    &after[length..]
                }
                other => {
                    is_certain &= other.is_empty() && lexemes.len() <= MAX_EXPRESSION;
                    break;
                }
            };
        }
        // Branches and loops are not followed, so a variable may hold another value by now.
        if is_used && (!is_certain || text.is_empty() || text.contains(HOLE)) {
            self.gap(Gap::RunTime);
        }
        text
    }

    fn append(&mut self, text: &mut String, cell: &Cell, piece: Piece) {
        let value = match piece {
            Piece::Literal(literal) => Some(literal),
            Piece::Variable(name) => cell
                .variables
                .get(name)
                .map(String::as_str)
                .filter(|it| !it.is_empty()),
        };
        match value.filter(|it| self.spend_bytes(it.len())) {
            Some(value) => text.push_str(value),
            None => text.push(HOLE),
        }
    }
}

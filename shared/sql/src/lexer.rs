//! The names, strings and punctuation of a notebook cell in Python or Scala.

use crate::cursor::is_among;
use crate::dialect::HOLE;

/// How deep templates may lie in one another's placeholders.
const MAX_NESTING: usize = 8;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Lexeme<'a> {
    Name(&'a str),
    Text {
        content: String,
        is_template: bool,
    },
    /// A line break counts only outside brackets.
    Symbol(char),
    /// Code that could not be followed.
    Unread,
}

pub(crate) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The code in a template's placeholders follows the statement that holds the template.
pub(crate) fn lex(text: &str, is_scala: bool) -> Vec<Lexeme<'_>> {
    let mut lexer = Lexer {
        rest: text,
        is_scala,
        embedded: Vec::new(),
    };
    let mut lexemes = lexer.code(0);
    lexemes.append(&mut lexer.embedded);
    lexemes
}

struct Lexer<'a> {
    rest: &'a str,
    is_scala: bool,
    embedded: Vec<Lexeme<'a>>,
}

impl<'a> Lexer<'a> {
    fn eat(&mut self, start: &str) -> bool {
        let after = self.rest.strip_prefix(start);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn take(&mut self) -> Option<char> {
        let first = self.rest.chars().next()?;
        self.rest = &self.rest[first.len_utf8()..];
        Some(first)
    }

    /// Reads to the end of the cell, or of the expression in a placeholder.
    fn code(&mut self, nesting: usize) -> Vec<Lexeme<'a>> {
        let is_scala = self.is_scala;
        let (mut lexemes, mut depth, mut braces) = (Vec::new(), 0_usize, 0_usize);
        while let Some(first) = self.rest.chars().next() {
            let rest = self.rest;
            let is_end = first == '}' || (first == ':' && depth == 0 && !is_scala);
            if nesting > 0 && braces == 0 && is_end {
                break;
            }
            let (name, after) =
                rest.split_at(rest.find(|it| !is_in_name(it)).unwrap_or(rest.len()));
            let is_prefix = name.is_empty() || is_among(name, "F R B U T FR RF BR RB TR RT S RAW");
            let is_quote = after.starts_with('"') || (!is_scala && after.starts_with('\''));
            if rest.starts_with(if is_scala { "//" } else { "#" }) {
                self.rest = &rest[rest.find(['\n', '\r']).unwrap_or(rest.len())..];
            } else if is_scala && rest.starts_with("/*") {
                self.rest = rest.split_once("*/").map_or("", |it| it.1);
            } else if is_scala && (self.eat("'\"'") || self.eat("'\\\"'") || self.eat("'}'")) {
                // A character, which opens and closes nothing.
            } else if is_quote && (is_prefix || is_scala) {
                // In Scala any name before a string is a function that is given it.
                self.embedded.extend((!is_prefix).then_some(Lexeme::Unread));
                self.rest = after;
                lexemes.push(self.string(&name.to_ascii_lowercase(), nesting));
            } else if !name.is_empty() {
                lexemes.push(Lexeme::Name(name));
                self.rest = after;
            } else if !self.eat("\\\n") && !self.eat("\\\r\n") {
                if !self.eat("\r\n") {
                    self.take();
                }
                match first {
                    '(' | '[' => depth += 1,
                    ')' | ']' => depth = depth.saturating_sub(1),
                    '{' => braces += 1,
                    '}' => braces = braces.saturating_sub(1),
                    _ => {}
                }
                if matches!(first, '\n' | '\r') && depth == 0 {
                    if nesting == 0 {
                        lexemes.append(&mut self.embedded);
                    }
                    lexemes.push(Lexeme::Symbol('\n'));
                } else if !first.is_whitespace() {
                    lexemes.push(Lexeme::Symbol(first));
                }
            }
        }
        lexemes
    }

    fn string(&mut self, prefix: &str, nesting: usize) -> Lexeme<'a> {
        let is_triple = self.rest.starts_with("\"\"\"") || self.rest.starts_with("'''");
        let quote;
        (quote, self.rest) = self.rest.split_at(if is_triple { 3 } else { 1 });
        let is_verbatim = self.is_scala && is_triple;
        let is_raw = prefix.contains('r') || (is_verbatim && prefix.is_empty());
        let (is_template, opener, doubled) = match self.is_scala {
            true => (!prefix.is_empty(), "${", "$$"),
            false => (prefix.contains(['f', 't']), "{", "{{"),
        };
        let mut content = String::new();
        while !self.eat(quote) && (is_triple || !self.rest.starts_with('\n')) {
            if is_template && self.eat(doubled) {
                content += doubled;
            } else if is_template && self.is_scala && self.eat("$\"") {
                content.push('"');
            } else if is_template && self.eat(opener) {
                content.extend([opener, self.placeholder(nesting + 1), "}"]);
            } else {
                match self.take() {
                    None => break,
                    Some('\\') if is_verbatim && self.rest.starts_with(quote) => content.push('\\'),
                    Some('\\') if is_raw => {
                        content.push('\\');
                        if !is_verbatim && self.rest.starts_with(['\\', '"', '\'', '\n']) {
                            content.extend(self.take());
                        }
                    }
                    Some('\\') => content.extend(self.escape()),
                    Some(other) => content.push(other),
                }
            }
        }
        Lexeme::Text {
            content,
            is_template,
        }
    }

    /// Reads past its closing brace, and gives the variable if it holds nothing else.
    fn placeholder(&mut self, nesting: usize) -> &'a str {
        if nesting > MAX_NESTING {
            self.embedded.push(Lexeme::Unread);
            return "";
        }
        let code = self.code(nesting);
        let variable = match code[..] {
            [Lexeme::Name(name)] if self.rest.starts_with('}') => name,
            _ => "",
        };
        // In parentheses, so that it is no statement, and in `{a=!r}` nothing is assigned.
        let is_shown = |it: &[Lexeme]| matches!(it, [Lexeme::Symbol('='), Lexeme::Symbol('!')]);
        let length = code.windows(2).position(is_shown).unwrap_or(code.len());
        self.embedded.extend([';', '('].map(Lexeme::Symbol));
        self.embedded.extend(code.into_iter().take(length));
        self.embedded.push(Lexeme::Symbol(')'));
        // Python's format, which can have placeholders of its own.
        while let Some(next) = self.take().filter(|it| *it != '}') {
            if next == '{' {
                self.placeholder(nesting + 1);
            }
        }
        variable
    }

    /// What a backslash and the characters after it stand for.
    fn escape(&mut self) -> Option<char> {
        let start = self.rest;
        Some(match self.take()? {
            '\n' => return None,
            '\r' if self.eat("\n") => return None,
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'f' => '\x0c',
            'v' => '\x0b',
            'a' => '\x07',
            'b' => '\x08',
            'x' => self.code_point(16, 2),
            'u' => self.code_point(16, 4),
            'U' => self.code_point(16, 8),
            '0'..='7' => {
                self.rest = start;
                self.code_point(8, 3)
            }
            // A character by its Unicode name, of which there is no list here.
            'N' if self.eat("{") => {
                self.rest = self
                    .rest
                    .trim_start_matches(|it| is_in_name(it) || " -".contains(it));
                self.eat("}");
                HOLE
            }
            same @ ('\\' | '\'' | '"') => same,
            _ => {
                self.rest = start;
                '\\'
            }
        })
    }

    fn code_point(&mut self, radix: u32, most_digits: usize) -> char {
        let characters = self.rest.chars().take(most_digits);
        let length = characters.take_while(|it| it.is_digit(radix)).count();
        let digits;
        (digits, self.rest) = self.rest.split_at(length);
        let number = u32::from_str_radix(digits, radix).ok();
        number.and_then(char::from_u32).unwrap_or(HOLE)
    }
}

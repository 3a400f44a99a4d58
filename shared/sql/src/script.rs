//! Several statements in one text: blocks, variables, and SQL in strings.

use std::borrow::Cow;
use std::mem::take;

use sqlparser::tokenizer::Token;

use crate::access::Gap;
use crate::binder::Binder;
use crate::cursor::{Cursor, is_any, string, word};
use crate::dialect::{Dialect, HOLE};
use crate::plain::plain;
use crate::tokens::{BROKEN, tokenize};

/// How deep statements may lie in one another's strings and clauses.
const MAX_NESTING: usize = 8;

/// What starts a part of a script that is not itself a statement.
const CONTROL: &str = "BEGIN END DECLARE LET SET UNSET RESET IF ELSEIF ELSE CASE WHEN WHILE FOR LOOP REPEAT UNTIL \
    EXCEPTION RETURN OPEN CLOSE FETCH BREAK CONTINUE EXIT LEAVE ITERATE RAISE SIGNAL RESIGNAL NULL AWAIT ASYNC CANCEL";

/// A statement can follow these.
const OPENERS: &str = "BEGIN ATOMIC THEN ELSE DO LOOP REPEAT";

impl Binder<'_> {
    pub fn script(&mut self, text: &str) {
        if self.dialect == Dialect::Snowflake {
            let other = plain(self.dialect, text);
            if other != text {
                self.gap(Gap::CommentEnd);
                let session = self.session.clone();
                self.statements(&other);
                self.session = session;
            }
        }
        self.statements(text);
    }

    fn statements(&mut self, text: &str) {
        let tokens = tokenize(self.dialect, text);
        if tokens.last() == Some(&BROKEN) {
            self.gap(Gap::Scanned);
        }
        let has_hole = |token: &Token| match token {
            Token::Word(word) => word.value.contains(HOLE),
            other => string(other).is_some_and(|it| it.contains(HOLE)),
        };
        if tokens.iter().any(has_hole) {
            self.gap(Gap::RunTime);
        }
        for statement in tokens.split(|it| *it == Token::SemiColon) {
            let statement = self.with_names_spelled_out(statement);
            self.has_read_query = false;
            self.step(Cursor::new(&statement));
            // A subquery where none was expected.
            let starts_query = |it: &[Token]| {
                matches!(it[0], Token::LParen | Token::RParen) && is_any(&it[1], "SELECT")
            };
            if !self.has_read_query && statement.windows(2).any(starts_query) {
                self.scan(&statement);
            }
        }
    }

    /// SQL in a string, which sees nothing of the query around it.
    pub fn nested_script(&mut self, text: &str) {
        let outer = (take(&mut self.scopes), take(&mut self.ctes));
        if self.spend_bytes(text.len()) {
            self.nested(|binder| binder.script(text));
        }
        (self.scopes, self.ctes) = outer;
    }

    pub fn nested(&mut self, work: impl FnOnce(&mut Self)) {
        if self.nesting == MAX_NESTING {
            return self.gap(Gap::TooComplex);
        }
        self.nesting += 1;
        work(self);
        self.nesting -= 1;
    }

    pub fn spend_bytes(&mut self, bytes: usize) -> bool {
        let left = self.bytes_left.checked_sub(bytes);
        self.bytes_left = left.unwrap_or_default();
        if left.is_none() {
            self.gap(Gap::TooComplex);
        }
        left.is_some()
    }

    /// What stands between two semicolons: any control words, then perhaps a statement.
    pub fn step(&mut self, mut cursor: Cursor) {
        loop {
            if let [Token::Word(_), Token::Colon, Token::Word(_), ..] = cursor.rest
                && Cursor::new(&cursor.rest[2..]).is_at(CONTROL)
            {
                cursor.rest = &cursor.rest[2..];
            }
            let is_declaration = matches!(cursor.rest, [Token::Word(_), Token::Assignment, ..])
                || Cursor::new(cursor.rest.get(1..).unwrap_or_default())
                    .is_at("CURSOR RESULTSET DEFAULT EXCEPTION");
            let is_setting = { cursor }.eat("SET TAG") || { cursor }.eat("UNSET TAG") || { cursor }
                .eat("SET CATALOG");
            if is_setting || !(cursor.is_at(CONTROL) || (is_declaration && !is_statement(cursor))) {
                return self.statement(cursor);
            }
            if cursor.eat("DECLARE EXIT HANDLER") || cursor.eat("DECLARE CONTINUE HANDLER") {
                cursor.until(|it| is_statement(it) || it.is_at("BEGIN SET"));
                continue;
            }
            if cursor.is_at("DECLARE LET SET RETURN") || is_declaration && !cursor.is_at(CONTROL) {
                return self.assignment(cursor);
            }
            if cursor.eat("BEGIN TRANSACTION")
                || cursor.eat("BEGIN WORK")
                || cursor.eat("BEGIN NAME")
                || cursor.is_at("END")
            {
                return;
            }
            // The THEN of a CASE expression in a condition is taken for its end, and then what
            // follows is scanned.
            let openers = if cursor.is_at("FOR") {
                "DO LOOP"
            } else {
                OPENERS
            };
            let condition = cursor.until(|it| it.is_at(openers));
            self.statements_in(condition);
            cursor.eat_any(OPENERS);
            cursor.eat("ATOMIC");
        }
    }

    fn assignment(&mut self, mut cursor: Cursor) {
        self.statements_in(cursor);
        if cursor.is_at("RETURN") {
            return;
        }
        while cursor.eat_any("DECLARE LET SET OR REPLACE VARIABLE VAR") {}
        let Some(name) = cursor.rest.first().and_then(word) else {
            return;
        };
        if cursor.rest.get(1) == Some(&Token::Period) {
            return;
        }
        cursor
            .until(|it| matches!(it.rest[0], Token::Eq | Token::Assignment) || it.is_at("DEFAULT"));
        cursor.skip();
        let value = self.constant(cursor).0;
        self.variables.insert(name.to_uppercase(), value);
    }

    /// Finds the statements in a clause that is otherwise of no interest, at any depth.
    pub fn statements_in(&mut self, mut cursor: Cursor) {
        while let [first, rest @ ..] = cursor.rest {
            let mut inner = Cursor::new(rest);
            if *first == Token::LParen && is_statement(inner) {
                inner = cursor.group().unwrap_or(inner);
                self.nested(|binder| binder.statement(inner));
            } else if is_any(first, "FOR AS") && is_statement(inner) {
                return self.nested(|binder| binder.statement(inner));
            } else if is_any(first, "SELECT") {
                return self.query_tokens(cursor.rest);
            } else {
                cursor.rest = rest;
            }
        }
    }

    /// The text that strings and variables joined by `||` give, and whether it is certain.
    fn constant(&mut self, cursor: Cursor) -> (String, bool) {
        let (mut text, mut is_certain) = (String::new(), true);
        for piece in cursor.split(Token::StringConcat) {
            if let Some(strings) = piece.rest.iter().map(string).collect::<Option<Vec<_>>>() {
                text.extend(strings);
                continue;
            }
            // Branches and loops are not followed, so a variable may hold another value by now.
            is_certain = false;
            let name = match piece.rest {
                [Token::Placeholder(name)] => name.trim_start_matches(['$', ':']),
                [Token::Word(name)] | [Token::Colon, Token::Word(name)] => &name.value,
                _ => "",
            };
            let name = name.to_uppercase();
            match self.variables.get(&name).map(String::len) {
                Some(bytes) if bytes > 0 && self.spend_bytes(bytes) => {
                    text += &self.variables[&name]
                }
                _ => text.push(HOLE),
            }
        }
        (text, is_certain)
    }

    pub fn text_of(&mut self, cursor: Cursor) -> String {
        let (text, is_certain) = self.constant(cursor);
        if !is_certain {
            self.gap(Gap::RunTime);
        }
        text
    }

    /// Puts the name in place of `IDENTIFIER('name')` and Snowflake's `TABLE('name')`.
    fn with_names_spelled_out<'a>(&mut self, tokens: &'a [Token]) -> Cow<'a, [Token]> {
        if !tokens.iter().any(|it| is_any(it, "IDENTIFIER TABLE")) {
            return tokens.into();
        }
        let mut out = Vec::with_capacity(tokens.len());
        let mut cursor = Cursor::new(tokens);
        while let [first, rest @ ..] = cursor.rest {
            cursor.rest = rest;
            let is_table_literal = match rest {
                [Token::LParen, next, ..]
                    if self.dialect == Dialect::Snowflake && is_any(first, "TABLE") =>
                {
                    string(next).is_some() || matches!(next, Token::Placeholder(_) | Token::Colon)
                }
                _ => false,
            };
            let is_name = is_table_literal || is_any(first, "IDENTIFIER");
            match is_name.then(|| cursor.group()).flatten() {
                Some(argument) => {
                    let text = self.text_of(argument);
                    let name = self
                        .name_in(&text)
                        .unwrap_or_else(|| vec![HOLE.to_string().as_str().into()]);
                    for part in name {
                        // Quoted, so that a name which is also a keyword stays a name.
                        let stored = self
                            .dialect
                            .fold_text(&part.value, part.quote_style.is_some());
                        let value = if part.quote_style.is_some() {
                            &part.value
                        } else {
                            &stored
                        };
                        out.extend([Token::make_word(value, Some('"')), Token::Period]);
                    }
                    out.pop();
                }
                None => out.push(first.clone()),
            }
        }
        out.into()
    }
}

fn is_statement(cursor: Cursor) -> bool {
    cursor.is_at("SELECT WITH INSERT UPDATE DELETE MERGE CALL EXECUTE COPY CREATE DROP TRUNCATE ALTER USE SHOW")
}

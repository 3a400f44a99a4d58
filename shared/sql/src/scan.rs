//! Finds names in a statement that does not parse, by the words before them.
//!
//! It names too much rather than too little, and what may be written counts as written.

use std::collections::{BTreeSet, HashSet};

use sqlparser::ast::Ident;
use sqlparser::tokenizer::Token;

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::cursor::{Cursor, LOCATION_QUOTE, is_any};
use crate::relation::ObjectId;

/// These end a list of tables.
const CLAUSES: &str = "WHERE GROUP HAVING QUALIFY ORDER LIMIT UNION INTERSECT EXCEPT MINUS SELECT SET WINDOW WHEN VALUES";
const NOT_TABLES: &str = "WITH FROM JOIN ON AS INTO TABLE USING TO";
const READING_VERBS: &str = "SELECT WITH FROM TABLE VALUES SHOW DESCRIBE DESC EXPLAIN";

/// The state inside one parenthesis.
#[derive(Default, Clone, Copy)]
struct Level {
    /// `FROM` announces a table, as it does not in `EXTRACT(year FROM hired)`.
    is_query: bool,
    /// A comma announces a table.
    is_in_list: bool,
}

impl Binder<'_> {
    pub fn scan(&mut self, tokens: &[Token]) {
        self.gap(Gap::Scanned);
        self.has_read_query = true;
        let is_read_only =
            Cursor::new(tokens).is_at_query() || Cursor::new(tokens).is_at(READING_VERBS);
        let mut defined = HashSet::new();
        let (mut read, mut written) = (BTreeSet::new(), BTreeSet::new());
        let (mut level, mut outer) = (Level::default(), Vec::new());
        let mut open_definitions = Vec::new();
        let mut expects_table = false;
        for (at, token) in tokens.iter().enumerate() {
            let before = at.checked_sub(1).map(|it| &tokens[it]);
            let follows = |words| before.is_some_and(|it| is_any(it, words));
            let mut after = Cursor::new(&tokens[at + 1..]);
            if before == Some(&Token::Period) {
                continue;
            }
            if std::mem::take(&mut expects_table) {
                if *token == Token::LParen || is_any(token, "LATERAL STREAM ONLY") {
                    expects_table = true;
                } else if let Some(name) = table(Cursor::new(&tokens[at..]), false) {
                    let first = self.dialect.fold(&name[0]);
                    let is_defined = defined.contains(&first)
                        || self.ctes.get(&first).is_some_and(|it| !it.is_empty());
                    if name.len() > 1 || !is_defined {
                        read.extend(self.object(Kind::Table, &name));
                    }
                }
            }
            match token {
                Token::LParen => {
                    outer.push(level);
                    level = Level {
                        is_query: expects_table,
                        is_in_list: expects_table,
                    };
                    // A common table expression hides a table only once its definition has ended.
                    if follows("AS")
                        && let Some(name) = defined_name(&tokens[..at - 1])
                    {
                        open_definitions.push((outer.len(), self.dialect.fold(&name)));
                    }
                }
                Token::RParen => {
                    let ended = open_definitions.pop_if(|(depth, _)| *depth == outer.len());
                    defined.extend(ended.map(|(_, name)| name));
                    level = outer.pop().unwrap_or_default();
                }
                Token::Comma => expects_table = level.is_in_list,
                Token::Word(word) if word.quote_style == Some(LOCATION_QUOTE) => {
                    self.object(
                        Kind::Stage,
                        &[Ident::with_quote(LOCATION_QUOTE, &word.value)],
                    );
                }
                _ => {}
            }
            let starts_write = is_any(token, "INTO OVERWRITE TRUNCATE")
                || (is_any(token, "UPDATE DELETE MERGE") && !follows("THEN FOR"))
                || (is_any(token, "FROM") && follows("DELETE"))
                || (is_any(token, "TABLE VIEW")
                    && !is_read_only
                    && !level.is_query
                    && outer.is_empty());
            if starts_write {
                for word in ["INTO", "TABLE", "LOCAL", "DIRECTORY"] {
                    after.eat(word);
                }
                after.eat_condition();
                written.extend(table(after, true).and_then(|name| self.write(Kind::Table, &name)));
            } else if is_any(token, "JOIN CLONE")
                || (is_any(token, "TABLE")
                    && !follows("INTO OVERWRITE")
                    && (is_read_only || level.is_query || !outer.is_empty()))
                || (is_any(token, "FROM")
                    && !follows("DISTINCT")
                    && (level.is_query || at == 0 || before == Some(&Token::LParen)))
                || (is_any(token, "USING")
                    && level.is_query
                    && outer.is_empty()
                    && !is_read_only
                    && !level.is_in_list)
            {
                expects_table = true;
                // `TABLE` takes one name, and after its comma comes the next argument.
                level.is_in_list |= !is_any(token, "TABLE");
            } else if is_any(token, CLAUSES) || *token == Token::VerticalBarRightAngleBracket {
                level.is_in_list = false;
            }
            level.is_query |= is_any(token, "SELECT DELETE UPDATE MERGE COPY APPLY")
                || *token == Token::Mul && outer.is_empty();
        }
        for id in &read {
            self.objects[*id].is_read = true;
        }
        self.scan_columns(tokens, &read, &written);
    }

    /// Credits each table with every word that the catalog has as one of its columns.
    fn scan_columns(
        &mut self,
        tokens: &[Token],
        read: &BTreeSet<ObjectId>,
        written: &BTreeSet<ObjectId>,
    ) {
        let is_listed = |id: &&ObjectId| !self.tables[**id].fields.is_empty();
        let listed: Vec<ObjectId> = read.union(written).filter(is_listed).copied().collect();
        let changes_rows = tokens.iter().any(|it| is_any(it, "UPDATE DELETE MERGE"));
        let mut has_star = false;
        for (at, token) in tokens.iter().enumerate().skip(1) {
            let before = &tokens[at - 1];
            if *token == Token::Mul {
                let is_count = at > 1 && is_any(&tokens[at - 2], "COUNT");
                let is_item = matches!(
                    before,
                    Token::Comma | Token::Period | Token::LParen | Token::LBrace
                );
                has_star |=
                    !is_count && (is_item || is_any(before, "SELECT DISTINCT ALL SET INSERT"));
            }
            let Token::Word(word) = token else { continue };
            let name = self
                .dialect
                .fold_text(&word.value, word.quote_style.is_some());
            let is_assigned = tokens.get(at + 1) == Some(&Token::Eq)
                && (*before == Token::Comma || is_any(before, "SET"));
            if !self.spend(listed.len()) {
                break;
            }
            for &id in &listed {
                if self.tables[id].find(&name).is_none() {
                    continue;
                }
                if written.contains(&id) && (is_assigned || !(changes_rows || read.contains(&id))) {
                    self.write_column(Some(id), &Ident::with_quote('"', &name));
                } else {
                    self.read_column(id, &name);
                }
            }
        }
        for id in read.iter().filter(|_| has_star) {
            self.read_all(&self.tables[*id].clone());
        }
    }
}

/// A name before a parenthesis is a function's, unless a list of columns may follow it.
fn table(mut cursor: Cursor, takes_list: bool) -> Option<Vec<Ident>> {
    let is_keyword = cursor.is_at(CLAUSES) || cursor.is_at(NOT_TABLES);
    let name = cursor.name().filter(|it| it.len() > 1 || !is_keyword)?;
    let is_location = name[0].quote_style == Some(LOCATION_QUOTE);
    let is_function = !takes_list && !is_location && cursor.rest.first() == Some(&Token::LParen);
    let is_parameter = cursor.rest.first() == Some(&Token::RArrow);
    (!is_function && !is_parameter && (!is_location || name[0].value.contains(['/', '@'])))
        .then_some(name)
}

/// The name in `WITH name` or `, name`, at the end of these tokens.
fn defined_name(tokens: &[Token]) -> Option<Ident> {
    let [.., before, _] = tokens else { return None };
    let starts = *before == Token::Comma || is_any(before, "WITH RECURSIVE");
    Cursor::new(&tokens[tokens.len() - 1..])
        .name()?
        .pop()
        .filter(|_| starts)
}

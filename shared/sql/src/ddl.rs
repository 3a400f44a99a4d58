//! Statements about objects rather than their rows.

use sqlparser::ast::Ident;
use sqlparser::tokenizer::Token;

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::cursor::{Cursor, is_any, string};
use crate::dialect::Dialect;
use crate::relation::ObjectId;

/// What can stand before the kind of an object.
const MODIFIERS: &str = "OR REPLACE REFRESH ALTER TEMP TEMPORARY LOCAL GLOBAL VOLATILE TRANSIENT SECURE RECURSIVE \
    MATERIALIZED EXTERNAL DYNAMIC ICEBERG HYBRID EVENT STREAMING LIVE PRIVATE SEMANTIC FOREIGN INTERACTIVE MANAGED";

/// Kinds whose definition holds statements.
const RUN_LATER: &str = "TASK PIPE ALERT FUNCTION PROCEDURE FLOW";

/// What follows `ADD` or `DROP` when it is not a column.
const NOT_COLUMNS: &str = "CONSTRAINT PRIMARY UNIQUE FOREIGN CHECK ROW SEARCH CLUSTERING PARTITION ALL FEATURE \
    DATA AGGREGATION JOIN STORAGE FILES SCHEDULE BRANCH TAG INDEX";

impl Binder<'_> {
    /// Takes the words for a kind of object. Users, roles, warehouses and the like give nothing.
    pub fn kind(&self, cursor: &mut Cursor) -> Option<Kind> {
        let mut ahead = *cursor;
        while ahead.eat_any(MODIFIERS) {}
        let is_snowflake = self.dialect == Dialect::Snowflake;
        let kinds = [
            ("TABLE VIEW STREAM", Some(Kind::Table)),
            ("STAGE", Some(Kind::Stage)),
            ("VOLUME", (!is_snowflake).then_some(Kind::Volume)),
            ("SCHEMA NAMESPACE", Some(Kind::Schema)),
            (
                "DATABASE",
                Some(if is_snowflake {
                    Kind::Database
                } else {
                    Kind::Schema
                }),
            ),
            ("CATALOG", (!is_snowflake).then_some(Kind::Database)),
        ];
        if { ahead }.eat("DATABASE ROLE") {
            return None;
        }
        let kind = kinds.iter().find(|(words, _)| ahead.eat_any(words))?.1?;
        ahead.eat_condition();
        *cursor = ahead;
        Some(kind)
    }

    /// `CREATE`, `ALTER`, `DROP` and their like.
    pub fn definition(&mut self, verb: &str, mut cursor: Cursor) -> Option<()> {
        let is_semantic = cursor.rest.iter().take(3).any(|it| is_any(it, "SEMANTIC"));
        let Some(kind) = self.kind(&mut cursor) else {
            return self.other_definition(cursor);
        };
        let name = cursor.name()?;
        let target = self.write(kind, &name);
        let is_new = matches!(verb, "CREATE" | "REPLACE");
        if verb.ends_with("DROP") {
            self.contents(kind, &name);
            while cursor.eat_token(&Token::Comma) {
                self.write(kind, &cursor.name()?);
            }
        } else if verb == "ALTER" && kind == Kind::Table {
            self.altered_columns(target, cursor);
        } else if is_semantic {
            self.gap(Gap::Deferred);
        }
        while !cursor.is_empty() {
            let starts_query = match cursor.eat("AS") {
                true => cursor.is_at_query(),
                false => {
                    cursor.is_at("SELECT")
                        || (cursor.rest[0] == Token::LParen && cursor.is_at_query())
                }
            };
            if starts_query {
                let query = cursor.until(|mut it| it.eat("WITH DATA") || it.eat("WITH NO DATA"));
                self.query_tokens(query.rest);
            } else if cursor.eat("CLONE") {
                let source = cursor.name()?;
                self.read_whole(kind, &source);
                self.contents(kind, &source);
            } else if cursor.eat("RENAME TO") || cursor.eat("SWAP WITH") {
                self.write(kind, &cursor.name()?);
                self.contents(kind, &name);
            } else if is_new && cursor.eat("LIKE") {
                self.object(kind, &cursor.name()?);
            } else if is_new && cursor.eat("ON") {
                if let Some(kind) = self.kind(&mut cursor) {
                    self.read(kind, &cursor.name()?);
                }
            } else if cursor.eat_any("LOCATION URL") {
                cursor.eat_token(&Token::Eq);
                self.object(
                    Kind::Path,
                    &cursor.name().filter(|it| it[0].quote_style.is_some())?,
                );
            } else if let Some(mut group) = cursor.group() {
                if group.eat("LIKE") {
                    self.object(kind, &group.name()?);
                }
                self.statements_in(group);
            } else {
                // A view can be defined in a language other than SQL.
                if matches!(cursor.rest, [Token::DollarQuotedString(_)]) {
                    self.gap(Gap::Deferred);
                }
                cursor.skip();
            }
        }
        Some(())
    }

    fn contents(&mut self, kind: Kind, name: &[Ident]) {
        if matches!(kind, Kind::Schema | Kind::Database) {
            let parts: Vec<String> = name.iter().map(|it| self.dialect.fold(it)).collect();
            self.gap(Gap::Contents(parts.join(".")));
        }
    }

    fn other_definition(&mut self, mut cursor: Cursor) -> Option<()> {
        while cursor.eat_any(MODIFIERS) {}
        if cursor.is_at(RUN_LATER) {
            cursor.until(|it| it.is_at("AS RETURN BEGIN"));
            cursor.eat("AS");
            if !cursor.is_empty() {
                self.gap(Gap::Deferred);
            }
            match cursor.rest.first().and_then(string) {
                Some(_) => {}
                None => self.nested(|binder| binder.step(cursor)),
            }
            return Some(());
        }
        // An index, a share or an unknown kind of table can still concern one.
        let mut words = cursor.rest.iter();
        (!words.any(|it| is_any(it, "TABLE VIEW SELECT INDEX"))).then_some(())
    }

    fn altered_columns(&mut self, table: Option<ObjectId>, mut cursor: Cursor) {
        let is_list = cursor.is_at("ADD DROP");
        if cursor.eat("RENAME COLUMN") {
            cursor.eat_condition();
            while let Some(name) = cursor.name() {
                self.write_column(table, &name[0]);
                cursor.eat("TO");
            }
        } else if cursor.eat_any("ADD DROP ALTER MODIFY CHANGE REPLACE") {
            let has_keyword = cursor.eat_any("COLUMN COLUMNS");
            cursor.eat_condition();
            if !has_keyword && cursor.is_at(NOT_COLUMNS) {
                return;
            }
            let list = cursor.group().unwrap_or(cursor);
            for (index, mut item) in list.split(Token::Comma).enumerate() {
                let is_column = item.eat("COLUMN") || index == 0;
                let Some(name) = item.name() else { continue };
                // After a comma there may also be a further tag, or a field of a struct's type.
                let is_setting = matches!(item.rest.first(), Some(Token::Eq | Token::Colon));
                if is_column || (!is_setting && (is_list || !item.is_empty())) {
                    self.write_column(table, &name[0]);
                }
            }
        }
    }

    /// `TRUNCATE`, `OPTIMIZE` and the others that name one table.
    pub fn maintenance(&mut self, verb: &str, mut cursor: Cursor) -> Option<()> {
        if cursor.is_at("SELECT") {
            self.query_tokens(cursor.rest);
            return Some(());
        }
        let is_only_cached =
            verb == "UNCACHE" || (verb == "REFRESH" && !cursor.is_at("MATERIALIZED STREAMING"));
        let _ = cursor.eat("REPAIR") || cursor.eat("TO DELTA") || cursor.eat("LAZY");
        if cursor.rest.len() > 1 && cursor.is_at("FUNCTION TABLES") {
            return None;
        }
        let kind = self.kind(&mut cursor).unwrap_or(Kind::Table);
        cursor.eat_condition();
        let name = cursor.name()?;
        cursor.until(|it| it.is_at("WHERE ZORDER SELECT WITH"));
        match verb {
            "CACHE" if cursor.is_at_query() => self.query_tokens(cursor.rest),
            "CACHE" | "ANALYZE" => self.read_whole(kind, &name),
            _ if is_only_cached => drop(self.object(kind, &name)),
            _ => {
                let table = self.write(kind, &name);
                if cursor.eat("WHERE") {
                    self.condition_on(table, cursor.until(|it| it.is_at("ZORDER APPLY")))?;
                }
                if cursor.eat("ZORDER BY") {
                    for column in cursor.split(Token::Comma) {
                        self.condition_on(table, column)?;
                    }
                }
            }
        }
        Some(())
    }

    /// `COMMENT ON` and `SET TAG ON`.
    pub fn annotation(&mut self, mut cursor: Cursor) -> Option<()> {
        cursor.until(|it| it.is_at("ON"));
        cursor.eat("ON").then_some(())?;
        if cursor.eat("COLUMN") {
            let mut name = cursor.name()?;
            let column = name.pop()?;
            let table = self.write(Kind::Table, &name);
            self.write_column(table, &column);
        } else if let Some(kind) = self.kind(&mut cursor) {
            self.write(kind, &cursor.name()?);
        }
        Some(())
    }
}

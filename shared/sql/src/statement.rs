//! Tells statements apart by their first words.

use std::rc::Rc;

use sqlparser::tokenizer::Token;

use crate::access::{Gap, Kind};
use crate::binder::{Binder, Session};
use crate::cursor::{Cursor, is_any, string, word};
use crate::dialect::{Dialect, HOLE};
use crate::parse::parse;
use crate::relation::Relation;

/// No platform allows a longer name.
const MAX_NAME_BYTES: usize = 1024;

const WRITES: &str = "INSERT UPDATE DELETE MERGE";

impl Binder<'_> {
    pub fn statement(&mut self, whole: Cursor) {
        let Some(first) = whole.rest.first() else {
            return;
        };
        let verb = word(first).unwrap_or_default().to_ascii_uppercase();
        let cursor = Cursor::new(&whole.rest[1..]);
        let understood = match verb.as_str() {
            "WITH" => self.with(whole),
            _ if whole.is_at_query() => {
                self.query_tokens(whole.rest);
                Some(())
            }
            "UPDATE" | "DELETE" | "MERGE" => {
                self.change_rows(whole.rest);
                Some(())
            }
            "INSERT" => self.insert(cursor),
            "COPY" => self.copy(cursor),
            "LOAD" => self.load(cursor),
            "GET" | "LIST" | "LS" | "PUT" | "REMOVE" | "RM" => self.files(&verb, cursor),
            "CREATE" | "REPLACE" | "ALTER" | "DROP" | "UNDROP" => self.definition(&verb, cursor),
            "TRUNCATE" | "OPTIMIZE" | "VACUUM" | "RESTORE" | "REORG" | "FSCK" | "MSCK"
            | "REPAIR" | "CONVERT" | "REFRESH" | "ANALYZE" | "CACHE" | "UNCACHE" => {
                self.maintenance(&verb, cursor)
            }
            "SET" if cursor.is_at("CATALOG") => self.use_namespace(cursor),
            "COMMENT" | "SET" | "UNSET" => self.annotation(cursor),
            "GRANT" | "REVOKE" | "DENY" => self.grant(cursor),
            "DESCRIBE" | "DESC" => self.describe(cursor),
            "SHOW" => self.show(cursor),
            "USE" => self.use_namespace(cursor),
            "EXPLAIN" => self.explain(cursor),
            "PREPARE" => self.prepare(cursor),
            "EXECUTE" | "CALL" => self.execute(cursor),
            "COMMIT" | "ROLLBACK" | "START" | "DEALLOCATE" | "CLEAR" => Some(()),
            _ => None,
        };
        if understood.is_none() {
            self.scan(whole.rest);
        }
    }

    /// A query whose whole result is used.
    pub fn query_tokens(&mut self, tokens: &[Token]) {
        self.query_result(tokens);
    }

    /// The same, with the result's columns if it was bound.
    pub fn query_result(&mut self, tokens: &[Token]) -> Option<Rc<Relation>> {
        let is_literal = Cursor::new(tokens).is_at("VALUES")
            && !tokens.iter().any(|it| is_any(it, "SELECT FROM TABLE"));
        if is_literal {
            return None;
        }
        let Some(mut query) = parse(self.dialect, tokens, |parser| parser.parse_query()) else {
            self.scan(tokens);
            return None;
        };
        let result = self.query(&mut query);
        self.read_all(&result);
        Some(result)
    }

    /// Common table expressions can also come before a write.
    fn with(&mut self, whole: Cursor) -> Option<()> {
        let mut rest = whole;
        let head = rest.until(|it| {
            it.is_at("SELECT")
                || (it.is_at(WRITES) && !it.rest.get(1).is_some_and(|it| is_any(it, "AS")))
        });
        if !rest.is_at(WRITES) {
            self.query_tokens(whole.rest);
            return Some(());
        }
        let tokens = [
            head.rest,
            &[Token::make_keyword("SELECT"), Token::make_keyword("NULL")],
        ]
        .concat();
        let query = parse(self.dialect, &tokens, |parser| parser.parse_query())?;
        let names = self.define(query.with?);
        self.nested(|binder| binder.statement(rest));
        self.forget(names);
        Some(())
    }

    fn use_namespace(&mut self, mut cursor: Cursor) -> Option<()> {
        if cursor.rest.len() > 1 && cursor.is_at("ROLE WAREHOUSE SECONDARY") {
            return Some(());
        }
        let is_snowflake = self.dialect == Dialect::Snowflake;
        let is_database = match cursor.rest.get(1) {
            None | Some(Token::Period) => is_snowflake,
            _ if cursor.eat_any("CATALOG") => true,
            _ if cursor.eat_any("DATABASE") => is_snowflake,
            _ => !cursor.eat_any("SCHEMA NAMESPACE"),
        };
        let previous = std::mem::take(&mut self.session);
        let known =
            |name: String| Some(name).filter(|it| it.len() <= MAX_NAME_BYTES && !it.contains(HOLE));
        let mut parts: Vec<_> = cursor
            .name()?
            .iter()
            .map(|it| known(self.dialect.fold(it)))
            .collect();
        let last = parts.pop()?;
        self.session = match parts.pop() {
            Some(database) => Session {
                database,
                schema: last,
            },
            None if is_database => {
                let schema = if is_snowflake { "PUBLIC" } else { "default" };
                Session {
                    database: last,
                    schema: Some(schema.to_owned()),
                }
            }
            None => Session {
                schema: last,
                ..previous
            },
        };
        Some(())
    }

    fn explain(&mut self, mut cursor: Cursor) -> Option<()> {
        let verbs = "INSERT UPDATE DELETE MERGE CREATE DROP ALTER COPY EXECUTE SHOW";
        let options = cursor.until(|it| it.is_at_query() || it.is_at(verbs));
        let was_dry_run = self.is_dry_run;
        self.is_dry_run |= !options.is_at("ANALYZE");
        self.nested(|binder| binder.statement(cursor));
        self.is_dry_run = was_dry_run;
        (!cursor.is_empty()).then_some(())
    }

    fn prepare(&mut self, mut cursor: Cursor) -> Option<()> {
        let name = cursor.name()?.pop()?;
        cursor.eat("FROM").then_some(())?;
        self.prepared.insert(self.dialect.fold(&name));
        self.nested(|binder| binder.statement(cursor));
        Some(())
    }

    fn execute(&mut self, mut cursor: Cursor) -> Option<()> {
        if cursor.eat("IMMEDIATE FROM") {
            self.read(Kind::Stage, &cursor.name()?);
            self.gap(Gap::RunTime);
        } else if cursor.eat("IMMEDIATE") {
            let argument = cursor.until(|it| it.is_at("USING INTO"));
            let text = self.text_of({ argument }.group().unwrap_or(argument));
            self.nested_script(&text);
            self.statements_in(argument);
        } else {
            if cursor.rest.get(1).and_then(word).is_some() {
                cursor.eat_any("TASK ALERT NOTEBOOK");
            }
            let name = cursor.name()?;
            if !self.prepared.contains(&self.dialect.fold(name.last()?)) {
                self.routine(&name);
            }
            if let Some(arguments) = { cursor }.group() {
                self.named_in_string(&name.last()?.value, |index| {
                    match arguments.split(Token::Comma).nth(index)?.rest {
                        [only] => string(only).map(str::to_owned),
                        _ => None,
                    }
                });
            }
        }
        self.statements_in(cursor);
        Some(())
    }
}

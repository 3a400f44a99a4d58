//! Statements that refer to an object without reading or changing it.

use crate::access::Kind;
use crate::binder::Binder;
use crate::cursor::Cursor;
use crate::dialect::Dialect;

impl Binder<'_> {
    pub fn grant(&mut self, mut cursor: Cursor) -> Option<()> {
        cursor.until(|it| it.is_at("ON"));
        if !cursor.eat("ON") {
            return Some(());
        }
        if cursor.is_at("ALL FUTURE") {
            cursor.until(|it| it.is_at("IN"));
            cursor.skip();
        }
        match self.kind(&mut cursor) {
            Some(kind) => drop(self.object(kind, &cursor.name()?)),
            // The word TABLE can be left out.
            None if cursor.is_at("ACCOUNT METASTORE") => {}
            None => {
                let name = cursor.name()?;
                if cursor.is_empty() || cursor.is_at("TO FROM") {
                    self.object(Kind::Table, &name);
                }
            }
        }
        Some(())
    }

    pub fn describe(&mut self, mut cursor: Cursor) -> Option<()> {
        let is_of_table =
            cursor.rest.len() > 1 && cursor.eat_any("DETAIL HISTORY EXTENDED FORMATTED");
        let kind = self.kind(&mut cursor);
        cursor.eat_any("EXTENDED FORMATTED");
        // On Databricks a column may follow the table's name.
        let others = "CONNECTION CREDENTIAL EXTERNAL FUNCTION POLICY PROCEDURE PROVIDER RECIPIENT SERVICE SHARE STORAGE";
        let is_of_table =
            is_of_table || (self.dialect == Dialect::Databricks && !cursor.is_at(others));
        if cursor.eat("QUERY") || cursor.is_at_query() {
            self.query_tokens(cursor.rest);
            return Some(());
        }
        let name = cursor.name()?;
        // Otherwise the name is a kind, as in `DESCRIBE USER ada`.
        if kind.is_some()
            || is_of_table
            || name.len() > 1
            || cursor.is_empty()
            || cursor.is_at("PARTITION AS")
        {
            self.object(kind.unwrap_or(Kind::Table), &name);
        }
        Some(())
    }

    /// Only what shows one object names it: a listing of a schema does not.
    pub fn show(&mut self, mut cursor: Cursor) -> Option<()> {
        if cursor.eat_any("GRANTS GRANT") {
            return self.grant(cursor);
        }
        if cursor.eat("CREATE") {
            if let Some(kind) = self.kind(&mut cursor) {
                self.object(kind, &cursor.name()?);
            }
        } else if cursor.eat("STATS FOR") {
            match cursor.group() {
                Some(query) => self.query_tokens(query.rest),
                // Statistics hold each column's least and greatest value.
                None => self.read_whole(Kind::Table, &cursor.name()?),
            }
        } else if cursor.eat_any("PARTITIONS TBLPROPERTIES") {
            self.object(Kind::Table, &cursor.name()?);
        } else if cursor.eat("COLUMNS") {
            cursor.until(|it| it.is_at("IN FROM"));
            cursor.skip();
            let is_table = self.kind(&mut cursor).is_none_or(|it| it == Kind::Table)
                && !cursor.is_at("ACCOUNT");
            if let Some(mut name) = cursor.name().filter(|_| is_table) {
                if cursor.eat_any("IN FROM") && name.len() == 1 {
                    name.splice(..0, cursor.name()?);
                }
                self.object(Kind::Table, &name);
            }
        } else {
            cursor.until(|it| it.is_at("IN ON"));
            cursor.skip();
            if cursor.eat_any("TABLE VIEW")
                && let Some(name) = cursor.name()
            {
                self.object(Kind::Table, &name);
            }
        }
        Some(())
    }
}

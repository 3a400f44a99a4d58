//! Statements that add rows or move files.

use sqlparser::ast::Ident;
use sqlparser::tokenizer::Token;

use crate::access::Kind;
use crate::binder::Binder;
use crate::cursor::{Cursor, LOCATION_QUOTE, string};
use crate::parse::parse;
use crate::relation::{ObjectId, Source};

impl Binder<'_> {
    pub fn insert(&mut self, mut cursor: Cursor) -> Option<()> {
        let _ = cursor.eat("WITH SCHEMA EVOLUTION");
        cursor.eat("OVERWRITE");
        if cursor.eat_any("ALL FIRST") {
            return self.insert_into_several(cursor);
        }
        if cursor.eat("LOCAL DIRECTORY") || cursor.eat("DIRECTORY") {
            let options =
                cursor.until(|it| it.is_at_query() && !{ it }.eat("WITH SERDEPROPERTIES"));
            let path = options
                .rest
                .iter()
                .filter_map(string)
                .find(|it| it.contains('/'))?;
            self.write(Kind::Path, &[Ident::with_quote(LOCATION_QUOTE, path)]);
        } else {
            cursor.eat("INTO");
            cursor.eat("TABLE");
            let target = self.target_with_columns(&mut cursor)?;
            let is_by_name = cursor.eat("BY NAME");
            if cursor.eat("REPLACE WHERE") || cursor.eat("REPLACE USING") {
                let condition = cursor.until(|it| it.is_at("SELECT WITH VALUES TABLE"));
                self.condition_on(target, condition)?;
            }
            if is_by_name {
                return cursor
                    .is_at_query()
                    .then(|| self.insert_by_name(target, cursor.rest));
            }
        }
        cursor.is_at_query().then(|| self.query_tokens(cursor.rest))
    }

    /// The query's columns say which are written. If they are not known, any may be.
    fn insert_by_name(&mut self, target: Option<ObjectId>, query: &[Token]) {
        let result = self.query_result(query);
        let fields = result.iter().flat_map(|it| &it.fields);
        for field in fields.filter(|it| !it.name.is_empty()) {
            self.write_column(target, &Ident::with_quote('"', &*field.name));
        }
        if result.is_none_or(|it| {
            it.has_unknown_columns() || it.fields.iter().any(|field| field.name.is_empty())
        }) {
            self.write_rows(target);
        }
    }

    /// Snowflake's `INSERT ALL INTO a INTO b SELECT …`.
    fn insert_into_several(&mut self, mut cursor: Cursor) -> Option<()> {
        while cursor.is_at("INTO WHEN ELSE") {
            self.statements_in(cursor.until(|it| it.is_at("INTO")));
            cursor.skip();
            self.target_with_columns(&mut cursor)?;
            if cursor.eat("VALUES") {
                self.statements_in(cursor.group()?);
            }
        }
        cursor.is_at_query().then(|| self.query_tokens(cursor.rest))
    }

    /// Gives nothing if there is no name, and no id if it is not known.
    fn target_with_columns(&mut self, cursor: &mut Cursor) -> Option<Option<ObjectId>> {
        let target = self.write(Kind::Table, &cursor.name()?);
        let mut has_list = false;
        loop {
            let is_partition = cursor.eat("PARTITION");
            let Some(list) = (!cursor.is_at_query()).then(|| cursor.group()).flatten() else {
                break;
            };
            for mut item in list.split(Token::Comma) {
                self.write_column(target, item.name()?.first()?);
            }
            has_list |= !is_partition;
            cursor.eat_condition();
        }
        if !has_list && !{ *cursor }.eat("BY NAME") {
            self.write_rows(target);
        }
        Some(target)
    }

    /// Reads the columns of a table that an expression uses.
    pub fn condition_on(&mut self, table: Option<ObjectId>, condition: Cursor) -> Option<()> {
        let mut expr = parse(self.dialect, condition.rest, |parser| parser.parse_expr())?;
        let sources = table.map(|id| Source {
            qualifier: self.objects[id].name.parts.clone(),
            is_aliased: false,
            relation: self.tables[id].clone(),
        });
        self.within(Vec::from_iter(sources), |binder| binder.walk(&mut expr));
        Some(())
    }

    pub fn copy(&mut self, mut cursor: Cursor) -> Option<()> {
        cursor.eat("FILES");
        cursor.eat("INTO").then_some(())?;
        self.target_with_columns(&mut cursor)?;
        cursor.until(|it| it.is_at("FROM"));
        // Without FROM, Snowflake loads from the table's own stage.
        if !cursor.eat("FROM") {
            return Some(());
        }
        match cursor.group() {
            Some(query) => self.query_tokens(query.rest),
            None => self.read_whole(Kind::Table, &cursor.name()?),
        }
        Some(())
    }

    pub fn read_whole(&mut self, kind: Kind, name: &[Ident]) {
        let relation = self.read(kind, name);
        self.read_all(&relation);
    }

    /// `LOAD DATA INPATH 'path' INTO TABLE name`.
    pub fn load(&mut self, mut cursor: Cursor) -> Option<()> {
        cursor.until(|it| string(&it.rest[0]).is_some());
        self.read_whole(Kind::Path, &cursor.name()?);
        cursor.eat("OVERWRITE");
        cursor.eat("INTO TABLE").then_some(())?;
        self.target_with_columns(&mut cursor).map(drop)
    }

    /// `GET`, `PUT` and their like, which name a stage or a volume, and perhaps a local file.
    pub fn files(&mut self, verb: &str, mut cursor: Cursor) -> Option<()> {
        if cursor.is_at("DIAGNOSTICS STACKED") {
            return Some(());
        }
        let mut locations = Vec::new();
        while !cursor.is_empty() {
            match cursor.name() {
                Some(name) => {
                    locations.extend((name[0].quote_style == Some(LOCATION_QUOTE)).then_some(name))
                }
                None => cursor.skip(),
            }
        }
        let stage = locations.iter().find(|it| it[0].value.starts_with('@'));
        let location = stage.or(if verb == "PUT" {
            locations.last()
        } else {
            locations.first()
        })?;
        match verb {
            "GET" => self.read_whole(Kind::Path, location),
            "LIST" | "LS" => drop(self.object(Kind::Path, location)),
            _ => drop(self.write(Kind::Path, location)),
        }
        Some(())
    }
}

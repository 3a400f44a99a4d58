//! What an object's name in the text stands for.

use sqlparser::ast::Ident;

use crate::access::{Gap, Kind, Name};
use crate::binder::Binder;
use crate::cursor::{Cursor, LOCATION_QUOTE, is_among};
use crate::dialect::HOLE;
use crate::tokens::tokenize;

/// Spark reads files by names such as delta.`/path`.
const FILE_FORMATS: &str = "DELTA PARQUET CSV JSON ORC AVRO TEXT BINARYFILE XML ICEBERG";

impl Binder<'_> {
    /// Also gives how many of its parts were written.
    pub fn name(&mut self, kind: Kind, written: &[Ident]) -> Option<(Name, usize)> {
        let known = written.rsplit(|it| it.value.contains(HOLE)).next()?;
        let as_written = |kind, text: &str| {
            Some((
                Name {
                    kind,
                    parts: vec![text.to_owned()],
                },
                1,
            ))
        };
        if known.last().is_none_or(|it| it.value.trim().is_empty()) {
            self.gap(Gap::RunTime);
            return None;
        }
        match known {
            [only] if only.quote_style == Some(LOCATION_QUOTE) => {
                let Some(stage) = only.value.strip_prefix('@') else {
                    return as_written(Kind::Path, &only.value);
                };
                let stage = stage.split('/').next()?;
                if stage.contains(['~', '%']) {
                    return as_written(Kind::OwnStage, &format!("@{}", stage.to_uppercase()));
                }
                let name = self.name_in(stage)?;
                return self.name(Kind::Stage, &name);
            }
            [format, path] if is_among(&format.value, FILE_FORMATS) && path.value.contains('/') => {
                return as_written(Kind::Path, &path.value);
            }
            _ => {}
        }
        let mut parts: Vec<String> = known.iter().map(|it| self.dialect.fold(it)).collect();
        let whole = match kind {
            Kind::Database => 1,
            Kind::Schema => 2,
            _ => 3,
        };
        if known.len() == written.len() {
            if let (2, Some(schema)) = (whole - parts.len().min(whole), &self.session.schema) {
                parts.insert(0, schema.clone());
            }
            if let (1, Some(database)) = (whole - parts.len().min(whole), &self.session.database) {
                parts.insert(0, database.clone());
            }
        }
        // Snowflake's `database..table`.
        if let [_, schema, _] = &mut parts[..]
            && schema.is_empty()
        {
            *schema = "PUBLIC".to_owned();
        }
        Some((Name { kind, parts }, known.len()))
    }

    /// The table in `@%table` or `@schema.%table/path`.
    pub fn table_of_stage(&mut self, location: &str) -> Option<Name> {
        let stage = location.strip_prefix('@')?.split('/').next()?;
        let (namespace, table) = stage.split_once('%')?;
        let written = self.name_in(&format!("{namespace}{table}"))?;
        Some(self.name(Kind::Table, &written)?.0)
    }

    /// The name that a string holds.
    pub fn name_in(&mut self, text: &str) -> Option<Vec<Ident>> {
        let tokens = tokenize(self.dialect, text);
        let mut cursor = Cursor::new(&tokens);
        let name = cursor.name().filter(|_| cursor.is_empty());
        let name = name.filter(|it| it[0].quote_style != Some(LOCATION_QUOTE));
        if name.is_none() {
            self.gap(Gap::Scanned);
        }
        name
    }
}

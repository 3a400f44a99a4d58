//! The result of an `information_schema` query, as CSV or JSON: a row for each column or tag.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, bail, ensure};
use serde_json::Value;
use uam_native::{ListedTable, Technology};
use uam_registry::Entry;

use super::sheet::{self, MAX_LINES_ABOVE_HEADER};
use crate::files::csv::{self, Padding, Rows};

const NAME: [&str; 3] = ["table_catalog", "table_schema", "table_name"];

/// How exports write null.
const NULLS: [&str; 4] = ["null", "NULL", "\\N", "\\\\N"];

/// Cells by their headings, as [`key`] spells them.
type Row = HashMap<String, String>;

struct Tables {
    /// Of rows that name none.
    technology: Option<Technology>,
    by_name: BTreeMap<(Technology, [String; 3]), ListedTable>,
}

/// None if the text is no such result.
pub(super) fn read(
    text: &str,
    technology: Option<Technology>,
) -> anyhow::Result<Option<Vec<Entry>>> {
    let by_name = BTreeMap::new();
    let mut tables = Tables {
        technology,
        by_name,
    };
    let is_listing = match text.trim_start().starts_with(['{', '[']) {
        true => read_json(text, &mut tables)?,
        false => read_csv(text, &mut tables)?,
    };
    if !is_listing {
        return Ok(None);
    }
    ensure!(!tables.by_name.is_empty(), "it lists no table");
    let checked = |table: ListedTable| {
        let entry = Entry::DataSource(table.finish());
        let name = entry.title().to_owned();
        entry.checked().with_context(|| format!("{name:?}"))
    };
    let entries = tables.by_name.into_values().map(checked);
    entries.collect::<anyhow::Result<_>>().map(Some)
}

fn key(heading: &str) -> String {
    heading.trim().to_lowercase().replace([' ', '-'], "_")
}

/// An array of rows, or one row after another.
fn read_json(text: &str, tables: &mut Tables) -> anyhow::Result<bool> {
    let mut count = 0;
    for value in serde_json::Deserializer::from_str(text).into_iter() {
        let rows = match value? {
            Value::Array(rows) => rows,
            row => vec![row],
        };
        for row in rows {
            let cells = row.as_object().into_iter().flatten();
            let cell = |(heading, value): (&String, &Value)| match value {
                Value::String(text) => (key(heading), text.clone()),
                Value::Null => (key(heading), String::new()),
                other => (key(heading), other.to_string()),
            };
            let row: Row = cells.map(cell).collect();
            if count == 0 && !row.contains_key("table_name") {
                return Ok(false);
            }
            count += 1;
            ensure!(!row.is_empty(), "row {count} is not an object with cells");
            tables.add(&row).with_context(|| format!("row {count}"))?;
        }
    }
    Ok(true)
}

fn read_csv(text: &str, tables: &mut Tables) -> anyhow::Result<bool> {
    let is_header = |row: &[String]| {
        let has = |name| row.iter().any(|it| key(it) == name);
        has("table_name") && !has("object") && !has("user")
    };
    let bytes = text.as_bytes();
    let Some((offset, mut dialect, headings)) =
        csv::find_header(bytes, MAX_LINES_ABOVE_HEADER, is_header)
    else {
        return Ok(false);
    };
    let keys: Vec<_> = headings.iter().map(|it| key(it)).collect();
    for (place, heading) in keys.iter().enumerate().filter(|it| !it.1.is_empty()) {
        ensure!(
            !keys[..place].contains(heading),
            "the header has {heading:?} twice"
        );
    }
    let width = keys
        .iter()
        .rposition(|it| !it.is_empty())
        .map_or(0, |last| last + 1);
    dialect.padding = Padding::Any;
    let mut rows = Rows::new(bytes, dialect);
    rows.skip_bytes(offset)?;
    for row in rows {
        let row = row?;
        let line = row.line;
        if let Some(fault) = row.fault {
            bail!("line {line}: {fault}");
        }
        let as_headings = row.cells.iter().map(|cell| csv::heading(cell));
        if row.is_blank() || as_headings.eq(headings.iter().cloned()) {
            continue;
        }
        let cells = row
            .cells
            .iter()
            .map(|cell| String::from_utf8_lossy(cell).into_owned());
        let cells: Vec<_> = cells.collect();
        if row.ends_abruptly {
            eprintln!(
                "Line {line} has no line end. If the file was cut short, so is its last cell."
            );
        }
        let count = cells.len();
        ensure!(
            count >= width && cells[width..].iter().all(String::is_empty),
            "line {line}: it has {count} cells, and the header {width}"
        );
        let row = keys.iter().cloned().zip(cells).collect();
        tables.add(&row).with_context(|| format!("line {line}"))?;
    }
    Ok(true)
}

impl Tables {
    fn add(&mut self, row: &Row) -> anyhow::Result<()> {
        let cell = |heading: &str| {
            row.get(heading)
                .map(String::as_str)
                .filter(|it| !it.is_empty())
        };
        let value = |heading| cell(heading).filter(|it| !NULLS.contains(it));
        let technology = match (cell("technology"), self.technology) {
            (Some(name), given) => {
                let own = sheet::technology(name)?;
                ensure!(
                    given.is_none_or(|it| it == own),
                    "it is from {name}, unlike --technology"
                );
                own
            }
            (None, Some(technology)) => technology,
            (None, None) => bail!("nothing says which platform it is from: give --technology"),
        };
        let [catalog, schema, table] =
            NAME.map(|it| cell(it).with_context(|| format!("`{it}` is missing or empty")));
        let name = [catalog?, schema?, table?];
        ensure!(row.contains_key("column_name"), "`column_name` is missing");
        let position = value("ordinal_position").map(|text| {
            let digits = text.strip_suffix(".0").unwrap_or(text);
            let fault = || format!("`ordinal_position` must be a whole number, not {text:?}");
            digits.parse().with_context(fault)
        });
        let position = position.transpose()?;
        // Only a real column has a position, whatever its name.
        let column = match position {
            Some(_) => cell("column_name"),
            None => value("column_name"),
        };
        let table = self.by_name.entry((technology, name.map(str::to_owned)));
        let table = table.or_insert_with(|| ListedTable::new(technology, name));
        if let Some(column) = column {
            table.add_column(column, position);
        }
        match (value("tag_name"), value("tag_value")) {
            (Some(tag), text) => table.add_tag(column, tag, text),
            (None, Some(_)) => bail!("it has a `tag_value` but no `tag_name`"),
            (None, None) => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const RESULT: &str = "TECHNOLOGY,TABLE_CATALOG,TABLE_SCHEMA,TABLE_NAME,COLUMN_NAME,ORDINAL_POSITION,TAG_NAME,TAG_VALUE
snowflake,HR,PUBLIC,Base.Pay,salary,2,PII,pay
snowflake,HR,PUBLIC,Base.Pay,NULL,1,\\N,\\N
snowflake,HR,PUBLIC,Base.Pay,salary,2,OWNER,
snowflake,HR,PUBLIC,Base.Pay,null,null,TIER,gold
";

    fn tables(text: &str, technology: Option<Technology>) -> Value {
        json!(read(text, technology).unwrap().unwrap())
    }

    #[test]
    fn names_are_exact_and_columns_are_in_order_with_all_their_tags() {
        let found = tables(RESULT, None);
        assert_eq!(found[0]["object"], r#"HR.PUBLIC."Base.Pay""#);
        assert_eq!(found[0]["tags"], json!(["TIER=gold"]));
        let columns =
            json!([{"name": "NULL"}, {"name": "\"salary\"", "tags": ["OWNER", "PII=pay"]}]);
        assert_eq!(found[0]["columns"], columns);
        for other in [RESULT.replace(',', "\t"), RESULT.replace('\n', "\r\n")] {
            assert_eq!(tables(&other, None), found);
        }
    }

    #[test]
    fn spaces_are_part_of_a_name_only_inside_quotes() {
        let found = tables(&RESULT.replace("salary,2,PII", "\"salary \",3 , PII"), None);
        assert_eq!(
            found[0]["columns"][2],
            json!({"name": "\"salary \"", "tags": ["PII=pay"]})
        );
    }

    #[test]
    fn trinos_csv_and_json_give_the_same_tables() {
        let csv = r#""table_catalog","table_schema","table_name","column_name","data_type"
"hive","web","clicks","url","varchar"
"hive","web","clicks","at","decimal(10,2)"
"#;
        let row = |column| json!({"table_catalog": "hive", "table_schema": "web", "table_name": "clicks", "column_name": column});
        let (rows, trino) = ([row("url"), row("at")], Some(Technology::StarburstTrino));
        let found = tables(csv, trino);
        assert_eq!(
            found[0]["columns"],
            json!([{"name": "url"}, {"name": "at"}])
        );
        assert_eq!(tables(&json!(rows).to_string(), trino), found);
        assert_eq!(tables(&format!("{}\n{}\n", rows[0], rows[1]), trino), found);
    }

    #[test]
    fn what_cannot_be_read_is_refused_with_its_line() {
        for (text, cause) in [
            (
                RESULT.replace("TECHNOLOGY", "OTHER"),
                "line 2: nothing says which platform",
            ),
            (
                RESULT.replace("TABLE_SCHEMA", "OTHER"),
                "line 2: `table_schema` is missing",
            ),
            (
                RESULT.replace(",1,", ",one,"),
                "line 3: `ordinal_position` must be",
            ),
            (
                format!("{RESULT}snowflake,HR,PUB"),
                "line 6: it has 3 cells",
            ),
            (
                RESULT.replace("PII", ""),
                "line 2: it has a `tag_value` but",
            ),
            (RESULT.lines().take(1).collect(), "it lists no table"),
        ] {
            let said = format!("{:#}", read(&text, None).unwrap_err());
            assert!(said.starts_with(cause), "{said}");
        }
    }
}

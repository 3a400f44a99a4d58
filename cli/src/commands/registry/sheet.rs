//! Registry entries in CSV: a row for each table or column, or a row for each user.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry::{Occupied, Vacant};

use anyhow::{Context, bail};
use csv::{ReaderBuilder, StringRecord, Trim};
use uam_registry::Entry;
use uam_sources::{Account, DataSource, RegisteredColumn, Sensitivity, Technology, User};

const SOURCE_HEADINGS: [&str; 6] = [
    "technology",
    "object",
    "column",
    "name",
    "tags",
    "sensitivity",
];
const USER_HEADINGS: [&str; 6] = ["user", "name", "snowflake", "databricks", "trino", "groups"];
const ATTRIBUTE: &str = "attribute:";

/// How far down a title and blank rows may push the header.
const MAX_ROWS_ABOVE_HEADER: usize = 20;

struct Row<'a> {
    headings: &'a StringRecord,
    cells: StringRecord,
}

pub(super) fn read(text: &str) -> anyhow::Result<Vec<Entry>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let delimiters = [b',', b';', b'\t', b'|'].into_iter();
    let (headings, records) = delimiters
        .filter_map(|it| from_header(&text, it))
        .next()
        .context(
            "it is neither JSON nor CSV whose header has `technology` and `object`, or `user`",
        )?;
    let is_of_users = has(&headings, "user");
    check_headings(&headings, is_of_users)?;
    let mut entries = Vec::new();
    let mut places = BTreeMap::new();
    for cells in records {
        let (cells, headings) = (cells?, &headings);
        if cells.iter().all(str::is_empty) || cells == *headings {
            continue;
        }
        let line = line_of(&cells, &text);
        let added = Row { headings, cells }
            .entry(is_of_users)
            .and_then(|entry| {
                match places.entry(entry.id().to_owned()) {
                    Occupied(place) => return merge(&mut entries[*place.get()], entry),
                    Vacant(place) => place.insert(entries.len()),
                };
                entries.push(entry);
                Ok(())
            });
        added.with_context(|| format!("line {}", line()))?;
    }
    let check = |entry: Entry| {
        let name = match &entry {
            Entry::DataSource(source) => source.object.clone(),
            Entry::User(user) => user.id.clone(),
        };
        entry.checked().with_context(|| format!("{name:?}"))
    };
    entries.into_iter().map(check).collect()
}

/// A record's position is before the blank lines that precede it.
fn line_of<'a>(cells: &StringRecord, text: &'a str) -> impl Fn() -> usize + use<'a> {
    let (line, byte) = cells
        .position()
        .map_or((0, 0), |it| (it.line() as usize, it.byte() as usize));
    move || {
        line + text
            .bytes()
            .skip(byte)
            .take_while(|it| *it == b'\n')
            .count()
    }
}

fn has(headings: &StringRecord, name: &str) -> bool {
    headings.iter().any(|it| it.eq_ignore_ascii_case(name))
}

fn from_header(
    text: &str,
    delimiter: u8,
) -> Option<(StringRecord, csv::StringRecordsIntoIter<&[u8]>)> {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All);
    let mut records = builder.from_reader(text.as_bytes()).into_records();
    let is_header =
        |row: &StringRecord| has(row, "user") || (has(row, "technology") && has(row, "object"));
    let header = records
        .by_ref()
        .take(MAX_ROWS_ABOVE_HEADER)
        .flatten()
        .find(is_header)?;
    Some((header, records))
}

fn attribute_name(heading: &str) -> Option<&str> {
    let (prefix, name) = heading.split_at_checked(ATTRIBUTE.len())?;
    prefix.eq_ignore_ascii_case(ATTRIBUTE).then(|| name.trim())
}

/// A misspelt heading would otherwise lose its column's values.
fn check_headings(headings: &StringRecord, is_of_users: bool) -> anyhow::Result<()> {
    let known = if is_of_users {
        USER_HEADINGS
    } else {
        SOURCE_HEADINGS
    };
    for (place, heading) in headings.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
        let is_same = |other: &str| other.eq_ignore_ascii_case(heading);
        if !(known.into_iter().any(is_same) || is_of_users && attribute_name(heading).is_some()) {
            let more = if is_of_users { ", attribute:NAME" } else { "" };
            bail!(
                "the header has {heading:?}, which is none of: {}{more}",
                known.join(", ")
            );
        }
        if headings.iter().take(place).any(is_same) {
            bail!("the header has {heading:?} twice");
        }
    }
    Ok(())
}

impl Row<'_> {
    fn text(&self, name: &str) -> Option<&str> {
        let place = self
            .headings
            .iter()
            .position(|it| it.eq_ignore_ascii_case(name))?;
        self.cells.get(place).filter(|it| !it.is_empty())
    }

    fn required(&self, name: &str) -> anyhow::Result<&str> {
        self.text(name)
            .with_context(|| format!("`{name}` is empty"))
    }

    fn list(&self, name: &str) -> Vec<String> {
        let items = self
            .text(name)
            .unwrap_or_default()
            .split([',', ';', '\n'])
            .map(str::trim);
        items
            .filter(|it| !it.is_empty())
            .map(str::to_owned)
            .collect()
    }

    fn entry(&self, is_user: bool) -> anyhow::Result<Entry> {
        let has_no_heading = |place| self.headings.get(place).is_none_or(str::is_empty);
        let mut cells = self.cells.iter().enumerate();
        if let Some((_, cell)) = cells.find(|(place, it)| !it.is_empty() && has_no_heading(*place))
        {
            bail!("{cell:?} is under no heading; put quotes round a cell that holds a list");
        }
        let entry = if is_user {
            self.user()?
        } else {
            self.data_source()?
        };
        Ok(entry.checked()?)
    }

    fn data_source(&self) -> anyhow::Result<Entry> {
        let mut source = DataSource {
            id: String::new(),
            technology: technology(self.required("technology")?)?,
            object: self.required("object")?.to_owned(),
            name: self.text("name").map(str::to_owned),
            tags: self.list("tags"),
            sensitivity: self.text("sensitivity").map(sensitivity).transpose()?,
            columns: Vec::new(),
            policies: Vec::new(),
        };
        if let Some(name) = self.text("column") {
            source.columns.push(RegisteredColumn {
                name: name.to_owned(),
                tags: std::mem::take(&mut source.tags),
                sensitivity: source.sensitivity.take(),
            });
        }
        Ok(Entry::DataSource(source))
    }

    fn user(&self) -> anyhow::Result<Entry> {
        let mut accounts = Vec::new();
        for platform in ["snowflake", "databricks", "trino"] {
            let technology = technology(platform)?;
            let usernames = self.list(platform).into_iter();
            accounts.extend(usernames.map(|username| Account {
                technology,
                username,
            }));
        }
        let attribute = |heading| Some((attribute_name(heading)?.to_owned(), self.list(heading)));
        let attributes = self.headings.iter().filter_map(attribute);
        Ok(Entry::User(User {
            id: self.required("user")?.to_owned(),
            name: self.text("name").map(str::to_owned),
            accounts,
            groups: self.list("groups"),
            attributes: attributes
                .filter(|(_, values)| !values.is_empty())
                .collect(),
        }))
    }
}

/// Adds a further row to its table.
fn merge(known: &mut Entry, row: Entry) -> anyhow::Result<()> {
    let (Entry::DataSource(known), Entry::DataSource(row)) = (known, row) else {
        bail!("this user is on an earlier line too");
    };
    known.name = agreed("name", known.name.take(), row.name)?;
    known.sensitivity = agreed("sensitivity", known.sensitivity, row.sensitivity)?;
    known.columns.extend(row.columns);
    for tag in row.tags {
        if !known.tags.contains(&tag) {
            known.tags.push(tag);
        }
    }
    Ok(())
}

fn agreed<T: PartialEq>(
    name: &str,
    earlier: Option<T>,
    later: Option<T>,
) -> anyhow::Result<Option<T>> {
    if earlier.is_some() && later.is_some() && earlier != later {
        bail!("an earlier line gives this table another `{name}`");
    }
    Ok(earlier.or(later))
}

fn letters(text: &str) -> String {
    text.to_lowercase().replace([' ', '_', '-', '(', ')'], "")
}

pub(super) fn technology(text: &str) -> anyhow::Result<Technology> {
    match letters(text).as_str() {
        "snowflake" => Ok(Technology::Snowflake),
        "databricks" => Ok(Technology::Databricks),
        "trino" | "starburst" | "starbursttrino" => Ok(Technology::StarburstTrino),
        _ => bail!("the platform must be snowflake, databricks or trino, not {text:?}"),
    }
}

fn sensitivity(text: &str) -> anyhow::Result<Sensitivity> {
    match letters(text).as_str() {
        "nonsensitive" => Ok(Sensitivity::Nonsensitive),
        "indeterminate" => Ok(Sensitivity::Indeterminate),
        "sensitive" => Ok(Sensitivity::Sensitive),
        "highlysensitive" => Ok(Sensitivity::HighlySensitive),
        _ => bail!(
            "`sensitivity` must be nonsensitive, indeterminate, sensitive or highly sensitive, not {text:?}"
        ),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::read;

    const SOURCES: &str = "technology,object,column,name,tags,sensitivity\n\
        snowflake,hr.public.pay,,Pay,\"HR, Finance\",\n\
        Snowflake,HR.PUBLIC.PAY,salary,,PII,Highly sensitive\n";

    fn fault(text: &str) -> String {
        format!("{:#}", read(text).unwrap_err())
    }

    #[test]
    fn a_tables_rows_become_one_entry() {
        let entries = json!(read(SOURCES).unwrap());
        assert_eq!(entries.as_array().unwrap().len(), 1);
        assert_eq!(entries[0]["tags"], json!(["HR", "Finance"]));
        let column = json!({"name": "salary", "tags": ["PII"], "sensitivity": "HIGHLY_SENSITIVE"});
        assert_eq!(entries[0]["columns"], json!([column]));
    }

    #[test]
    fn a_user_has_accounts_and_attributes() {
        let users = "Staff list\n\nUser;Trino;Groups;Attribute: Region\nada;ada;a,b;EU\n";
        let expected = json!([{
            "id": "ada", "accounts": [{"technology": "STARBURST_TRINO", "username": "ada"}],
            "groups": ["a", "b"], "attributes": {"Region": ["EU"]},
        }]);
        assert_eq!(json!(read(users).unwrap()), expected);
    }

    #[test]
    fn spreadsheets_ways_of_saving_change_nothing() {
        for text in [
            SOURCES.replace(',', ";"),
            SOURCES.replace('\n', "\r\n"),
            SOURCES.replace('\n', "\r"),
            SOURCES.replace('\n', ",,\n,,,\n"),
            format!("sep=,\nCatalogue,,\n{SOURCES}"),
        ] {
            assert_eq!(read(&text).unwrap(), read(SOURCES).unwrap(), "{text}");
        }
    }

    #[test]
    fn a_fault_names_its_place() {
        assert!(fault(&SOURCES.replace("tags", "tag")).starts_with(r#"the header has "tag""#));
        assert!(
            fault(&format!("{SOURCES}\n\noracle,a.b.c\n"))
                .starts_with("line 6: the platform must be")
        );
        assert!(
            fault(&format!("{SOURCES}trino,a.b.c,,,x,,y\n"))
                .starts_with(r#"line 4: "y" is under no heading"#)
        );
        assert!(
            fault(&format!("{SOURCES}snowflake,hr.public.pay,SALARY\n"))
                .contains("repeats the column")
        );
    }
}

//! Registry entries in CSV: a row for each table or column, or a row for each user.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry::{Occupied, Vacant};

use anyhow::{Context, bail};
use uam_native::{Account, DataSource, RegisteredColumn, Sensitivity, Technology, User};
use uam_registry::Entry;

use crate::files::csv::{self, Padding, Rows};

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
pub(super) const MAX_LINES_ABOVE_HEADER: usize = 40;

struct Row<'a> {
    headings: &'a [String],
    cells: Vec<String>,
}

pub(super) fn read(text: &str) -> anyhow::Result<Vec<Entry>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let is_header =
        |row: &[String]| has(row, "user") || (has(row, "technology") && has(row, "object"));
    let (offset, mut dialect, headings) =
        csv::find_header(text.as_bytes(), MAX_LINES_ABOVE_HEADER, is_header).context(
            "it is neither JSON nor CSV whose header has `technology` and `object`, or `user`, or `table_name`",
        )?;
    dialect.padding = Padding::Any;
    let mut rows = Rows::new(text.as_bytes(), dialect);
    rows.skip_bytes(offset)?;
    let is_of_users = has(&headings, "user");
    check_headings(&headings, is_of_users)?;
    let mut entries = Vec::new();
    let mut places = BTreeMap::new();
    for row in rows {
        let (row, headings) = (row?, &headings);
        let line = row.line;
        if let Some(fault) = row.fault {
            bail!("line {line}: {fault}");
        }
        let cells: Vec<String> = row.cells.iter().map(|cell| csv::heading(cell)).collect();
        if row.is_blank() || cells == *headings {
            continue;
        }
        // People leave out empty cells at the end of a row, so only here is a short one suspect.
        if row.ends_abruptly && headings.iter().skip(cells.len()).any(|it| !it.is_empty()) {
            bail!("line {line}: the file ends in the middle of this row, as if cut short");
        }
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
        added.with_context(|| format!("line {line}"))?;
    }
    let check = |entry: Entry| {
        let name = entry.title().to_owned();
        entry.checked().with_context(|| format!("{name:?}"))
    };
    entries.into_iter().map(check).collect()
}

fn has(headings: &[String], name: &str) -> bool {
    headings.iter().any(|it| it.eq_ignore_ascii_case(name))
}

fn attribute_name(heading: &str) -> Option<&str> {
    let (prefix, name) = heading.split_at_checked(ATTRIBUTE.len())?;
    prefix.eq_ignore_ascii_case(ATTRIBUTE).then(|| name.trim())
}

/// Other columns are passed over, unless one looks like a misspelling, whose values would be lost.
fn check_headings(headings: &[String], is_of_users: bool) -> anyhow::Result<()> {
    let known = if is_of_users {
        USER_HEADINGS
    } else {
        SOURCE_HEADINGS
    };
    for (place, heading) in headings.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
        let is_same = |other: &str| other.eq_ignore_ascii_case(heading);
        if headings.iter().take(place).any(|it| is_same(it)) {
            bail!("the header has {heading:?} twice");
        }
        if known.into_iter().any(is_same) || is_of_users && attribute_name(heading).is_some() {
            continue;
        }
        let lower = heading.to_lowercase();
        let is_like = |name: &&str| lower.starts_with(&name[..3]) || lower.contains(name);
        if let Some(meant) = known.into_iter().chain(["attribute:NAME"]).find(is_like) {
            bail!("the header has {heading:?}: name it `{meant}`, or remove that column");
        }
        eprintln!("Passing over the column {heading:?}.");
    }
    Ok(())
}

impl Row<'_> {
    fn text(&self, name: &str) -> Option<&str> {
        let place = self
            .headings
            .iter()
            .position(|it| it.eq_ignore_ascii_case(name))?;
        let cell = self.cells.get(place)?;
        (!cell.is_empty()).then_some(cell)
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
        let has_no_heading = |place: usize| self.headings.get(place).is_none_or(String::is_empty);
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
        let technology = technology(self.required("technology")?)?;
        let mut source = DataSource {
            name: self.text("name").map(str::to_owned),
            tags: self.list("tags"),
            sensitivity: self.text("sensitivity").map(sensitivity).transpose()?,
            ..DataSource::new(technology, self.required("object")?.to_owned())
        };
        if let Some(name) = self.text("column") {
            source.columns.push(RegisteredColumn {
                name: name.to_owned(),
                tags: std::mem::take(&mut source.tags),
                sensitivity: source.sensitivity.take(),
                ..RegisteredColumn::default()
            });
        }
        Ok(Entry::DataSource(source))
    }

    fn user(&self) -> anyhow::Result<Entry> {
        // A footer or a stray line would otherwise be registered.
        if self.cells.iter().filter(|it| !it.is_empty()).count() == 1 {
            bail!(
                "{:?} has no account or other detail",
                self.required("user")?
            );
        }
        let mut accounts = Vec::new();
        for platform in ["snowflake", "databricks", "trino"] {
            let technology = technology(platform)?;
            let usernames = self.list(platform).into_iter();
            accounts.extend(usernames.map(|username| Account {
                technology,
                username,
            }));
        }
        let attribute =
            |heading: &String| Some((attribute_name(heading)?.to_owned(), self.list(heading)));
        let attributes = self.headings.iter().filter_map(attribute);
        Ok(Entry::User(User {
            id: self.required("user")?.to_owned(),
            name: self.text("name").map(str::to_owned),
            accounts,
            groups: self.list("groups"),
            attributes: attributes
                .filter(|(_, values)| !values.is_empty())
                .collect(),
            ..User::default()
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

pub(super) fn sensitivity(text: &str) -> anyhow::Result<Sensitivity> {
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
mod tests;

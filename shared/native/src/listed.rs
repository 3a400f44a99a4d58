//! Registry entries for the tables and users that a platform lists.
//!
//! A platform gives names as it stores them, and an entry holds them as SQL writes them.

use std::collections::{BTreeMap, BTreeSet};

use crate::entry::{Account, DataSource, RegisteredColumn, User};
use crate::name::{Technology, composed};
use crate::outcome::Rejection;
use crate::record::parse;

/// From the widest to the narrowest, which overrides them.
const CONTAINERS: [&str; 2] = ["DATABASE", "SCHEMA"];

/// Gathers a table's columns and tags, in any order and any number of times.
pub struct ListedTable {
    source: DataSource,
    /// By stored name.
    columns: BTreeMap<String, ListedColumn>,
    tags: BTreeSet<String>,
}

struct ListedColumn {
    /// The platform's own position, and then the order of arrival.
    place: (u64, usize),
    tags: BTreeSet<String>,
}

impl ListedTable {
    pub fn new(technology: Technology, name: [&str; 3]) -> Self {
        let parts = name.map(|part| technology.fold(part, true));
        let mut source = DataSource::new(technology, technology.join(&parts));
        source.id = source.id_by_name();
        Self {
            source,
            columns: BTreeMap::new(),
            tags: BTreeSet::new(),
        }
    }

    pub fn add_column(&mut self, name: &str, position: Option<u64>) {
        let place = (position.unwrap_or(u64::MAX), self.columns.len());
        let tags = BTreeSet::new();
        let column = self.columns.entry(self.stored(name));
        column.or_insert(ListedColumn { place, tags });
    }

    /// Tags the table, or one of the columns that have been added.
    pub fn add_tag(&mut self, column: Option<&str>, name: &str, value: Option<&str>) {
        let tags = match column.map(|column| self.stored(column)) {
            None => Some(&mut self.tags),
            Some(column) => self.columns.get_mut(&column).map(|it| &mut it.tags),
        };
        if let Some(tags) = tags {
            tags.insert(value.map_or_else(|| name.to_owned(), |it| format!("{name}={it}")));
        }
    }

    pub fn finish(self) -> DataSource {
        let technology = self.source.technology;
        let mut columns = Vec::from_iter(self.columns);
        columns.sort_by_key(|(_, column)| column.place);
        let written = |(name, column): (String, ListedColumn)| RegisteredColumn {
            name: technology.join(&[name]),
            tags: column.tags.into_iter().collect(),
            ..RegisteredColumn::default()
        };
        DataSource {
            tags: self.tags.into_iter().collect(),
            columns: columns.into_iter().map(written).collect(),
            ..self.source
        }
    }

    fn stored(&self, column: &str) -> String {
        composed(&self.source.technology.fold(column, true))
    }
}

/// Reads a row of a collector's `catalog` stream.
pub fn read_table(technology: Technology, json: &str) -> Result<DataSource, Rejection> {
    let row = parse(json)?;
    let part = |key| row.verbatim(key).ok_or_else(|| Rejection::missing(key));
    let name = [
        part("table_catalog")?,
        part("table_schema")?,
        part("table_name")?,
    ];
    for key in ["table_columns", "tags"] {
        if row.is_broken_json(key) {
            let found = row.text(key).unwrap_or_default();
            return Err(Rejection::invalid(key, "JSON", &found));
        }
    }
    let mut table = ListedTable::new(technology, [&name[0], &name[1], &name[2]]);
    for column in row.objects("table_columns") {
        if let Some(name) = column.verbatim("column_name") {
            table.add_column(&name, column.count("ordinal_position"));
        }
    }
    // Snowflake's tags are inherited, and its view lists only where each was set.
    let mut of_table = BTreeMap::new();
    for tag in row.objects("tags") {
        let Some(name) = tag.verbatim("tag_name") else {
            continue;
        };
        let value = tag.verbatim("tag_value");
        if let Some(column) = tag.verbatim("column_name") {
            table.add_tag(Some(&column), &name, value.as_deref());
            continue;
        }
        let domain = tag.text("domain").unwrap_or_default();
        let depth = CONTAINERS.iter().position(|it| *it == domain);
        let setting = (depth.unwrap_or(CONTAINERS.len()), value);
        let home = (tag.verbatim("tag_database"), tag.verbatim("tag_schema"));
        let nearest = of_table.entry((name, home)).or_insert(setting.clone());
        *nearest = setting.max(nearest.clone());
    }
    for ((name, _), (_, value)) in of_table {
        table.add_tag(None, &name, value.as_deref());
    }
    Ok(table.finish())
}

/// Reads a row of a collector's `users` stream. The `id` is the platform's name for the user.
pub fn read_user(technology: Technology, json: &str) -> Result<User, Rejection> {
    let row = parse(json)?;
    let id = row.verbatim("name");
    let id = id.ok_or_else(|| Rejection::missing("name"))?;
    let username = match technology {
        Technology::Snowflake => technology.join(std::slice::from_ref(&id)),
        Technology::Databricks | Technology::StarburstTrino => id.clone(),
    };
    let groups = row.objects("memberships").into_iter();
    let groups: BTreeSet<_> = groups.filter_map(|it| it.verbatim("name")).collect();
    let attributes = ["email", "type", "disabled"].into_iter().filter_map(|key| {
        let value = row.text(key).filter(|it| it != "false")?;
        Some((key.to_owned(), vec![value]))
    });
    Ok(User {
        id,
        name: row.text("display_name"),
        accounts: vec![Account {
            technology,
            username,
        }],
        groups: groups.into_iter().collect(),
        attributes: attributes.collect(),
        ..User::default()
    })
}

//! The tables and files that a run read and wrote.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::json::Fields;
use crate::name::Technology::Databricks;
use crate::object::Object;

/// By namespace and then name, which is how column lineage and later events refer to them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Datasets(BTreeMap<String, BTreeMap<String, Dataset>>);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Dataset {
    /// Spark names a dataset by its location, and gives the table's name as a link.
    table: Option<String>,
    catalog: Option<String>,
    /// The columns that are known, if it was read at all.
    read: Option<BTreeSet<String>>,
    written: Option<BTreeSet<String>>,
    rows_written: Option<u64>,
}

impl Datasets {
    pub fn of(event: &Fields) -> Self {
        let mut datasets = Self::default();
        for input in event.objects("inputs") {
            datasets.add_read(&input, None);
        }
        for output in event.objects("outputs") {
            let facets = output.object("facets");
            let lineage = facets.object("columnLineage");
            // The schema facet is not used: it lists every column, read or not.
            let columns = lineage.object("fields");
            if let Some(dataset) = datasets.register(&output) {
                let names = columns.keys().filter(|name| !name.trim().is_empty());
                let written = dataset.written.get_or_insert_default();
                written.extend(names.map(str::to_owned));
                let facets = output.object("outputFacets");
                let rows = facets.object("outputStatistics").count("rowCount");
                dataset.rows_written = dataset.rows_written.max(rows);
            }
            let mut add_sources = |holder: &Fields, key| {
                for source in holder.objects(key) {
                    datasets.add_read(&source, source.verbatim("field"));
                }
            };
            columns
                .values()
                .for_each(|it| add_sources(&it, "inputFields"));
            add_sources(&lineage, "dataset");
        }
        datasets
    }

    fn add_read(&mut self, reference: &Fields, column: Option<String>) {
        if let Some(dataset) = self.register(reference) {
            dataset.read.get_or_insert_default().extend(column);
        }
    }

    fn register(&mut self, reference: &Fields) -> Option<&mut Dataset> {
        let name = reference.text("name")?;
        let namespace = reference.text("namespace").unwrap_or_default();
        let dataset = self
            .0
            .entry(namespace)
            .or_default()
            .entry(name)
            .or_default();
        let facets = reference.object("facets");
        dataset.table = linked_table(&facets).or(dataset.table.take());
        // Spark calls its own metastore so, whose tables are known by two parts.
        let catalog = facets.object("catalog").text("name");
        let catalog = catalog.filter(|name| name != "spark_catalog" && name != "default");
        dataset.catalog = catalog.or(dataset.catalog.take());
        Some(dataset)
    }

    /// True if `other` told of more than row counts.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let mut has_grown = false;
        for (namespace, datasets) in &other.0 {
            let known = self.0.entry(namespace.clone()).or_default();
            for (name, other) in datasets {
                let known = known.entry(name.clone()).or_default();
                let before = known.size();
                known.table = known.table.take().or_else(|| other.table.clone());
                known.catalog = known.catalog.take().or_else(|| other.catalog.clone());
                for (known, other) in [
                    (&mut known.read, &other.read),
                    (&mut known.written, &other.written),
                ] {
                    if let Some(columns) = other {
                        known
                            .get_or_insert_default()
                            .extend(columns.iter().cloned());
                    }
                }
                known.rows_written = known.rows_written.max(other.rows_written);
                has_grown |= known.size() > before;
            }
        }
        has_grown
    }

    /// Keeps the datasets whose names fit in about `bytes`, and then the columns that do.
    pub fn cut(&mut self, mut bytes: usize) {
        let mut fits = |length: usize| bytes.checked_sub(length).map(|left| bytes = left).is_some();
        self.0.retain(|namespace, datasets| {
            datasets.retain(|name, dataset| {
                let names = [&dataset.table, &dataset.catalog].into_iter().flatten();
                fits(
                    100 + names
                        .chain([namespace, name])
                        .map(String::len)
                        .sum::<usize>(),
                )
            });
            !datasets.is_empty()
        });
        for dataset in self.0.values_mut().flat_map(BTreeMap::values_mut) {
            for columns in [&mut dataset.read, &mut dataset.written]
                .into_iter()
                .flatten()
            {
                columns.retain(|name| fits(name.len() + 3));
            }
        }
    }

    fn all(&self) -> impl Iterator<Item = (&str, &str, &Dataset)> {
        self.0.iter().flat_map(|(namespace, datasets)| {
            let datasets = datasets.iter();
            datasets.map(move |(name, dataset)| (&**namespace, &**name, dataset))
        })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_inputs(&self) -> bool {
        self.all().any(|(.., dataset)| dataset.read.is_some())
    }

    pub fn rows_written(&self) -> Option<u64> {
        let counts = self.all().filter_map(|(.., dataset)| dataset.rows_written);
        counts.reduce(u64::saturating_add)
    }

    /// One for each use of a dataset. With `in_catalogs`, a name of two parts is completed by the
    /// dataset's catalog facet.
    pub fn objects(&self, in_catalogs: bool) -> impl Iterator<Item = Object> {
        self.all().flat_map(move |(namespace, name, dataset)| {
            let uses = [(&dataset.written, true), (&dataset.read, false)];
            uses.into_iter().filter_map(move |(columns, is_modified)| {
                let mut object = dataset.object(namespace, name, in_catalogs);
                object.is_modified = is_modified;
                for column in columns.as_ref()? {
                    object.add_column(Databricks, column.clone());
                }
                Some(object)
            })
        })
    }

    /// What was read, without columns.
    pub fn inputs(&self) -> impl Iterator<Item = Object> {
        let inputs = self.all().filter(|(.., dataset)| dataset.read.is_some());
        inputs.map(|(namespace, name, dataset)| dataset.object(namespace, name, true))
    }
}

impl Dataset {
    /// How many facts it holds.
    fn size(&self) -> usize {
        let names = [&self.table, &self.catalog].into_iter().flatten().count();
        let uses = [&self.read, &self.written].into_iter().flatten();
        names + uses.map(|columns| 1 + columns.len()).sum::<usize>()
    }

    fn object(&self, namespace: &str, name: &str, in_catalogs: bool) -> Object {
        let object = match &self.table {
            Some(name) => table(name),
            None => object_of(namespace, name),
        };
        match (&self.catalog, &object.parts[..]) {
            (Some(catalog), [schema, name]) if in_catalogs => {
                let parts = [Databricks.fold(catalog, true), schema.clone(), name.clone()];
                table(&Databricks.join(&parts))
            }
            _ => object,
        }
    }
}

fn linked_table(facets: &Fields) -> Option<String> {
    let links = facets.object("symlinks");
    let identifiers = links.objects("identifiers");
    let is_table = |link: &&Fields| link.text("type").as_deref() == Some("TABLE");
    let name = identifiers.iter().find(is_table)?.text("name")?;
    Some(match name.strip_prefix("table/") {
        Some(glue_name) => glue_name.replace('/', "."),
        None => name,
    })
}

fn table(name: &str) -> Object {
    let mut object = Object::named(Databricks, name);
    object.kind.get_or_insert_with(|| "TABLE".to_owned());
    object
}

fn object_of(namespace: &str, name: &str) -> Object {
    let scheme = namespace.split_once(':').map(|(scheme, _)| scheme);
    let is_catalog = matches!(scheme, None | Some("databricks" | "unitycatalog" | "hive"));
    if is_catalog && !name.contains('/') {
        return table(name);
    }
    let path = name.trim_start_matches('/');
    let mut object = Object::location(&match scheme {
        Some(_) => format!("{}/{path}", namespace.trim_end_matches('/')),
        None if namespace.is_empty() => name.to_owned(),
        None => format!("{namespace}:/{path}"),
    });
    if !name.contains('/') {
        // A table in another system, or a file at the top of a bucket: the event does not say.
        object.kind = None;
    }
    object
}

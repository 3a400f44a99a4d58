//! The model-labelled records in `query-faults`, in the folder that `UAM_CORPUS` names.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use uam_sources::{DataSource, Entries, Source};

use crate::support::*;

fn read(name: &str) -> String {
    let folder = std::env::var("UAM_CORPUS").expect("UAM_CORPUS names the corpus");
    std::fs::read_to_string(format!("{folder}/query-faults/{name}")).expect("the file")
}

fn entries() -> Entries {
    let (sheet, mut tables) = (
        read("registry.csv").to_uppercase(),
        BTreeMap::<_, Vec<_>>::new(),
    );
    for line in sheet.lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let column = json!({"name": cells[2], "sensitivity": cells[3].replace(' ', "_")});
        tables
            .entry((cells[0].replace("TRINO", "STARBURST_TRINO"), cells[1]))
            .or_default()
            .push(column);
    }
    let mut entries = Entries::default();
    for ((technology, object), columns) in tables {
        let entry = json!({"technology": technology, "object": object, "columns": columns});
        let entry: DataSource = serde_json::from_value(entry).expect("an entry");
        entries.add_data_source(entry.checked().expect("a sound entry"));
    }
    entries
}

fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

/// `NAME[write](COLUMNS)` for each object. Without the parenthesis, columns are not judged.
fn has_objects(found: &[Value], label: &str) -> bool {
    let label = label.replace("the stage", "@").replace("at least ", "+");
    let expected: Vec<&str> = label.split(' ').filter(|it| *it != "none").collect();
    let is_there = |word: &&str| {
        let (head, columns) = word
            .strip_suffix(')')
            .and_then(|it| it.split_once('('))
            .map_or((*word, None), |it| (it.0, Some(it.1)));
        let name = head.trim_end_matches("[write]");
        found.iter().any(|object| {
            let names = BTreeSet::from_iter(
                list(&object["columns"])
                    .iter()
                    .filter_map(|it| it["name"].as_str()),
            );
            let has_columns = columns.is_none_or(|columns| match columns.strip_prefix('+') {
                Some(one) => names.contains(one),
                None => names == columns.split(',').filter(|it| !it.is_empty()).collect(),
            });
            (object["name"] == name || (name == "@" && object["type"] == "STAGE"))
                && (object["modified"] == true) == (name != head)
                && has_columns
        })
    };
    found.len() == expected.len() && expected.iter().all(is_there)
}

/// One clause of a label. Gives nothing for a remark.
fn holds(event: &Value, clause: &str) -> Option<bool> {
    let payload = &event["auditPayload"];
    let objects = list(&payload["objectsAccessed"]);
    let column = |name: &str| {
        let mut columns = objects.iter().flat_map(|it| list(&it["columns"]));
        columns
            .find(|it| it["name"] == name)
            .unwrap_or(&Value::Null)
    };
    let is_refused = |table: &str| {
        objects
            .iter()
            .any(|it| it["name"] == format!("corp.hr.{table}") && it["refused"] == true)
    };
    Some(match clause.split(' ').collect::<Vec<_>>()[..] {
        [
            status @ ("SUCCESS" | "FAILURE" | "UNAUTHORIZED"),
            ref rest @ ..,
        ] => event["actionStatus"] == status && holds(event, &rest.join(" ")) != Some(false),
        ["objects:", ref label @ ..] => has_objects(objects, &label.join(" ")),
        ["score", score] => payload["securityProfile"]["sensitivity"]["score"] == score,
        [name, "written", ..] => objects
            .iter()
            .any(|it| it["name"] == name && it["modified"] == true),
        [read, "marked", "read,", written, ..] => {
            let uses = |name| {
                [
                    column(name)["read"] == true,
                    column(name)["modified"] == true,
                ]
            };
            uses(read) == [true, false] && uses(written) == [false, true]
        }
        [name, "as", "inferred"] => column(name)["inferred"] == true,
        [table, "marked", "as", "the", "refused", ..] => {
            is_refused(table) && objects.iter().filter(|it| it["refused"] == true).count() == 1
        }
        ["actor", "names", "mira,", ..] => event["actor"]["id"] == "mira",
        [first, ..] if first.starts_with("actor.impersonatedBy=") => {
            first.split('=').nth(1) == event["actor"]["impersonatedBy"].as_str()
        }
        ["linked", ..] => objects[0]["datasourceId"].is_string(),
        [first, ..] if first.starts_with("truncated=true") => {
            payload["truncated"] == true && payload["incomplete"] == true
        }
        _ => return None,
    })
}

/// OpenLineage's cases need a run's state, and those in CSV a file's reader.
#[test]
#[ignore = "needs UAM_CORPUS"]
fn corpus_query_faults() {
    let (entries, cases) = (entries(), read("cases.tsv"));
    let (mut count, mut wrong) = (0, Vec::new());
    for line in cases.lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let source = match cells[1] {
            _ if cells[0].ends_with(".csv") => continue,
            "snowflake" => Source::Snowflake,
            "databricks" => Source::Databricks,
            "trino" => Source::Trino,
            _ => continue,
        };
        let event = parsed(stored(source, &read(cells[0]), &entries).json());
        let verdicts: Vec<bool> = cells[4]
            .split("; ")
            .filter_map(|it| holds(&event, it))
            .collect();
        if verdicts.is_empty() || verdicts.contains(&false) {
            wrong.push(format!(
                "{}: {:?}, not {}",
                cells[0],
                objects(&event),
                cells[4]
            ));
        }
        count += 1;
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
    assert_eq!(count, 115);
}

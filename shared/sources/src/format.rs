//! Which platform a record is from. Their columns overlap enough for one to pass as another's.

use crate::Source;
use crate::json::{Fields, same_key};
use crate::outcome::Rejection;

/// For each format: its name, its `--source` and route, and keys that only it has.
const FORMATS: [(Option<Source>, &str, &str, &[&str]); 5] = [
    (
        Some(Source::Snowflake),
        "Snowflake's columns",
        "--source snowflake or /v1/ingest/snowflake",
        &["QUERY_ID", "QUERY_TEXT", "DIRECT_OBJECTS_ACCESSED"],
    ),
    (
        Some(Source::Databricks),
        "Databricks' columns",
        "--source databricks or /v1/ingest/databricks",
        &[
            "statement_id",
            "statement_text",
            "executed_by",
            "action_name",
            "operationName",
        ],
    ),
    (
        Some(Source::Trino),
        "the fields of a Trino event",
        "--source trino or /v1/ingest/trino",
        &["metadata", "ioMetadata", "stageId"],
    ),
    (
        Some(Source::OpenLineage),
        "the fields of an OpenLineage event",
        "--source openlineage or /api/v1/lineage",
        &["run", "job", "dataset"],
    ),
    (
        None,
        "the fields of a UAM event",
        "--source uam or /v1/events",
        &["actionStatus", "auditPayload"],
    ),
];

pub(crate) fn check(source: Source, record: &Fields) -> Result<(), Rejection> {
    let keys: Vec<&str> = record.keys().collect();
    source.check_columns(&keys).map_err(|message| Rejection {
        code: "unrecognized_record",
        message,
    })
}

impl Source {
    /// Says so if the keys of a record, or the headings of a file, are another format's.
    pub fn check_columns(self, keys: &[impl AsRef<str>]) -> Result<(), String> {
        let has = |mark: &&str| keys.iter().any(|key| same_key(key.as_ref(), mark));
        let formats = || FORMATS.iter().filter(|(.., marks)| marks.iter().any(has));
        if formats().any(|(source, ..)| *source == Some(self)) {
            return Ok(());
        }
        match formats().next() {
            Some((_, name, way, _)) => Err(format!("these are {name}; use {way}")),
            None => Ok(()),
        }
    }
}

//! What a header must name. Only here can a missing column be told from an empty cell.

use anyhow::bail;
use uam_sources::Source;

/// Two of these in a row, in any case and with any punctuation, make it the header.
const KNOWN: [&str; 14] = [
    "queryid",
    "querytext",
    "username",
    "executionstatus",
    "starttime",
    "endtime",
    "querystarttime",
    "statementid",
    "statementtext",
    "executedby",
    "eventtime",
    "servicename",
    "actionname",
    "requestparams",
];

/// Each list is of columns that can stand in for its first. `*` ends a prefix.
type Needs = &'static [&'static [&'static str]];

const SNOWFLAKE: Needs = &[
    &["USER_NAME"],
    &[
        "QUERY_TEXT",
        "DIRECT_OBJECTS_ACCESSED",
        "BASE_OBJECTS_ACCESSED",
        "OBJECTS_MODIFIED",
    ],
    &[
        "EXECUTION_STATUS",
        "DIRECT_OBJECTS_ACCESSED",
        "BASE_OBJECTS_ACCESSED",
        "OBJECTS_MODIFIED",
    ],
    &["START_TIME", "QUERY_START_TIME", "END_TIME"],
];
const DATABRICKS_HISTORY: Needs = &[
    &["executed_by", "executed_by_user_id"],
    &[
        "statement_text",
        "table_lineage",
        "column_lineage",
        "lineage",
        "source_*",
        "target_*",
    ],
    &["execution_status"],
    &["start_time", "end_time"],
];
const DATABRICKS_AUDIT: Needs = &[
    &["user_identity*", "identity", "email", "subject_name"],
    &["response*", "status_code", "error_message", "status"],
];

fn letters(name: &str) -> String {
    let letters = name.chars().filter(char::is_ascii_alphanumeric);
    letters.map(|letter| letter.to_ascii_lowercase()).collect()
}

pub(super) fn is_header(names: &[String]) -> bool {
    let is_json = names.first().is_some_and(|it| it.starts_with(['{', '[']));
    let known = names.iter().filter(|it| KNOWN.contains(&&*letters(it)));
    !is_json && known.count() >= 2
}

/// Each later place of a known column, with its first.
pub(super) fn twins(header: &[String]) -> Vec<(usize, usize)> {
    let names: Vec<String> = header.iter().map(|name| letters(name)).collect();
    let mut twins = Vec::new();
    for known in KNOWN {
        let mut places = (0..names.len()).filter(|place| names[*place] == known);
        if let Some(first) = places.next() {
            twins.extend(places.map(|later| (first, later)));
        }
    }
    twins
}

pub(super) fn check(header: &[String], source: Source) -> anyhow::Result<()> {
    source.check_columns(header).map_err(anyhow::Error::msg)?;
    let names: Vec<String> = header.iter().map(|name| letters(name)).collect();
    let has = |column: &&str| {
        let (wanted, is_prefix) = (letters(column), column.ends_with('*'));
        let is_it = |name: &String| *name == wanted || is_prefix && name.starts_with(&wanted);
        names.iter().any(is_it)
    };
    let needs = match source {
        Source::Snowflake if has(&"QUERY_ID") || has(&"QUERY_TEXT") => SNOWFLAKE,
        Source::Databricks if has(&"action_name") => DATABRICKS_AUDIT,
        Source::Databricks if has(&"execution_status") || has(&"start_time") => DATABRICKS_HISTORY,
        // Each row says for itself that it is no query.
        _ => &[],
    };
    let missing = needs.iter().filter(|columns| !columns.iter().any(has));
    let missing = missing.map(|columns| format!("`{}`", columns[0].trim_end_matches('*')));
    let missing = missing.collect::<Vec<_>>().join(", ");
    if !missing.is_empty() {
        bail!("the header lacks {missing}; keep the platform's own names for its columns");
    }
    Ok(())
}

//! Structs, maps and arrays that an export printed as text, or spread over columns.

use super::python;
use crate::json::{Fields, same_key};
use crate::outcome::Rejection;

/// They say who ran an audited action, on what, and how it ended.
const AUDIT: [&str; 3] = ["response", "request_params", "user_identity"];

/// They name a query's objects. The readers mark one that is cut short.
const OBJECTS: [&str; 8] = [
    "DIRECT_OBJECTS_ACCESSED",
    "BASE_OBJECTS_ACCESSED",
    "OBJECTS_MODIFIED",
    "OBJECT_MODIFIED_BY_DDL",
    "POLICIES_REFERENCED",
    "table_lineage",
    "column_lineage",
    "lineage",
];

const DETAILS: [&str; 3] = ["identity_metadata", "compute", "query_source"];

/// The leaves that name their struct by themselves, as `select response.*` gives them.
const LEAVES: [(&str, &[&str]); 3] = [
    ("response", &["status_code", "error_message"]),
    ("user_identity", &["email", "subject_name"]),
    ("identity_metadata", &["run_by", "run_as"]),
];

/// Gives the key of an audit record's struct that is JSON cut short, if there is one.
pub(super) fn restore(
    row: &mut Fields,
    is_audit: bool,
    warnings: &mut Vec<String>,
) -> Result<Option<&'static str>, Rejection> {
    // Other audit records give no event, whatever their structs hold.
    let may_be_query = row.text("action_name").as_deref() == Some("runCommand")
        || row
            .text("service_name")
            .is_none_or(|it| it == "unityCatalog");
    if is_audit && !may_be_query {
        return Ok(None);
    }
    let mut cut = None;
    for key in AUDIT.into_iter().chain(OBJECTS).chain(DETAILS) {
        let Some(text) = row.text(key).filter(|_| row.is_broken_json(key)) else {
            continue;
        };
        let start = text.trim_start_matches(|it: char| "[{".contains(it) || it.is_whitespace());
        let is_cut = start.is_empty() || start.starts_with('"') || start == "TRUNCATED";
        match python::to_json(&text) {
            Some(json) => row.set(key, Some(json)),
            None if DETAILS.contains(&key) => {
                warnings.push(format!("`{key}` is not JSON, and is left out"));
            }
            None if !is_cut => return Err(not_json(key)),
            None if AUDIT.contains(&key) => cut = cut.or(Some(key)),
            None => {}
        }
    }
    for key in AUDIT.into_iter().chain(DETAILS) {
        gather(row, key, is_audit);
    }
    if is_audit && !row.names("request_params") {
        if !row.names("response") && !row.has("status") {
            return Err(Rejection {
                code: "missing_field",
                message: "`response` is missing, so a refusal cannot be told".to_owned(),
            });
        }
        let parameters =
            row.object_of(|column| (!same_key(column, "workspace_id")).then_some(column));
        row.set("request_params", parameters);
    }
    Ok(cut)
}

/// Puts a struct together from columns such as `response.status_code` or `response_status_code`.
fn gather(row: &mut Fields, key: &str, is_audit: bool) {
    if row.has(key) {
        return;
    }
    let leaves = LEAVES.iter().find(|(name, _)| is_audit && *name == key);
    let leaves = leaves.map_or(&[][..], |(_, leaves)| leaves);
    let object = row.object_of(|column| {
        let split = column.split_at_checked(key.len());
        let rest = split.filter(|(start, _)| start.eq_ignore_ascii_case(key));
        let leaf = rest.and_then(|(_, rest)| rest.strip_prefix(['.', '_']));
        let is_leaf = leaves.iter().any(|it| same_key(it, column));
        leaf.or(is_leaf.then_some(column))
    });
    if object.is_some() {
        row.set(key, object);
    }
}

fn not_json(key: &str) -> Rejection {
    Rejection {
        code: "invalid_field",
        message: format!("`{key}` is not JSON; export it as to_json({key})"),
    }
}

pub(super) fn cut_short(key: &str) -> Rejection {
    Rejection {
        code: "invalid_field",
        message: format!("`{key}` is JSON that was cut short"),
    }
}

//! Rows of Snowflake's and Databricks' tables, after an export, a spreadsheet or a data frame has
//! had them. What has one meaning is restored, and the rest is marked or refused.

mod numbers;
mod python;
mod structs;

use crate::json::Fields;
use crate::outcome::Rejection;
use crate::reading::{Reading, Source};

/// How tools write null. None is a likely name.
const NULLS: [&str; 15] = [
    "null", "NULL", "Null", "\\N", "\\\\N", "(null)", "[NULL]", "<null>", "<NA>", "#N/A", "N/A",
    "n/a", "NaN", "NaT", "None",
];

/// These are null too, except as a name: NA may be a region, and nan a person.
const SHORT_NULLS: [&str; 3] = ["NA", "nan", "-"];

/// Where Excel cuts a cell, in UTF-16 units.
const SPREADSHEET_CELL_LENGTH: usize = 32_767;

/// What people rename the columns of the user and of the text to.
const USER_HEADINGS: [&str; 6] = [
    "user",
    "user_name",
    "user_email",
    "email",
    "executed_by",
    "login_name",
];
const TEXT_HEADINGS: [&str; 6] = [
    "sql",
    "sql_text",
    "query",
    "query_text",
    "statement",
    "statement_text",
];

type Reader = fn(&Fields) -> Result<Reading, Rejection>;

pub(crate) fn read(source: Source, sent: &Fields, read: Reader) -> Result<Reading, Rejection> {
    let mut row = sent.view();
    let mut warnings = Vec::new();
    row.clear_strings(is_null);
    numbers::restore(&mut row, &mut warnings);
    let is_audit = source == Source::Databricks && row.has("action_name");
    if is_audit {
        restore_case(&mut row);
    }
    let cut = structs::restore(&mut row, is_audit, &mut warnings)?;

    let mut reading = read(&row)?;
    let Reading::Query(query) = &mut reading else {
        return match cut {
            // What was cut off may have made it a refusal.
            Some(key) => Err(structs::cut_short(key)),
            None if is_audit && !row.has("service_name") && !row.has("category") => {
                Err(Rejection::missing("service_name"))
            }
            None => Ok(reading),
        };
    };
    let (user_key, text_key) = match source {
        Source::Snowflake => ("USER_NAME", "QUERY_TEXT"),
        _ if is_audit || row.has("properties") => ("user_identity", "request_params"),
        _ if row.names("created_by") && row.has("lineage") => ("created_by", "statement_text"),
        _ => ("executed_by", "statement_text"),
    };
    if query.actor_name().is_none() {
        check_not_renamed(&row, user_key, &USER_HEADINGS)?;
        query.warn(format!("`{user_key}` names no user"));
    }
    match &query.text {
        None => check_not_renamed(&row, text_key, &TEXT_HEADINGS)?,
        Some(text) if is_cut_by_spreadsheet(text) => {
            query.details.is_truncated = true;
            query.mark_incomplete("the query text ends where a spreadsheet cuts a cell");
        }
        Some(_) => {}
    }
    if let Some(key) = cut {
        query.details.is_truncated = true;
        query.mark_incomplete(format!("`{key}` arrived cut short"));
    }
    warnings.into_iter().for_each(|it| query.warn(it));
    // The first release read the row as it was sent, and a row that it stored is still a repeat.
    if row != *sent
        && let Ok(Reading::Query(as_sent)) = read(sent)
    {
        query.identity = Some(as_sent.identity());
    }
    Ok(reading)
}

fn is_null(key: &str, text: &str) -> bool {
    let is_name = || {
        let key = key.to_ascii_lowercase();
        ["name", "by", "as", "catalog", "schema"]
            .iter()
            .any(|end| key.ends_with(end))
    };
    NULLS.contains(&text) || SHORT_NULLS.contains(&text) && !is_name()
}

/// In any other case, these would pass for records that are no queries.
fn restore_case(row: &mut Fields) {
    for (key, word) in [
        ("service_name", "unityCatalog"),
        ("action_name", "runCommand"),
    ] {
        let text = row.text(key).unwrap_or_default();
        if text != word && text.eq_ignore_ascii_case(word) {
            row.set(key, Some(format!("\"{word}\"")));
        }
    }
}

fn is_cut_by_spreadsheet(text: &str) -> bool {
    text.len() >= SPREADSHEET_CELL_LENGTH && text.encode_utf16().count() == SPREADSHEET_CELL_LENGTH
}

/// An event stored without what the row holds under another heading would stay so for good.
fn check_not_renamed(row: &Fields, key: &str, headings: &[&str]) -> Result<(), Rejection> {
    let other = headings.iter().find(|it| row.text(it).is_some());
    match other.filter(|_| !row.names(key)) {
        Some(other) => Err(Rejection {
            code: "missing_field",
            message: format!("`{key}` is missing; if `{other}` holds it, rename that column"),
        }),
        None => Ok(()),
    }
}

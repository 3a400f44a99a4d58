//! What Databricks' records share with each other, and with Spark's lineage events.

use serde_json::json;

use crate::message::own_words;
use crate::query::{Query, Status};

/// Databricks gives a denial no status of its own: only the message tells.
pub(crate) fn failure_kind(message: Option<&str>) -> Status {
    let classes = [
        "INSUFFICIENT_PERMISSIONS",
        "INSUFFICIENT_PRIVILEGES",
        "PERMISSION_DENIED",
        "UNAUTHORIZED_ACCESS",
    ];
    let phrases = [
        "SQLSTATE: 42501",
        "User does not have ",
        "User does not own ",
        "User is not an owner of ",
        "UnauthorizedAccessException:",
    ];
    let words = own_words(message.unwrap_or_default());
    let has_class = words
        .split(|it: char| !it.is_alphanumeric() && it != '_')
        .any(|word| classes.contains(&word) || word.starts_with("INSUFFICIENT_PERMISSIONS_"));
    // Errors in syntax, names and data, and the user's own, repeat the user's words.
    let state = words.split_once("SQLSTATE: ").map_or("", |it| it.1);
    let repeats = ["22", "426", "427", "42P", "P0"]
        .iter()
        .any(|it| state.starts_with(it))
        || [
            "[PARSE_",
            "[USER_RAISED_",
            "[UNRESOLVED_",
            "[CAST_",
            "[CANNOT_PARSE_",
            "[CONVERSION_",
            "[MALFORMED_",
        ]
        .iter()
        .any(|it| words.starts_with(it));
    match !repeats && (has_class || phrases.iter().any(|it| words.contains(it))) {
        true => Status::Unauthorized,
        false => Status::Failure,
    }
}

/// Keeps an error message, and the error class in it as the native code.
pub(crate) fn set_error(query: &mut Query, message: Option<String>) {
    query.details.error_code = message.as_deref().and_then(error_class).map(str::to_owned);
    query.details.reason = message;
}

/// Finds `[CLASS]` or `CLASS_NAME:` near the start of a message.
fn error_class(message: &str) -> Option<&str> {
    let is_class = |word: &&str| {
        let allowed = |byte: u8| byte.is_ascii_uppercase() || b"0123456789_.".contains(&byte);
        word.starts_with(char::is_alphabetic) && word.bytes().all(allowed)
    };
    message.split_whitespace().take(8).find_map(|word| {
        let bracketed = word.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        let labelled = word.strip_suffix(':').filter(|it| it.contains('_'));
        bracketed.or(labelled).filter(is_class)
    })
}

pub(crate) fn set_account(query: &mut Query, username: Option<String>, id: Option<String>) {
    let account = match (&username, &id) {
        (Some(username), Some(id)) => Some(json!({"username": username, "id": id})),
        (Some(username), None) => Some(json!({"username": username})),
        (None, Some(id)) => Some(json!({"id": id})),
        (None, None) => None,
    };
    query.describe("account", account);
    query.user = username.or(id);
}

/// Whether the record has no user, or a stand-in for one.
pub(super) fn is_nobody(user: Option<&str>) -> bool {
    let stand_ins = ["System-User", "unknown", "anonymous"];
    user.is_none_or(|user| stand_ins.iter().any(|it| it.eq_ignore_ascii_case(user)))
}

/// Notes whose privileges were used, when they are not the user's own.
pub(super) fn set_executed_as(query: &mut Query, name: Option<String>) {
    let other = name.filter(|name| Some(name) != query.user.as_ref());
    query.details.other_users.extend(other.clone());
    query.describe("executedAs", other);
}

pub(super) fn set_text(query: &mut Query, text: Option<String>) {
    if text.as_deref() == Some("<REDACTED>") {
        return query.warn("Databricks redacted the query text");
    }
    if text
        .as_ref()
        .is_some_and(|it| it.ends_with("... truncated"))
    {
        query.mark_text_cut();
    }
    query.text = text;
}

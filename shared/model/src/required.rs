//! The few things that every event must have. All else is the sender's business.

use crate::canonical::Document;
use crate::error::{EventError, quoted};

/// Checks the required fields and gives the event's time.
pub(crate) fn check(document: &Document) -> Result<jiff::Timestamp, EventError> {
    text("action", document.field("action"))?;
    let status = text("actionStatus", document.field("actionStatus"))?;
    if !matches!(&*status, "SUCCESS" | "FAILURE" | "UNAUTHORIZED") {
        let expected = "SUCCESS, FAILURE or UNAUTHORIZED";
        return Err(invalid("actionStatus", expected, &status));
    }
    let actor = Document::parse(object("actor", document.field("actor"))?)?;
    text("actor.type", actor.field("type"))?;
    text("actor.id", actor.field("id"))?;
    text("targetType", document.field("targetType"))?;
    object("auditPayload", document.field("auditPayload"))?;
    let time = text("eventTimestamp", document.field("eventTimestamp"))?;
    rfc3339(&time).ok_or_else(|| {
        // RFC 3339 goes a day further than a `Timestamp` does.
        let expected = match time
            .strip_prefix("9999")
            .and_then(|it| rfc3339(&format!("1999{it}")))
        {
            Some(_) => "no later than 9999-12-30T22:00:00Z",
            None => "an RFC 3339 time such as 2026-01-02T03:04:05.678Z",
        };
        invalid("eventTimestamp", expected, &time)
    })
}

pub(crate) fn text(name: &str, json: Option<&str>) -> Result<String, EventError> {
    let json = present(name, json)?;
    match serde_json::from_str::<String>(json) {
        Ok(text) if text.is_empty() => Err(invalid(name, "a string that is not empty", "")),
        Ok(text) => Ok(text),
        Err(_) => Err(wrong_type(name, "a string", json)),
    }
}

fn object<'a>(name: &str, json: Option<&'a str>) -> Result<&'a str, EventError> {
    let json = present(name, json)?;
    if json.starts_with('{') {
        return Ok(json);
    }
    Err(wrong_type(name, "an object", json))
}

fn present<'a>(name: &str, json: Option<&'a str>) -> Result<&'a str, EventError> {
    json.ok_or_else(|| EventError::new("missing_field", format!("`{name}` is missing")))
}

fn wrong_type(name: &str, expected: &str, json: &str) -> EventError {
    let found = match json.as_bytes().first() {
        Some(b'{') => "an object",
        Some(b'[') => "an array",
        Some(b'"') => "a string",
        Some(b'n') => "null",
        Some(b't' | b'f') => "a boolean",
        _ => "a number",
    };
    let message = format!("`{name}` must be {expected}, not {found}");
    EventError::new("invalid_field", message)
}

fn invalid(name: &str, expected: &str, found: &str) -> EventError {
    let message = format!("`{name}` must be {expected}, not {}", quoted(found));
    EventError::new("invalid_field", message)
}

/// jiff also takes ISO 8601 forms that readers of the exports do not, so the shape is checked first.
pub(crate) fn rfc3339(text: &str) -> Option<jiff::Timestamp> {
    let fits = |text: &str, shape: &str| {
        text.len() == shape.len()
            && text.bytes().zip(shape.bytes()).all(|pair| match pair {
                (byte, b'0') => byte.is_ascii_digit(),
                (byte, b'+') => matches!(byte, b'+' | b'-'),
                (byte, expected) => byte == expected,
            })
    };
    let (date_and_time, rest) = text.split_at_checked(19)?;
    let offset = match rest.strip_prefix('.') {
        Some(fraction) => fraction.trim_start_matches(|digit: char| digit.is_ascii_digit()),
        None => rest,
    };
    if !fits(date_and_time, "0000-00-00T00:00:00") || !(offset == "Z" || fits(offset, "+00:00")) {
        return None;
    }
    text.parse().ok()
}

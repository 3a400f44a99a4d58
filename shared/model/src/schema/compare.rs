//! Walks an event beside the schema. A validator would not do: unknown fields are valid, and yet
//! they are what a sender who misspelled one wants to hear of.

use std::fmt;

use serde_json::{Map, Value};

use super::MODEL;
use crate::catalog;
use crate::error::quoted;

/// One way in which an event is not as the model describes it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// Such as `auditPayload.tags[].name`.
    pub path: String,
    /// Such as `is not in the model`.
    pub message: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "`{}` {}", self.path, self.message)
    }
}

/// An event's unknown type, its unknown fields, and its fields that hold the wrong kind of value.
/// Whether the service accepts the event is for [`crate::Event::parse`] to say.
pub fn differences(event: &Value) -> Vec<Difference> {
    let mut found = Vec::new();
    compare(event, &MODEL.schema, "", &mut found);
    let payload = &event["auditPayload"];
    let context = payload["technologyContext"]["type"].as_str();
    let name = catalog::type_of(event["type"].as_str(), payload["type"].as_str(), context);
    match name.map(|name| (name, MODEL.payloads.get(name))) {
        Some((_, Some(schema))) => compare(payload, schema.as_value(), "auditPayload", &mut found),
        Some((name, None)) => {
            let message = format!("is of the type {}, which the model lacks", quoted(name));
            note("auditPayload", message, &mut found);
        }
        None => note("auditPayload", "names no event type".into(), &mut found),
    }
    found.sort_by(|a, b| (&a.path, &a.message).cmp(&(&b.path, &b.message)));
    found.dedup();
    found
}

fn compare(value: &Value, schema: &Value, path: &str, found: &mut Vec<Difference>) {
    // The generator's only `anyOf` is that of an optional field: its schema, or null.
    if let Some(inner) = schema["anyOf"].get(0) {
        if !value.is_null() {
            compare(value, inner, path, found);
        }
        return;
    }
    if let Some(name) = schema["$ref"].as_str() {
        let name = name.trim_start_matches("#/$defs/");
        return compare(value, &MODEL.schema["$defs"][name], path, found);
    }
    if let Some(expected) = expected_instead(value, schema) {
        let message = format!("is {}, where the model has {expected}", kind_of(value));
        return note(path, message, found);
    }
    match value {
        Value::Object(members) => compare_members(members, schema, path, found),
        Value::Array(elements) => {
            let path = format!("{path}[]");
            for element in elements {
                compare(element, &schema["items"], &path, found);
            }
        }
        _ => {}
    }
}

fn compare_members(
    members: &Map<String, Value>,
    schema: &Value,
    path: &str,
    found: &mut Vec<Difference>,
) {
    for (key, value) in members {
        let is_plain = key.len() <= 80 && key.chars().all(|c| c.is_alphanumeric() || c == '_');
        let name = if is_plain { key.clone() } else { quoted(key) };
        let dot = if path.is_empty() { "" } else { "." };
        let path = format!("{path}{dot}{name}");
        match schema.get("properties").map(|known| known.get(key)) {
            Some(Some(field)) => compare(value, field, &path, found),
            Some(None) => note(&path, "is not in the model".into(), found),
            None => compare(value, &schema["additionalProperties"], &path, found),
        }
    }
}

/// What the schema asks for, if `value` is something else.
fn expected_instead(value: &Value, schema: &Value) -> Option<&'static str> {
    let (kind, is_optional) = match &schema["type"] {
        Value::Array(kinds) => (kinds.first()?.as_str()?, true),
        kind => (kind.as_str()?, false),
    };
    let (fits, expected) = match kind {
        "string" if schema["format"] == "date-time" => {
            let time = value.as_str().and_then(crate::required::rfc3339);
            (time.is_some(), "an RFC 3339 time")
        }
        "string" => (value.is_string(), "a string"),
        "integer" => (value.is_u64(), "a whole number from 0"),
        "number" => (value.is_number(), "a number"),
        "boolean" => (value.is_boolean(), "a boolean"),
        "array" => (value.is_array(), "an array"),
        _ => (value.is_object(), "an object"),
    };
    (!(fits || is_optional && value.is_null())).then_some(expected)
}

fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "an array",
        Value::Object(_) => "an object",
    }
}

fn note(path: &str, message: String, found: &mut Vec<Difference>) {
    let path = path.to_owned();
    found.push(Difference { path, message });
}

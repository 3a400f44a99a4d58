//! Writes docs/events.md from the catalogue and the schema.

use std::collections::BTreeSet;

use serde_json::Value;
use uam_model::catalog::{self, EventType};
use uam_model::schema::json_schema;

pub fn page() -> String {
    let schema = json_schema();
    let mut page = include_str!("reference_introduction.md").to_owned();
    page += &format!("\n## Envelope\n\n{}", fields_table(schema));

    page += "\n## Event types\n\nEvery payload may also have `type` and `version`. ";
    page += "Fields are strings unless the table says otherwise, and any may be null or absent.\n";
    for category in catalog::all().chunk_by(|a, b| a.category == b.category) {
        page += &format!("\n### {}\n\n", category[0].category);
        page += "| Type | Meaning | Action, target type | Payload | Legacy names |\n";
        page += "|---|---|---|---|---|\n";
        page.extend(category.iter().map(type_row));
    }

    page += "\n## Objects\n";
    let definitions = schema["$defs"].as_object().expect("definitions");
    let names = definitions
        .keys()
        .filter(|name| catalog::find(name).is_none());
    let mut shown = BTreeSet::new();
    for name in names.filter(|name| definitions[*name].get("properties").is_some()) {
        // The three platforms' queries differ only in their context.
        let title = if name.starts_with("Query") {
            "Query"
        } else {
            name
        };
        if shown.insert(title) {
            let (about, table) = (about(&definitions[name]), fields_table(&definitions[name]));
            page += &format!("\n### {title}\n\n{about}\n\n{table}");
        }
    }
    page
}

fn type_row(known: &EventType) -> String {
    let (meaning, payload) = match known.name.strip_suffix("Query") {
        Some(platform) => (
            format!("A query on {platform} finished or was refused."),
            format!(
                "{} with {}",
                link("Query"),
                link(&format!("{platform}Context"))
            ),
        ),
        None => {
            let schema = &json_schema()["$defs"][known.name];
            (about(schema), fields_in_line(schema))
        }
    };
    let legacy: Vec<_> = known
        .legacy_names
        .iter()
        .map(|name| format!("`{name}`"))
        .collect();
    let (name, action, target, legacy) = (
        known.name,
        known.action,
        known.target_type,
        legacy.join(", "),
    );
    format!("| `{name}` | {meaning} | `{action}`, `{target}` | {payload} | {legacy} |\n")
}

fn fields_in_line(schema: &Value) -> String {
    let own = fields(schema).filter(|(name, _)| !matches!(name.as_str(), "type" | "version"));
    let described = own.map(|(name, field)| {
        let mut notes = vec![kind(field), about(field).trim_end_matches('.').to_owned()];
        notes.retain(|note| !note.is_empty() && note != "string");
        if notes.is_empty() {
            return format!("`{name}`");
        }
        format!("`{name}` ({})", notes.join(". "))
    });
    described.collect::<Vec<_>>().join(", ")
}

fn fields_table(schema: &Value) -> String {
    let mut table = "| Field | Value | Notes |\n|---|---|---|\n".to_owned();
    for (name, field) in fields(schema) {
        let mut required = schema["required"].as_array().into_iter().flatten();
        let mark = if required.any(|other| other == name) {
            " (required)"
        } else {
            ""
        };
        let kind = match name.as_str() {
            "technologyContext" => "the platform's context".to_owned(),
            _ => kind(field),
        };
        table += &format!("| `{name}`{mark} | {kind} | {} |\n", about(field));
    }
    table
}

fn fields(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["properties"].as_object().into_iter().flatten()
}

fn kind(schema: &Value) -> String {
    if let Some(optional) = schema["anyOf"].get(0) {
        return kind(optional);
    }
    if let Some(name) = schema["$ref"].as_str() {
        let name = name.trim_start_matches("#/$defs/");
        let Some(values) = json_schema()["$defs"][name]["enum"].as_array() else {
            return link(name);
        };
        let values: Vec<_> = values.iter().filter_map(Value::as_str).collect();
        return format!("`{}`", values.join("`, `"));
    }
    let values = &schema["additionalProperties"];
    match schema["type"].as_str().or(schema["type"][0].as_str()) {
        Some("string") if schema["format"] == "date-time" => "RFC 3339 time".to_owned(),
        Some("array") => format!("list of {}", kind(&schema["items"])),
        Some("object") if values.is_object() => format!("map to {}", kind(values)),
        Some(other) => other.to_owned(),
        None => "any JSON".to_owned(),
    }
}

fn about(schema: &Value) -> String {
    schema["description"]
        .as_str()
        .unwrap_or_default()
        .replace('\n', " ")
}

fn link(name: &str) -> String {
    format!("[{name}](#{})", name.to_lowercase())
}

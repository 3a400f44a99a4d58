//! Every event type that the model knows. Events of other types are stored all the same.
//!
//! ```
//! use uam_model::catalog;
//!
//! let name = catalog::type_of(None, Some("TagCreatedAuditPayload"), None);
//! assert_eq!(name, Some("TagCreated"));
//! assert_eq!(catalog::find("TagCreated").map(|found| found.category), Some("Tags"));
//! assert_eq!(catalog::with_legacy_name("apiKey").count(), 2);
//! ```

mod event_type;
mod table;

pub use event_type::EventType;

/// All known event types, grouped by category.
pub fn all() -> &'static [EventType] {
    table::EVENT_TYPES
}

/// The event type of exactly this name.
pub fn find(name: &str) -> Option<&'static EventType> {
    all().iter().find(|known| known.name == name)
}

/// The event types that a legacy record type became.
pub fn with_legacy_name(name: &str) -> impl Iterator<Item = &'static EventType> {
    let all = all().iter();
    all.filter(move |known| known.legacy_names.contains(&name))
}

/// The name of an event's type, known or not, from its `type`, `auditPayload.type` and
/// `auditPayload.technologyContext.type`.
pub fn type_of<'a>(
    top_level: Option<&'a str>,
    payload: Option<&'a str>,
    context: Option<&str>,
) -> Option<&'a str> {
    if let Some(name) = top_level.filter(|name| !name.is_empty()) {
        return Some(name);
    }
    let name = payload.map(|name| name.strip_suffix("AuditPayload").unwrap_or(name));
    match (name, context) {
        (Some("Query") | None, Some("SnowflakeContext")) => Some("SnowflakeQuery"),
        (Some("Query") | None, Some("DatabricksContext")) => Some("DatabricksQuery"),
        (Some("Query") | None, Some("TrinoContext")) => Some("TrinoQuery"),
        _ => name.filter(|name| !name.is_empty()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_type_comes_from_the_first_field_that_names_it() {
        let query = Some("QueryAuditPayload");
        let cases = [
            (Some("Own"), query, Some("TrinoContext"), Some("Own")),
            (Some(""), Some("NewAuditPayload"), None, Some("New")),
            (None, Some("Plain"), None, Some("Plain")),
            (None, query, Some("TrinoContext"), Some("TrinoQuery")),
            (None, None, Some("SnowflakeContext"), Some("SnowflakeQuery")),
            (None, query, Some("OracleContext"), Some("Query")),
            (None, Some("AuditPayload"), None, None),
            (None, None, None, None),
        ];
        for (top_level, payload, context, expected) in cases {
            assert_eq!(type_of(top_level, payload, context), expected);
        }
    }

    #[test]
    fn no_name_has_two_meanings() {
        for known in all() {
            assert_eq!(find(known.name), Some(known));
            assert_eq!(with_legacy_name(known.name).count(), 0);
        }
    }
}

//! The model as a JSON Schema, and how an event differs from it.
//!
//! ```
//! let json = r#"{
//!     "action": "CREATE", "actionStatus": "SUCCESS", "targetType": "GROUP",
//!     "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
//!     "eventTimestamp": "2026-01-02T03:04:05Z",
//!     "auditPayload": {"type": "GroupCreatedAuditPayload", "groupId": 7}
//! }"#;
//! let differences = uam_model::schema::differences(&serde_json::from_str(json)?);
//! assert_eq!(differences[0].path, "auditPayload.groupId");
//! assert_eq!(differences[0].message, "is a number, where the model has a string");
//! # Ok::<(), serde_json::Error>(())
//! ```

mod compare;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

use crate::Envelope;
use crate::payload::AnyPayload;

pub use compare::{Difference, differences};

const DESCRIPTION: &str = "An event of the universal audit model. Unknown event types and fields \
    are allowed. The service insists only on the required fields, id and tenantId.";

struct Model {
    schema: Value,
    /// Each event type's reference into `schema`.
    payloads: BTreeMap<&'static str, Schema>,
}

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let mut generator = SchemaGenerator::default();
    let payloads: BTreeMap<_, _> = AnyPayload::schemas(&mut generator).into_iter().collect();
    let root = generator.into_root_schema_for::<Envelope<Map<String, Value>>>();
    let mut schema = root.to_value();
    schema["title"] = "UAM event".into();
    schema["description"] = DESCRIPTION.into();
    let rules = payloads.iter().map(|(name, payload)| {
        json!({"if": is_of_type(name), "then": {"properties": {"auditPayload": payload}}})
    });
    schema["allOf"] = rules.collect();
    Model { schema, payloads }
});

/// The JSON Schema (draft 2020-12) of an event, with the payload of every known type.
pub fn json_schema() -> &'static Value {
    &MODEL.schema
}

/// [`crate::catalog::type_of`] as a schema.
fn is_of_type(name: &str) -> Value {
    let having = |key: &str, value: Value| json!({"required": [key], "properties": {key: value}});
    let typed = |name: String| having("type", json!({"const": name}));
    let payload = match name.strip_suffix("Query") {
        Some(platform) => having("technologyContext", typed(format!("{platform}Context"))),
        None => typed(format!("{name}AuditPayload")),
    };
    let by_payload = json!({"properties": {"type": {"enum": [null, ""]}, "auditPayload": payload}});
    json!({"anyOf": [typed(name.to_owned()), by_payload]})
}

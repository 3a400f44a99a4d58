//! The fields that all events share, as Rust types.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A typed view of an event, with a payload of type `P`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Envelope<P = Value> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub action: String,
    pub action_status: ActionStatus,
    pub actor: Actor,
    pub target_type: String,
    #[serde(default)]
    pub targets: Vec<Resource>,
    pub event_timestamp: jiff::Timestamp,
    pub audit_payload: P,
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

/// How an action ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum ActionStatus {
    Success,
    Failure,
    Unauthorized,
}

/// Who acted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Actor {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: String,
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

/// Something that an action concerned.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resource {
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

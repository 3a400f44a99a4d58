//! The fields that all events share, as Rust types.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::catalog;
use crate::payload::{AnyPayload, Payload};
use crate::time_schema::Time;

/// A typed view of an event, with a payload of type `P`. See [`crate::payload`] for examples.
///
/// The view keeps fields that it does not know, but not nulls in those it knows, the spelling of a
/// time, or more digits than an `f64` holds. [`crate::Event`] keeps everything.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Envelope<P = Value> {
    /// Derived from the content when absent. Events that differ in content may share one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", length(min = 1))]
    pub id: Option<String>,
    /// The event type. Most senders give it only in `auditPayload.type`.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// The version of the envelope, such as `1.0.0`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// What was done, such as `CREATE` or `QUERY`.
    #[schemars(length(min = 1))]
    pub action: String,
    pub action_status: ActionStatus,
    /// Why the action failed or was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action_status_reason: Option<String>,
    pub actor: Actor,
    /// Where the actor connected from. It may be masked, and so not an address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actor_ip: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_agent: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<String>,
    /// For a query, the platform's session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_id: Option<String>,
    /// The kind of thing acted on, such as `DATASOURCE`.
    #[schemars(length(min = 1))]
    pub target_type: String,
    /// What was acted on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub targets: Option<Vec<Resource>>,
    /// What else the action involved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub related_resources: Option<Vec<Resource>>,
    /// The kind of thing that was added to the target or taken from it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modified_resource_type: Option<String>,
    /// When the action happened.
    #[schemars(with = "Time")]
    pub event_timestamp: Timestamp,
    /// When the event was received. Filled in when absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Time>")]
    pub received_timestamp: Option<Timestamp>,
    /// Filled in when absent. If given, it must be the tenant of the sender's key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", length(min = 1))]
    pub tenant_id: Option<String>,
    /// Older Spark events have this in place of `tenantId`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub customer_id: Option<String>,
    /// The details, which depend on the event type.
    pub audit_payload: P,
    /// The fields that the model does not name.
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

impl<P: Payload> Envelope<P> {
    /// A successful event of the payload's type, with the action and target type of its catalogue
    /// entry.
    pub fn new(actor: Actor, time: Timestamp, mut payload: P) -> Self {
        let known = catalog::find(P::EVENT_TYPE).expect("every payload is in the catalogue");
        payload.label();
        Self {
            id: None,
            kind: Some(known.name.to_owned()),
            version: None,
            action: known.action.to_owned(),
            action_status: ActionStatus::Success,
            action_status_reason: None,
            actor,
            actor_ip: None,
            user_agent: None,
            request_id: None,
            session_id: None,
            target_type: known.target_type.to_owned(),
            targets: Some(Vec::new()),
            related_resources: Some(Vec::new()),
            modified_resource_type: None,
            event_timestamp: time,
            received_timestamp: None,
            tenant_id: None,
            customer_id: None,
            audit_payload: payload,
            other: Map::new(),
        }
    }
}

impl Envelope {
    /// The name of the event's type, whether or not the catalogue has it.
    pub fn event_type(&self) -> Option<&str> {
        let payload = &self.audit_payload;
        let context = payload["technologyContext"]["type"].as_str();
        catalog::type_of(self.kind.as_deref(), payload["type"].as_str(), context)
    }

    /// The payload as its event type's struct. Fails if a field holds the wrong kind of value;
    /// [`crate::schema::differences`] says which.
    // Inlined, so that only programs that call it compile a reader for every type.
    #[inline]
    pub fn payload(&self) -> Result<AnyPayload, serde_json::Error> {
        AnyPayload::read(self.event_type().unwrap_or_default(), &self.audit_payload)
    }
}

/// How an action ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum ActionStatus {
    Success,
    Failure,
    Unauthorized,
}

/// Who acted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Actor {
    /// `USER_ACTOR`, `SYSTEM_ACCOUNT`, or `UNKNOWN_USER`† for a platform user who is not registered.
    #[serde(rename = "type")]
    #[schemars(length(min = 1))]
    pub kind: String,
    #[schemars(length(min = 1))]
    pub id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub identity_provider: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile_id: Option<String>,
    /// Who really acted, under this actor's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impersonated_by: Option<String>,
    /// The fields that the model does not name.
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

impl Actor {
    /// An actor of a kind such as `USER_ACTOR`.
    pub fn new(kind: impl Into<String>, id: impl Into<String>) -> Self {
        Self {
            kind: kind.into(),
            id: id.into(),
            name: None,
            identity_provider: None,
            profile_id: None,
            impersonated_by: None,
            other: Map::new(),
        }
    }
}

structs! {
    /// Something that an action concerned. Its `type` decides which other fields it has.
    Resource {
        /// Such as `DATASOURCE`, `USER` or `TAG`.
        #[serde(rename = "type")]
        kind: String,
        id: String,
        name: String,
        /// Of a data source, such as `SNOWFLAKE`, `DATABRICKS` or `STARBURST_TRINO`.
        technology: String,
        /// Of a user or a group.
        identity_provider: String,
        /// Of a user.
        profile_id: String,
        connection_key: String,
        policy_key: String,
        project_key: String,
        domain_type: String,
        /// Of a tag: where it is defined.
        source: String,
        /// Of a tag: how it was applied.
        context: String,
        /// Of an attribute.
        values: Vec<String>,
        /// Of a local policy.
        datasource: Box<Resource>,
        /// Of a subscription: the data source or project.
        model: Box<Resource>,
        /// Of a subscription: the user or group.
        subscriber: Box<Resource>,
    }
}

impl Resource {
    /// A resource of a kind such as `DATASOURCE`.
    pub fn new(kind: impl Into<String>, id: impl Into<String>) -> Self {
        Self {
            kind: Some(kind.into()),
            id: Some(id.into()),
            ..Self::default()
        }
    }
}

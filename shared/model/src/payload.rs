//! A struct for the `auditPayload` of each event type in the [catalogue](crate::catalog).
//!
//! These are a view: the service stores an event whether or not its payload fits. Every field is
//! optional, and releases may add fields, so start from `default()`.
//!
//! # Building an event
//! ```
//! use uam_model::payload::GroupCreated;
//! use uam_model::{Actor, Envelope, Resource};
//!
//! let mut payload = GroupCreated::default();
//! payload.name = Some("Auditors".into());
//! let actor = Actor::new("USER_ACTOR", "ada@example.com");
//! let mut event = Envelope::new(actor, "2026-01-02T03:04:05Z".parse()?, payload);
//! event.targets = Some(vec![Resource::new("GROUP", "7")]);
//!
//! let json = serde_json::to_value(&event)?;
//! assert_eq!(json["action"], "CREATE");
//! assert_eq!(json["auditPayload"]["type"], "GroupCreatedAuditPayload");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Reading any event
//! ```
//! use uam_model::Envelope;
//! use uam_model::payload::AnyPayload;
//!
//! let event: Envelope = serde_json::from_str(r#"{
//!     "action": "LOGOUT", "actionStatus": "SUCCESS", "targetType": "USER",
//!     "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
//!     "eventTimestamp": "2026-01-02T03:04:05Z",
//!     "auditPayload": {"type": "UserLogoutAuditPayload", "logoutReason": "EXPIRATION"}
//! }"#)?;
//! let reason = match event.payload()? {
//!     AnyPayload::UserLogout(logout) => logout.logout_reason,
//!     _ => None,
//! };
//! assert_eq!(reason.as_deref(), Some("EXPIRATION"));
//! # Ok::<(), serde_json::Error>(())
//! ```
//!
//! Where the type is known, read straight into it, as in `Envelope<UserLogout>`. An
//! `Envelope<Query>` reads a query from any platform.

mod any;
mod api_keys;
mod attributes;
mod configuration;
mod data_sources;
mod discovery;
mod domains;
mod global_policies;
mod groups;
mod license;
mod local_policies;
mod permissions;
mod platforms;
mod policy;
mod policy_adjustments;
mod projects;
mod purposes;
mod queries;
mod service;
mod subscriptions;
mod tags;
mod users;
mod webhooks;

pub use any::*;
pub use api_keys::*;
pub use attributes::*;
pub use configuration::*;
pub use data_sources::*;
pub use discovery::*;
pub use domains::*;
pub use global_policies::*;
pub use groups::*;
pub use license::*;
pub use local_policies::*;
pub use permissions::*;
pub use platforms::*;
pub use policy::*;
pub use policy_adjustments::*;
pub use projects::*;
pub use purposes::*;
pub use queries::*;
pub use service::*;
pub use subscriptions::*;
pub use tags::*;
pub use users::*;
pub use webhooks::*;

/// The payload of one event type. Only this crate's structs implement it.
pub trait Payload: sealed::Label {
    /// The type's name in the catalogue.
    const EVENT_TYPE: &'static str;
}

pub(crate) mod sealed {
    pub trait Label {
        /// Fills in the fields that say what kind of payload this is.
        fn label(&mut self);
    }
}

//! The universal audit model (UAM): lossless parsing, event identity, and typed views of events.
//!
//! ```
//! use uam_model::Event;
//!
//! let json = r#"{
//!     "action": "CREATE", "actionStatus": "SUCCESS", "targetType": "TAG",
//!     "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
//!     "eventTimestamp": "2026-01-02T03:04:05Z",
//!     "auditPayload": {"rows": 12345678901234567890123}
//! }"#;
//! let event = Event::parse(json, "acme", jiff::Timestamp::UNIX_EPOCH)?;
//! assert!(event.json().contains(r#""rows":12345678901234567890123"#));
//! assert!(event.json().contains(r#""tenantId":"acme""#));
//! # Ok::<(), uam_model::EventError>(())
//! ```

#[cfg(feature = "typed")]
#[macro_use]
mod macros;

mod canonical;
pub mod catalog;
#[cfg(feature = "typed")]
mod envelope;
mod error;
mod event;
// The service's own reading of stored events, which is no part of the stable API.
#[doc(hidden)]
pub mod facet;
#[doc(hidden)]
pub mod facts;
#[doc(hidden)]
pub mod json;
pub mod limits;
#[cfg(feature = "typed")]
pub mod payload;
mod required;
#[cfg(feature = "typed")]
pub mod schema;

#[cfg(feature = "typed")]
pub use envelope::{ActionStatus, Actor, Envelope, Resource};
pub use error::EventError;
pub use event::Event;

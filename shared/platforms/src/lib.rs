//! Clients for Snowflake and Databricks, and the settings that say where they are.
//!
//! A new platform is a `Source`, its `Stream`s, and a client that implements `Api`.

mod key_pair;
mod platform;
mod source;
mod stream;

pub use platform::*;
pub use source::{CredentialSummary, Credentials, InvalidSource, Source, SourceRequest};
pub use stream::{Cursor, OptionalStream, Page, Stream};

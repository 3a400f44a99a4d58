//! Create-only writes to S3, ADLS and folders, and the settings that say where.

mod adls;
mod connector;
mod credentials;
mod entra;
mod error;
mod folder;
mod location;
mod request;
mod role;
mod s3;
mod sas;

use async_trait::async_trait;
use bytes::Bytes;

pub use connector::{Archive, Connector};
pub use credentials::{CredentialKind, CredentialSummary, Credentials, UnreadableCredentials};
pub use error::DestinationError;
pub use folder::FolderDestination;
pub use location::{AdlsLocation, ArchiveLocation, Location, S3Location};
pub use request::{DestinationRequest, InvalidDestination, parse_destination};

/// Somewhere that files are delivered to. Every kind keeps this contract:
///
/// - A file appears whole or not at all, with exactly the bytes given, and is never replaced.
/// - Success means that the name is durably stored. After an error it may or may not be, so the
///   caller sends the same bytes again. A destination does not retry by itself.
/// - Permission to write is all it needs, so `AlreadyThere` says nothing of the content: the caller
///   must never give one name two contents.
/// - Every call ends in bounded time, and no error holds a credential.
#[async_trait]
pub trait Destination: Send + Sync {
    /// `name` is relative to the location's `path`.
    async fn create(&self, name: &str, body: Bytes) -> Result<Outcome, DestinationError>;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Created,
    AlreadyThere,
    /// Only from a destination that can be read.
    HoldsOtherContent,
}

#[async_trait]
pub trait Connect: Send + Sync {
    /// Signs in where that is needed. Use the connection for less than an hour.
    async fn connect(
        &self,
        location: &Location,
        credentials: &Credentials,
        external_id: &str,
    ) -> Result<Box<dyn Destination>, DestinationError>;

    /// Refuses new credentials that would work for any tenant, and so prove nothing of this one.
    async fn vet(&self, _: &Location, _: &Credentials) -> Result<(), DestinationError> {
        Ok(())
    }
}

/// Never with a `Content-Encoding`, which makes clients unpack a file and so changes its hash.
fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("gz") => "application/gzip",
        Some("json") => "application/json",
        Some("parquet") => "application/vnd.apache.parquet",
        Some("txt") => "text/plain",
        _ => "application/octet-stream",
    }
}

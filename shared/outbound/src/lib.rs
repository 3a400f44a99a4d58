//! Calls to a host that a tenant named: which hosts are allowed, the HTTP client, which failures are
//! transient, and how to tell of one without a secret. Pauses between tries are `uam-backoff`'s.

mod client;
mod endpoints;
mod failure;
mod public;

pub use client::{CONNECT_TIMEOUT, NoClient, client, client_builder, s3_client};
pub use endpoints::{EndpointPolicy, InvalidEndpoint};
pub use failure::{is_transient, network_cause, retry_after, root_cause};
pub use public::NotPublic;

#![allow(
    clippy::disallowed_methods,
    reason = "the emulators are read with a plain client"
)]

mod adls;
mod conformance;
mod credentials;
mod mock;
mod requests;
mod roles;
mod s3;
mod support;

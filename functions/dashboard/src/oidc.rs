//! A client of an OpenID Connect provider.

mod claims;
mod crypto;
mod provider;
mod token;

pub(crate) use claims::Claims;
pub(crate) use provider::{DOWN, Provider, error_name};
pub(crate) use token::{Expected, verify};

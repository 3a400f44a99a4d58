//! What every kind of scheduled task shares, such as exports and collectors.
//!
//! A new kind is its settings, which implement [`Kind`], and a [`Worker`] with its own logic. It gets
//! its storage ([`Name`]), [`routes`] and their [`openapi`], status, history and backoff from here, and
//! is run by [`run_locally`] or [`run_on_lambda`].

mod api;
mod common;
mod kind;
mod lambda;
mod runner;
mod state;

pub use api::{describe as openapi, found, routes, view};
pub use common::{Common, Failure, Interval, Requested};
pub use kind::{Edit, Edited, Kind, Name, Spec, Status};
pub use lambda::run_on_lambda;
pub use runner::{Worker, Workers, run_locally};
pub use state::State;

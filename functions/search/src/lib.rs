//! Indexes and searches events.
//!
//! The index is derived from the log. The [`Indexer`] writes immutable splits and lists them in a
//! catalogue; a search reads parts of those splits and, from the catalogue's position on, the log.

mod access;
mod answer;
mod backlog;
mod catalog;
mod cursor;
mod error;
mod histogram;
mod immuta;
mod indexer;
mod matches;
mod merge_policy;
mod notes;
mod page;
mod parameters;
mod request;
mod routes;
mod searcher;
mod selection;
mod split;
mod survey;
mod tail;
mod targets;
mod time_range;
mod watermark;

pub use indexer::Indexer;
pub use routes::{openapi, router};
pub use searcher::Limits;

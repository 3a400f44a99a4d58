//! Indexes and searches events.
//!
//! The index is derived from the log. The [`Indexer`] writes immutable splits and lists them in a
//! catalogue; a search reads those splits and, from the catalogue's position on, the log itself.

mod answer;
mod backlog;
mod cache;
mod catalog;
mod cursor;
mod error;
mod histogram;
mod indexer;
mod merge_policy;
mod parameters;
mod request;
mod routes;
mod searcher;
mod split;
mod tail;
mod time_range;
mod watermark;

pub use indexer::Indexer;
pub use routes::{openapi, router};
pub use searcher::Limits;

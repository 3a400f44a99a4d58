//! Immuta's audit search: the part of Elasticsearch's `_search` that its clients use.

mod answer;
mod request;

pub(crate) use answer::answer;
pub(crate) use request::Search;

//! What is read, and what it turns out to be.

use crate::outcome::{Ignored, Rejection};
use crate::query::Query;

/// A format of native records.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Snowflake,
    Databricks,
    Trino,
    OpenLineage,
}

/// What a native record turned out to be.
#[derive(Debug)]
pub enum Reading {
    Query(Box<Query>),
    Ignored(Ignored),
    Rejected(Rejection),
}

impl From<Query> for Reading {
    fn from(query: Query) -> Self {
        Self::Query(Box::new(query))
    }
}

//! What a search looks for.

use uam_model::facet::Facet;

/// Of a longer path an index keeps only the end, since each word repeats it.
pub const MAX_PATH_BYTES: usize = 160;

#[derive(Debug, Clone, PartialEq)]
pub enum Query {
    /// Words in a row within one value. With `prefix`, the last may go on.
    Words {
        scope: Scope,
        words: Vec<String>,
        prefix: bool,
    },
    /// Any value that is not null.
    Present(Scope),
    /// One whole value of a facet, exactly.
    Filter(Facet, String),
    /// The whole `id`, exactly.
    Id(String),
    /// With no parts, every event.
    And(Vec<Query>),
    Or(Vec<Query>),
    Not(Box<Query>),
}

/// The values that words are looked for in.
#[derive(Debug, Clone, PartialEq)]
pub enum Scope {
    Anywhere,
    /// Values whose path holds this run of keys.
    Path(String),
    Facet(Facet),
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{reason} at character {at}")]
pub struct QueryError {
    reason: String,
    /// Counted in code points, from 1.
    pub(crate) at: usize,
}

impl QueryError {
    pub(crate) fn new(reason: impl Into<String>, at: usize) -> Self {
        let reason = reason.into();
        Self { reason, at }
    }
}

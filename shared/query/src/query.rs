//! What a search looks for.

use uam_model::facet::Facet;

use crate::pattern::Pattern;
use crate::values::MAX_PATH_BYTES;
use crate::words::fold;

#[derive(Debug, Clone, PartialEq)]
pub enum Query {
    /// Some value within the scope fits the pattern.
    Match(Scope, Pattern),
    /// One whole value of a facet, exactly.
    Filter(Facet, String),
    /// The whole `id`, exactly.
    Id(String),
    /// Such as `s3:GetObject`: a field and its value where there is such a field, and else text.
    FieldOrText {
        field: Scope,
        as_field: Box<Query>,
        as_text: Box<Query>,
    },
    /// With no parts, every event.
    And(Vec<Query>),
    Or(Vec<Query>),
    Not(Box<Query>),
}

impl Query {
    pub const EVERYTHING: Self = Self::And(Vec::new());
}

/// The values that a pattern is tried on.
#[derive(Debug, Clone, PartialEq)]
pub enum Scope {
    Anywhere,
    /// Values whose path holds this run of keys.
    Path(String),
    Facet(Facet),
}

impl Scope {
    /// `path` is as [`crate::for_each_value`] gives it.
    pub fn includes(&self, path: &str) -> bool {
        match self {
            Self::Anywhere => true,
            Self::Path(keys) => path.contains(keys),
            Self::Facet(_) => false,
        }
    }
}

/// A facet, or else a run of keys.
#[derive(Debug, Clone, PartialEq)]
pub struct Field(pub(crate) Scope);

impl Field {
    pub fn named(name: &str) -> Result<Self, QueryError> {
        Self::at(name, 1)
    }

    pub(crate) fn at(name: &str, at: usize) -> Result<Self, QueryError> {
        if !is_field_name(name) {
            let reason = "a field's name is letters, digits, `_`, `-` and `.`; this one starts";
            return Err(QueryError::new(reason, at));
        }
        let is_named = |facet: &Facet| facet.name().eq_ignore_ascii_case(name);
        if let Some(facet) = Facet::ALL.into_iter().find(is_named) {
            return Ok(Self(Scope::Facet(facet)));
        }
        let path = format!(".{}.", fold(name));
        if path.len() > MAX_PATH_BYTES {
            return Err(QueryError::new("the field's name is too long", at));
        }
        Ok(Self(Scope::Path(path)))
    }
}

pub(crate) fn is_field_name(name: &str) -> bool {
    let fits = |character: char| character.is_alphanumeric() || "_-.".contains(character);
    name.starts_with(|first: char| first.is_alphabetic() || first == '_') && name.chars().all(fits)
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

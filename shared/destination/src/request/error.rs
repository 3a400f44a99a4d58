#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidDestination(pub(super) String);

impl InvalidDestination {
    pub(super) fn at(field: &str, rule: &str) -> Self {
        Self(format!("destination.{field} {rule}"))
    }
}

pub(crate) type Result<T> = std::result::Result<T, InvalidDestination>;

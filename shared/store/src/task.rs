use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TaskKind {
    Export,
    Retention,
    Collect,
    Index,
    Monitor,
    Notify,
}

impl fmt::Display for TaskKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Task {
    pub kind: TaskKind,
    pub tenant: String,
    /// Which of the tenant's tasks of this kind it is.
    pub id: String,
}

impl Task {
    pub fn new(kind: TaskKind, tenant: &str, id: &str) -> Self {
        let (tenant, id) = (tenant.to_owned(), id.to_owned());
        Self { kind, tenant, id }
    }

    /// A task of which each tenant has one.
    pub fn for_tenant(kind: TaskKind, tenant: &str) -> Self {
        Self::new(kind, tenant, "-")
    }
}

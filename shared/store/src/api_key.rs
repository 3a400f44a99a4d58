//! What is stored of an API key.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// What a key may do. No scope implies another.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    Ingest,
    Read,
    Admin,
}

impl fmt::Display for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl FromStr for Scope {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let scope = serde_json::from_value(text.trim().into());
        scope.map_err(|_| "a scope is ingest, read or admin".to_owned())
    }
}

/// What is known of a key, apart from its secret.
#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApiKey {
    pub id: String,
    pub tenant: String,
    pub name: Option<String>,
    pub scopes: Vec<Scope>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
}

impl ApiKey {
    /// Its name in the log's entries, and as an event's actor.
    pub fn sender(&self) -> String {
        format!("key:{}", self.id)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredKey {
    pub key: ApiKey,
    /// The secret is long and random, so a fast hash is enough.
    pub sha256: String,
}

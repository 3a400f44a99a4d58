//! What is stored of an API key.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::only::Only;
use crate::principal::{Identity, Scope};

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
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Timestamp>,
    pub only: Option<Only>,
    /// Whose personal key it is. It acts in their name, and never has more than their rights.
    pub person: Option<Identity>,
}

/// What a new key is to be.
#[derive(Debug, Clone, Default)]
pub struct KeySettings {
    pub name: Option<String>,
    pub scopes: Vec<Scope>,
    pub expires_at: Option<Timestamp>,
    pub only: Option<Only>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredKey {
    pub key: ApiKey,
    /// The secret is long and random, so a fast hash is enough.
    pub sha256: String,
    /// Those of the session that made a personal key.
    #[serde(default)]
    pub memberships: Vec<String>,
}

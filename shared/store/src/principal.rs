//! Who is calling, and what they may do.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::only::Only;

/// What a caller may do. No scope implies another.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    Ingest,
    Read,
    Admin,
}

impl std::fmt::Display for Scope {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

impl std::str::FromStr for Scope {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let scope = serde_json::from_value(text.trim().into());
        scope.map_err(|_| "a scope is ingest, read or admin".to_owned())
    }
}

/// A person or a key, as events name it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Identity {
    /// `ISSUER#SUBJECT` for a person, and `key:ID` for a key. Only this is sure not to change.
    pub id: String,
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
}

/// What a request was authenticated by. Each holds an id, never a secret.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Credential {
    Key(String),
    PersonalKey(String),
    Session(String),
}

/// An authenticated caller, with the rights that it has at this moment.
#[derive(Debug, Clone)]
pub struct Principal {
    pub tenant: String,
    pub credential: Credential,
    pub actor: Identity,
    pub scopes: Vec<Scope>,
    /// What a person's grants let them read: an event must match one. None if they set no limit.
    pub granted: Option<Vec<Only>>,
    /// A key's own limit, which an event must match as well.
    pub only: Option<Only>,
    pub expires_at: Option<Timestamp>,
    /// See `Grants::memberships`.
    pub(crate) memberships: Vec<String>,
}

impl Principal {
    pub fn is_person(&self) -> bool {
        !matches!(self.credential, Credential::Key(_))
    }

    /// An event may be read if it matches a member of each of these.
    pub fn limits(&self) -> impl Iterator<Item = &[Only]> {
        let own = self.only.iter().map(std::slice::from_ref);
        self.granted.as_deref().into_iter().chain(own)
    }

    pub fn is_limited(&self) -> bool {
        self.limits().next().is_some()
    }

    /// The key's id, or the session's.
    pub fn credential_id(&self) -> &str {
        let (Credential::Key(id) | Credential::PersonalKey(id) | Credential::Session(id)) =
            &self.credential;
        id
    }

    /// Its name in the log's entries.
    pub fn sender(&self) -> String {
        match &self.credential {
            Credential::Key(id) | Credential::PersonalKey(id) => format!("key:{id}"),
            Credential::Session(id) => format!("session:{id}"),
        }
    }
}

/// Why a key or a cookie does not work. Only the holder of a real one learns more than `Unknown`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Denied {
    #[error("the key is unknown or has been revoked")]
    UnknownKey,
    #[error("the key expired at {0:.0}")]
    ExpiredKey(Timestamp),
    #[error("the session has ended")]
    EndedSession,
    #[error("your access has been removed")]
    NoGrant,
}

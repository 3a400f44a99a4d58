//! What the registry stores, and where.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use uam_native::{DataSource, Technology, User};
use uam_store::table::Key;
use utoipa::ToSchema;

use crate::{Registry, RegistryError, Result};

/// A user is stored once for each account, all in one commit.
const MAX_USER_BYTES: usize = 32 * 1024;
const MAX_DATA_SOURCE_BYTES: usize = 256 * 1024;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = RegistrySettings)]
pub struct Settings {
    /// On these platforms, only a registered user's queries of a registered data source are kept.
    pub registered_only: BTreeSet<Technology>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    DataSource,
    User,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Entry {
    DataSource(DataSource),
    User(User),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Document {
    DataSource(DataSource),
    User(User),
    /// A copy of the user under each of its accounts, so that one read enriches a batch.
    Account(User),
    Settings(Settings),
}

impl Kind {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::DataSource => "data source",
            Self::User => "user",
        }
    }

    /// Its name in routes, bulk loads and keys.
    pub(crate) fn plural(self) -> &'static str {
        match self {
            Self::DataSource => "datasources",
            Self::User => "users",
        }
    }
}

impl Entry {
    pub fn id(&self) -> &str {
        match self {
            Self::DataSource(source) => &source.id,
            Self::User(user) => &user.id,
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::DataSource(_) => Kind::DataSource,
            Self::User(_) => Kind::User,
        }
    }

    /// Checks all that can be checked without the store, and sets a data source's `id`.
    pub fn checked(self) -> Result<Self> {
        let (entry, limit) = match self {
            Self::DataSource(it) => (it.checked().map(Self::DataSource), MAX_DATA_SOURCE_BYTES),
            Self::User(it) => (it.checked().map(Self::User), MAX_USER_BYTES),
        };
        let entry = entry.map_err(|error| RegistryError::Invalid(error.to_string()))?;
        let bytes = entry.bytes();
        if bytes > limit {
            let noun = entry.kind().noun();
            let message = format!("the {noun} takes {bytes} bytes, and the limit is {limit}");
            return Err(RegistryError::Invalid(message));
        }
        Ok(entry)
    }

    /// Its size as JSON.
    pub fn bytes(&self) -> usize {
        serde_json::to_vec(self).map_or(0, |json| json.len())
    }

    pub(crate) fn account_ids(&self) -> BTreeSet<String> {
        match self {
            Self::DataSource(_) => BTreeSet::new(),
            Self::User(user) => user.accounts.iter().map(|it| it.id()).collect(),
        }
    }

    pub(crate) fn document(&self) -> Document {
        match self {
            Self::DataSource(source) => Document::DataSource(source.clone()),
            Self::User(user) => Document::User(user.clone()),
        }
    }
}

impl Document {
    pub fn into_entry(self) -> Option<Entry> {
        match self {
            Self::DataSource(source) => Some(Entry::DataSource(source)),
            Self::User(user) => Some(Entry::User(user)),
            Self::Account(_) | Self::Settings(_) => None,
        }
    }
}

impl Registry<'_> {
    pub(crate) fn partition(&self, name: &str) -> String {
        format!("registry#{}#{name}", self.tenant)
    }

    pub(crate) fn entry_key(&self, kind: Kind, id: &str) -> Key {
        Key::new(self.partition(kind.plural()), id)
    }

    pub(crate) fn account_key(&self, id: &str) -> Key {
        Key::new(self.partition("accounts"), id)
    }

    pub(crate) fn settings_key(&self) -> Key {
        Key::new(self.partition("settings"), "-")
    }
}

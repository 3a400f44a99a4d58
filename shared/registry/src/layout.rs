//! What the registry stores, and where.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_native::{DataSource, TagRule, Technology, User};
use uam_store::table::Key;
use utoipa::ToSchema;

use crate::{Registry, RegistryError, Result};

/// A user is stored once for each account, all in one commit.
const MAX_USER_BYTES: usize = 32 * 1024;
pub(crate) const MAX_DATA_SOURCE_BYTES: usize = 256 * 1024;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = RegistrySettings)]
pub struct Settings {
    /// On these platforms, only a registered user's queries of a registered data source are kept.
    pub registered_only: BTreeSet<Technology>,
    /// What synced tags stand for. The first rule that a tag matches decides.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tag_sensitivity: Option<Vec<TagRule>>,
}

impl Settings {
    pub(crate) fn tag_rules(&self) -> Vec<TagRule> {
        let chosen = self.tag_sensitivity.clone();
        chosen.unwrap_or_else(TagRule::defaults)
    }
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
    /// What platforms say of a table or an account. It lies apart from what people entered, which
    /// a collector may not write.
    Synced(Vec<Report>),
}

/// What one account, workspace or file says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Report {
    pub from: String,
    /// Its place in that platform's list. Two names there can have one id here.
    pub place: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dropped_at: Option<Timestamp>,
    pub entry: Document,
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

    /// The ids under which platforms report on it: a user's are those of their accounts.
    pub(crate) fn synced_ids(&self) -> BTreeSet<String> {
        match self {
            Self::DataSource(source) => [source.id.clone()].into(),
            Self::User(_) => self.account_ids(),
        }
    }

    /// A data source's full name, or a user's id.
    pub fn title(&self) -> &str {
        match self {
            Self::DataSource(source) => &source.object,
            Self::User(user) => &user.id,
        }
    }

    pub(crate) fn bare(&self) -> Self {
        match self {
            Self::DataSource(source) => Self::DataSource(source.bare()),
            Self::User(user) => Self::User(user.bare()),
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
            Self::Account(_) | Self::Settings(_) | Self::Synced(_) => None,
        }
    }

    pub fn into_reports(self) -> Vec<Report> {
        match self {
            Self::Synced(reports) => reports,
            _ => Vec::new(),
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

    /// infra/roles.yaml lets collectors write the partitions whose names start with `synced-`.
    pub(crate) fn synced_partition(&self, kind: Kind) -> String {
        self.partition(&format!("synced-{}", kind.plural()))
    }

    pub(crate) fn synced_key(&self, kind: Kind, id: &str) -> Key {
        Key::new(self.synced_partition(kind), id)
    }

    /// Where an entry would be that a person entered for the synced `id`.
    pub(crate) fn entered_key(&self, kind: Kind, id: &str) -> Key {
        match kind {
            Kind::DataSource => self.entry_key(kind, id),
            Kind::User => self.account_key(id),
        }
    }

    pub(crate) fn account_key(&self, id: &str) -> Key {
        Key::new(self.partition("accounts"), id)
    }

    pub(crate) fn settings_key(&self) -> Key {
        Key::new(self.partition("settings"), "-")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn synced_documents_and_rules_keep_their_form() {
        let table = json!({
            "id": "0f", "technology": "SNOWFLAKE", "object": "A.B.C", "tags": [], "policies": [],
            "columns": [{"name": "D", "tags": ["PII=yes"]}],
        });
        let user = json!({"id": "ADA", "accounts": [], "groups": ["HR"], "attributes": {}});
        let time = "2026-03-01T00:00:00Z";
        let rule = json!({"tag": "pii", "sensitivity": null});
        for stored in [
            json!({"synced": [{"from": "file", "place": "", "entry": {"dataSource": table}}]}),
            json!({"synced": [{"from": "h", "place": "a1", "droppedAt": time, "entry": {"user": user}}]}),
            json!({"settings": {"registeredOnly": [], "tagSensitivity": [rule]}}),
        ] {
            let read: Document = serde_json::from_value(stored.clone()).unwrap();
            assert_eq!(json!(read), stored);
        }
    }
}

//! What the registry says about data sources and users.

mod names;

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use crate::name::{Technology, composed};
use crate::object::Object;
use crate::outcome::quoted;

const MAX_TEXT_BYTES: usize = 1024;
const MAX_USER_ID_BYTES: usize = 200;
const MAX_ACCOUNTS: usize = 20;

/// How sensitive data is, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Sensitivity {
    Nonsensitive,
    Indeterminate,
    Sensitive,
    HighlySensitive,
}

/// Who says so: a person, a platform, or both.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = RegistryOrigin)]
pub enum Origin {
    Entered,
    Synced,
    Both,
}

/// What the platforms say of an entry or a column, whether or not a person has overruled it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = RegistrySynced)]
pub struct Synced {
    /// The hosts of the accounts or workspaces, or `file`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub from: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    /// What those tags map to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sensitivity: Option<Sensitivity>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
}

/// A registered table, view or location.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct DataSource {
    /// Follows from `technology` and `object`. It is ignored in a request.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[schema(read_only)]
    pub id: String,
    pub technology: Technology,
    /// The fully qualified name as it is written in the platform's SQL, or a location.
    #[schema(example = "hr.public.salaries")]
    pub object: String,
    /// A name for people.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default)]
    pub tags: Vec<String>,
    /// The least that any query of it is scored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sensitivity: Option<Sensitivity>,
    #[serde(default)]
    pub columns: Vec<RegisteredColumn>,
    #[serde(default)]
    pub policies: Vec<RegisteredPolicy>,
    /// Absent if the entry was only entered. It is ignored in a request, as is `synced`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub synced: Option<Synced>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RegisteredColumn {
    /// As it is written in the platform's SQL.
    pub name: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sensitivity: Option<Sensitivity>,
    /// Absent if the entry was only entered. It is ignored in a request, as is `synced`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub synced: Option<Synced>,
}

/// A policy that governs a data source. It is recorded with queries, and not enforced.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RegisteredPolicy {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: PolicyKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data_policy_type: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subscription_policy_type: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub global: Option<bool>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<PolicyRule>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum PolicyKind {
    Data,
    Subscription,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PolicyRule {
    pub expression: String,
}

/// A registered person or service, who may have an account on each platform.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = RegisteredUser)]
pub struct User {
    /// Becomes `actor.id` in events.
    #[schema(example = "ada@example.com")]
    pub id: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default)]
    pub accounts: Vec<Account>,
    #[serde(default)]
    pub groups: Vec<String>,
    #[serde(default)]
    pub attributes: BTreeMap<String, Vec<String>>,
    /// Absent if the entry was only entered. It is ignored in a request, as is `synced`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub synced: Option<Synced>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = PlatformAccount)]
pub struct Account {
    pub technology: Technology,
    pub username: String,
}

/// Why an entry cannot be registered. The message starts with the field.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{field}` {problem}")]
pub struct InvalidEntry {
    field: String,
    problem: String,
}

fn invalid(field: &str, problem: impl Into<String>) -> Result<(), InvalidEntry> {
    let (field, problem) = (field.to_owned(), problem.into());
    Err(InvalidEntry { field, problem })
}

fn check_texts<'a>(
    field: &str,
    texts: impl IntoIterator<Item = &'a String>,
) -> Result<(), InvalidEntry> {
    for text in texts {
        if text.trim().is_empty() {
            return invalid(field, "must not be blank");
        }
        if text.len() > MAX_TEXT_BYTES {
            return invalid(field, format!("must be at most {MAX_TEXT_BYTES} bytes"));
        }
    }
    Ok(())
}

fn check_matches(
    field: &str,
    name: &str,
    fault_of: fn(&str) -> Option<&'static str>,
) -> Result<(), InvalidEntry> {
    match fault_of(name) {
        Some(fault) => invalid(field, format!("{fault} (it is {})", quoted(name))),
        None => Ok(()),
    }
}

/// Short, safe in a URL and a storage key, and the same for every spelling of a name.
pub(crate) fn lookup_id(technology: Technology, key: &str) -> String {
    hex::encode(&Sha256::digest(format!("{technology} {}", composed(key)))[..12])
}

impl DataSource {
    /// An entry that says nothing yet, and is not checked.
    pub fn new(technology: Technology, object: String) -> Self {
        Self {
            id: String::new(),
            technology,
            object,
            name: None,
            tags: Vec::new(),
            sensitivity: None,
            columns: Vec::new(),
            policies: Vec::new(),
            origin: None,
            synced: None,
        }
    }

    /// Checks the entry and sets its `id`.
    pub fn checked(mut self) -> Result<Self, InvalidEntry> {
        (self.origin, self.synced) = (None, None);
        check_texts("object", [&self.object])?;
        // An entry that is already stored keeps its name, by which it is found.
        if self.id != self.id_by_name() {
            check_matches("object", &self.object, names::object_fault)?;
            self.object = names::exact(self.technology, &self.object);
        }
        self.check_name(&Object::named(self.technology, self.object.trim()).parts)?;
        self.id = self.id_by_name();
        check_texts("name", &self.name)?;
        check_texts("tags", &self.tags)?;
        let mut seen = HashSet::new();
        for (index, column) in self.columns.iter_mut().enumerate() {
            let field = format!("columns[{index}].name");
            (column.origin, column.synced) = (None, None);
            check_texts(&field, [&column.name])?;
            check_matches(&field, &column.name, names::column_fault)?;
            column.name = names::exact(self.technology, &column.name);
            check_texts(&format!("columns[{index}].tags"), &column.tags)?;
            if !seen.insert(composed(&self.technology.fold_written(&column.name))) {
                invalid(
                    &field,
                    format!("repeats the column {}", quoted(&column.name)),
                )?;
            }
        }
        for (index, policy) in self.policies.iter().enumerate() {
            check_texts(&format!("policies[{index}].name"), [&policy.name])?;
            check_texts(&format!("policies[{index}].columns"), &policy.columns)?;
        }
        Ok(self)
    }

    pub(crate) fn id_by_name(&self) -> String {
        let object = Object::named(self.technology, self.object.trim());
        lookup_id(self.technology, &object.key(self.technology))
    }

    fn check_name(&self, parts: &[String]) -> Result<(), InvalidEntry> {
        // Spark's own metastore has no catalogs.
        let fewest = if self.technology == Technology::Databricks {
            2
        } else {
            3
        };
        let is_whole = (fewest..=3).contains(&parts.len()) && parts.iter().all(|it| !it.is_empty());
        if is_whole || parts.is_empty() {
            return Ok(());
        }
        let found = quoted(&self.object);
        invalid(
            "object",
            format!("must be a full name such as database.schema.table, not {found}"),
        )
    }
}

impl User {
    pub fn checked(mut self) -> Result<Self, InvalidEntry> {
        (self.origin, self.synced) = (None, None);
        check_texts("id", [&self.id])?;
        let is_unfit = |character: char| character.is_control() || character == '/';
        let is_dots = matches!(self.id.as_str(), "." | "..");
        if self.id.len() > MAX_USER_ID_BYTES || self.id.contains(is_unfit) || is_dots {
            let rule = "bytes, with no slash or control character, and not only dots";
            invalid("id", format!("must be at most {MAX_USER_ID_BYTES} {rule}"))?;
        }
        check_texts("name", &self.name)?;
        check_texts("groups", &self.groups)?;
        for (name, values) in &self.attributes {
            check_texts("attributes", values.iter().chain([name]))?;
            // JSON libraries give such keys meanings of their own.
            if name.starts_with('$') {
                invalid("attributes", "must have no name that starts with $")?;
            }
        }
        if self.accounts.len() > MAX_ACCOUNTS {
            invalid(
                "accounts",
                format!("must have at most {MAX_ACCOUNTS} entries"),
            )?;
        }
        for (index, account) in self.accounts.iter().enumerate() {
            let field = format!("accounts[{index}].username");
            check_texts(&field, [&account.username])?;
            check_matches(&field, &account.username, names::literal_fault)?;
        }
        Ok(self)
    }
}

impl Account {
    /// Equal to [`crate::Query::account_id`] for this account's queries.
    pub fn id(&self) -> String {
        let written = self.username.trim();
        let reported = match self.technology {
            Technology::Snowflake => self.technology.fold_written(written),
            Technology::Databricks | Technology::StarburstTrino => written.to_owned(),
        };
        lookup_id(self.technology, &self.technology.user_key(&reported))
    }
}

//! Which of an identity provider's groups may do what.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::{Result, StoreError};
use crate::only::Only;
use crate::principal::{Principal, Scope};
use crate::random::random_hex;

const MAX_GRANTS: usize = 200;
const MAX_GROUP_BYTES: usize = 500;

/// What the members of a group may do. A person has all that their groups are granted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    /// A value of the groups claim, spelled exactly.
    pub group: String,
    #[schema(min_items = 1)]
    pub scopes: Vec<Scope>,
    /// For a grant whose one scope is `read`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub only: Option<Only>,
}

/// The part of a tenant's sign-in settings that every function reads.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Grants {
    pub grants: Vec<Grant>,
    /// A random id for each group, kept for as long as the group has a grant. Sessions hold these,
    /// so that one which lost its access does not get it back when the name is used again.
    group_ids: BTreeMap<String, String>,
}

impl Grants {
    /// The settings that follow these. Sessions live on in the groups that still have a grant.
    pub fn changed_to(&self, mut grants: Vec<Grant>) -> Result<Self> {
        let invalid = |reason| Err(StoreError::Invalid(reason));
        if grants.len() > MAX_GRANTS {
            return invalid(format!("`grants` holds more than {MAX_GRANTS}"));
        }
        let mut group_ids = BTreeMap::new();
        for (index, grant) in grants.iter_mut().enumerate() {
            let Grant { group, scopes, .. } = grant;
            if group.trim().is_empty() || group.len() > MAX_GROUP_BYTES {
                let reason = format!("must hold from 1 to {MAX_GROUP_BYTES} bytes");
                return invalid(format!("`grants[{index}].group` {reason}"));
            }
            settle_rights(scopes, grant.only.as_ref(), &format!("grants[{index}]."))?;
            let id = self.group_ids.get(group).cloned();
            group_ids.insert(group.clone(), id.unwrap_or_else(|| random_hex(8)));
        }
        Ok(Self { grants, group_ids })
    }

    /// The ids of those of `groups` that have a grant.
    pub(crate) fn memberships(&self, groups: &[String]) -> Vec<String> {
        let held = self.group_ids.iter().filter(|it| groups.contains(it.0));
        held.map(|(_, id)| id.clone()).collect()
    }

    /// Cuts a person's scopes down to what is granted now, and sets their limit. None if nothing is.
    pub(crate) fn apply(&self, mut person: Principal) -> Option<Principal> {
        let is_held = |grant: &&Grant| {
            let id = self.group_ids.get(&grant.group);
            id.is_some_and(|id| person.memberships.contains(id))
        };
        let held: Vec<_> = self.grants.iter().filter(is_held).collect();
        let giving = |scope| held.iter().filter(move |it| it.scopes.contains(&scope));
        person.scopes.retain(|it| giving(*it).next().is_some());
        if person.scopes.contains(&Scope::Read) {
            // One grant without a limit makes this None.
            person.granted = giving(Scope::Read).map(|it| it.only.clone()).collect();
        }
        (!person.scopes.is_empty()).then_some(person)
    }
}

/// Sorts the scopes of a key or a grant, and checks them with its limit.
pub(crate) fn settle_rights(
    scopes: &mut Vec<Scope>,
    only: Option<&Only>,
    prefix: &str,
) -> Result<()> {
    scopes.sort_unstable();
    scopes.dedup();
    let reason = match only {
        _ if scopes.is_empty() => format!("`{prefix}scopes` needs at least one scope"),
        None => return Ok(()),
        Some(only) if *scopes == [Scope::Read] => return only.check(&format!("{prefix}only")),
        Some(_) => format!("`{prefix}only` limits reading alone, so `read` must be the one scope"),
    };
    Err(StoreError::Invalid(reason))
}

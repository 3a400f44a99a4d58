//! The sessions of signed-in people. A cookie holds `uam_<secret>_<tenant>`; only a hash is stored.
//!
//! Nothing here is cached, so signing out and changing a grant take effect at once, everywhere.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::grants::Grants;
use crate::principal::{Credential, Denied, Identity, Principal, Scope};
use crate::table::{Condition, Key, Range, Write};
use crate::tenants::check_name;
use crate::{Author, Change, Result, Store, layout, random_hex};

const ID_BYTES: usize = 16;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Session {
    person: Identity,
    memberships: Vec<String>,
    expires_at: Timestamp,
}

impl Session {
    fn principal(self, tenant: &str, id: &str, grants: &Grants) -> Option<Principal> {
        grants.apply(Principal {
            tenant: tenant.to_owned(),
            credential: Credential::Session(id.to_owned()),
            actor: self.person,
            scopes: vec![Scope::Ingest, Scope::Read, Scope::Admin],
            granted: None,
            only: None,
            expires_at: Some(self.expires_at),
            memberships: self.memberships,
        })
    }
}

/// Where a tenant's sign-in settings are: a document that has the fields of [`Grants`] among its own.
/// None for a name that no tenant can have.
pub fn sign_in_key(tenant: &str) -> Option<Key> {
    check_name(tenant).ok().map(|()| layout::sign_in(tenant))
}

impl Store {
    /// Gives the cookie's value, or None if none of `groups` has a grant. `grants` must have been
    /// read together with the provider that vouched for the person.
    pub async fn begin_session(
        &self,
        tenant: &str,
        grants: &Grants,
        (person, groups): (Identity, &[String]),
        length: SignedDuration,
    ) -> Result<Option<String>> {
        let cookie = format!("uam_{}_{tenant}", random_hex(32));
        let (id, expires_at) = (id_of(&cookie), self.now() + length);
        let session = Session {
            person,
            memberships: grants.memberships(groups),
            expires_at,
        };
        let write = Write::document(key(tenant, &id), &session, Condition::Absent)?;
        let Some(person) = session.principal(tenant, &id, grants) else {
            return Ok(None);
        };
        let held = grants.grants.iter().filter(|it| groups.contains(&it.group));
        let details = json!({"grants": held.collect::<Vec<_>>(), "expiresAt": expires_at});
        let change = change("ServiceSignedIn", "AUTHENTICATE", &id, details);
        self.commit_audited(&Author::of(&person), change, &[write.expiring(expires_at)])
            .await?;
        Ok(Some(cookie))
    }

    /// The person whose cookie this is.
    pub async fn authenticate_session(&self, cookie: &str) -> Result<Result<Principal, Denied>> {
        let tenant = cookie.splitn(3, '_').nth(2);
        let Some(tenant) = tenant.filter(|name| check_name(name).is_ok()) else {
            return Ok(Err(Denied::EndedSession));
        };
        let id = id_of(cookie);
        let key = key(tenant, &id);
        let (session, grants) = futures::try_join!(self.get::<Session>(&key), self.grants(tenant))?;
        Ok(match session {
            Some(session) if self.now() < session.value.expires_at => {
                let person = session.value.principal(tenant, &id, &grants);
                person.ok_or(Denied::NoGrant)
            }
            _ => Err(Denied::EndedSession),
        })
    }

    /// Up to `limit` of those who are signed in, past the session whose id is `after`, and where to
    /// go on if there may be more.
    pub async fn sessions(
        &self,
        tenant: &str,
        after: Option<String>,
        limit: usize,
    ) -> Result<(Vec<Principal>, Option<String>)> {
        let range = Range {
            after,
            limit,
            ..Range::all(layout::sessions(tenant))
        };
        let (stored, grants) =
            futures::try_join!(self.list::<Session>(range), self.grants(tenant))?;
        let last = stored.last().filter(|_| stored.len() == limit);
        let next = last.map(|last| last.key.sort.clone());
        let people = stored.into_iter();
        let people = people.filter_map(|it| it.value.principal(tenant, &it.key.sort, &grants));
        Ok((people.collect(), next))
    }

    /// False if the author's tenant has no such session.
    pub async fn end_session(&self, author: &Author, id: &str) -> Result<bool> {
        if id.len() != 2 * ID_BYTES {
            return Ok(false);
        }
        let Some(stored) = self.get::<Session>(&key(&author.tenant, id)).await? else {
            return Ok(false);
        };
        let details = json!({"person": stored.value.person});
        let change = change("ServiceSignedOut", "LOGOUT", id, details);
        self.commit_audited(author, change, &[stored.delete()])
            .await?;
        Ok(true)
    }

    /// None at all, if the tenant has no sign-in.
    pub(crate) async fn grants(&self, tenant: &str) -> Result<Grants> {
        let stored = self.get(&layout::sign_in(tenant)).await?;
        Ok(stored.map(|it| it.value).unwrap_or_default())
    }
}

fn id_of(cookie: &str) -> String {
    hex::encode(&Sha256::digest(cookie)[..ID_BYTES])
}

fn key(tenant: &str, id: &str) -> Key {
    Key::new(layout::sessions(tenant), id)
}

fn change(event_type: &str, action: &'static str, id: &str, details: Value) -> Change {
    Change {
        event_type: event_type.into(),
        action,
        target_type: "SERVICE_SESSION".into(),
        target_id: id.to_owned(),
        details,
    }
}

//! API keys: `uam_<id>_<secret>`. Only a hash is stored.

use jiff::SignedDuration;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::api_key::{ApiKey, KeySettings, StoredKey};
use crate::grants::settle_rights;
use crate::principal::{Credential, Denied, Identity, Principal, Scope};
use crate::table::{Condition, Key, Range, Write};
use crate::{Author, Change, Result, Store, StoreError, Stored, layout, random_hex};

const ID_BYTES: usize = 8;
const SECRET_BYTES: usize = 32;
const MAX_NAME_CHARACTERS: usize = 200;

const USUAL_PERSONAL_LIFETIME: SignedDuration = SignedDuration::from_hours(8);
const MAX_PERSONAL_LIFETIME: SignedDuration = SignedDuration::from_hours(24);
/// For so long, whoever uses an expired personal key is told why it fails.
const KEPT_PAST_EXPIRY: SignedDuration = SignedDuration::from_hours(72);

impl Store {
    /// Like [`Self::create_key_with`], for a key with no expiry and no limit.
    pub async fn create_key(
        &self,
        author: &Author,
        name: Option<String>,
        scopes: Vec<Scope>,
    ) -> Result<(ApiKey, String)> {
        let settings = KeySettings {
            name,
            scopes,
            ..KeySettings::default()
        };
        self.create_key_with(author, settings).await
    }

    /// Gives the new key and, this once, its text.
    pub async fn create_key_with(
        &self,
        author: &Author,
        settings: KeySettings,
    ) -> Result<(ApiKey, String)> {
        self.issue_key(author, settings, None).await
    }

    /// A short-lived key in a person's name. Whatever it is given, it has only what they are granted.
    pub async fn create_personal_key(
        &self,
        person: &Principal,
        mut settings: KeySettings,
    ) -> Result<(ApiKey, String)> {
        let now = self.now();
        let usual = now + USUAL_PERSONAL_LIFETIME;
        if *settings.expires_at.get_or_insert(usual) > now + MAX_PERSONAL_LIFETIME {
            let hours = MAX_PERSONAL_LIFETIME.as_hours();
            let cause = format!("`expiresAt`: a personal key lasts at most {hours} hours");
            return Err(StoreError::Invalid(cause));
        }
        self.issue_key(&Author::of(person), settings, Some(person))
            .await
    }

    async fn issue_key(
        &self,
        author: &Author,
        settings: KeySettings,
        person: Option<&Principal>,
    ) -> Result<(ApiKey, String)> {
        let mut key = ApiKey {
            id: random_hex(ID_BYTES),
            tenant: author.tenant.clone(),
            name: settings.name.as_deref().map(without_keys),
            scopes: settings.scopes,
            created_at: self.now(),
            expires_at: settings.expires_at,
            only: settings.only,
            person: person.map(|it| it.actor.clone()),
        };
        settle_rights(&mut key.scopes, key.only.as_ref(), "")?;
        if key.name.iter().flat_map(|name| name.chars()).count() > MAX_NAME_CHARACTERS {
            let cause = format!("a key's name holds at most {MAX_NAME_CHARACTERS} characters");
            return Err(StoreError::Invalid(cause));
        }
        if key.expires_at.is_some_and(|time| time <= key.created_at) {
            let cause = format!("`expiresAt` has passed: it is now {:.0}", key.created_at);
            return Err(StoreError::Invalid(cause));
        }
        let text = format!("uam_{}_{}", key.id, random_hex(SECRET_BYTES));
        let stored = StoredKey {
            sha256: hash(&key, &text),
            key: key.clone(),
            memberships: person.map(|it| it.memberships.clone()).unwrap_or_default(),
        };
        let mut writes = [
            Write::document(layout::api_key(&key.id), &stored, Condition::Absent)?,
            Write::document(listing(&key.tenant, &key.id), &key, Condition::Absent)?,
        ];
        if let (Some(_), Some(time)) = (person, key.expires_at) {
            writes = writes.map(|write| write.expiring(time + KEPT_PAST_EXPIRY));
        }
        let change = change("ServiceKeyCreated", "CREATE", &key);
        self.commit_audited(author, change, &writes).await?;
        Ok((key, text))
    }

    /// Leaves out the personal keys whose holders have lost their access.
    pub async fn keys(&self, tenant: &str) -> Result<Vec<ApiKey>> {
        let keys: Vec<Stored<ApiKey>> = self.list(Range::all(layout::key_list(tenant))).await?;
        let mut keys = Vec::from_iter(keys.into_iter().map(|key| key.value));
        let personal = keys.iter().filter(|key| key.person.is_some());
        let personal = Vec::from_iter(personal.map(|key| layout::api_key(&key.id)));
        if personal.is_empty() {
            return Ok(keys);
        }
        let grants = self.grants(tenant).await?;
        for stored in self.get_many::<StoredKey>(&personal).await? {
            let id = stored.value.key.id.clone();
            if grants.apply(holder(stored.value)).is_none() {
                keys.retain(|key| key.id != id);
            }
        }
        Ok(keys)
    }

    /// False if the author's tenant has no such key.
    pub async fn revoke_key(&self, author: &Author, id: &str) -> Result<bool> {
        if !is_id(id) {
            return Ok(false);
        }
        let listed: Option<Stored<ApiKey>> = self.get(&listing(&author.tenant, id)).await?;
        let Some(listed) = listed else {
            return Ok(false);
        };
        let secret = Write::Delete(layout::api_key(id), Condition::None);
        let change = change("ServiceKeyRevoked", "DELETE", &listed.value);
        self.commit_audited(author, change, &[listed.delete(), secret])
            .await?;
        self.keys.forget(id);
        Ok(true)
    }

    /// The holder of the key `text`.
    pub async fn authenticate(&self, text: &str) -> Result<Result<Principal, Denied>> {
        let Some(stored) = self.find_key(text).await? else {
            return Ok(Err(Denied::UnknownKey));
        };
        if let Some(time) = stored.key.expires_at.filter(|time| *time <= self.now()) {
            return Ok(Err(Denied::ExpiredKey(time)));
        }
        let holder = holder(stored);
        if !holder.is_person() {
            return Ok(Ok(holder));
        }
        let grants = self.grants(&holder.tenant).await?;
        Ok(grants.apply(holder).ok_or(Denied::NoGrant))
    }

    async fn find_key(&self, text: &str) -> Result<Option<StoredKey>> {
        let parts = text
            .strip_prefix("uam_")
            .and_then(|rest| rest.split_once('_'));
        let Some((id, _)) = parts.filter(|(id, _)| is_id(id)) else {
            return Ok(None);
        };
        let now = self.now();
        let stored = match self.keys.get(id, now) {
            Some(stored) => stored,
            None => {
                let Some(stored) = self.get::<StoredKey>(&layout::api_key(id)).await? else {
                    return Ok(None);
                };
                self.keys.put(id, now, stored.value.clone());
                stored.value
            }
        };
        // The time that this comparison takes tells of the hash, not of the secret.
        Ok((stored.sha256 == hash(&stored.key, text)).then_some(stored))
    }
}

fn holder(stored: StoredKey) -> Principal {
    let key = stored.key;
    let (credential, actor) = match key.person {
        Some(person) => (Credential::PersonalKey(key.id), person),
        None => {
            let id = format!("key:{}", key.id);
            let (name, email) = (key.name.unwrap_or_else(|| id.clone()), None);
            (Credential::Key(key.id), Identity { id, name, email })
        }
    };
    Principal {
        tenant: key.tenant,
        credential,
        actor,
        scopes: key.scopes,
        granted: None,
        only: key.only,
        expires_at: key.expires_at,
        memberships: stored.memberships,
    }
}

/// A key that was pasted into a search or a setting would otherwise stay in the log for good.
pub(crate) fn without_keys(text: &str) -> String {
    let mut pieces = text.split("uam_");
    let mut kept = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest = piece.trim_start_matches(|it: char| it.is_ascii_hexdigit() || it == '_');
        match piece.len() - rest.len() {
            ..64 => kept.extend(["uam_", piece]),
            _ => kept.extend(["uam_[secret]", rest]),
        }
    }
    kept
}

fn is_id(text: &str) -> bool {
    text.len() == 2 * ID_BYTES && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A release that knows nothing of expiries and limits would ignore them. The mark makes it refuse
/// such a key instead.
fn hash(key: &ApiKey, text: &str) -> String {
    let is_restricted = key.expires_at.is_some() || key.only.is_some();
    let mark = if is_restricted { "restricted " } else { "" };
    hex::encode(Sha256::digest(format!("{mark}{text}")))
}

fn listing(tenant: &str, id: &str) -> Key {
    Key::new(layout::key_list(tenant), id)
}

fn change(event_type: &'static str, action: &'static str, key: &ApiKey) -> Change {
    let mut details = json!({"name": key.name, "scopes": key.scopes});
    let optional = [
        ("expiresAt", json!(key.expires_at)),
        ("only", json!(key.only)),
    ];
    for (name, value) in optional.into_iter().filter(|it| !it.1.is_null()) {
        details[name] = value;
    }
    Change {
        event_type: event_type.into(),
        action,
        target_type: "SERVICE_KEY".into(),
        target_id: key.id.clone(),
        details,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_pasted_key_is_left_out_and_a_name_like_one_is_not() {
        let text = format!("uam_data OR \"uam_{}_{}\"", "1".repeat(16), "f".repeat(64));
        assert_eq!(super::without_keys(&text), "uam_data OR \"uam_[secret]\"");
    }
}

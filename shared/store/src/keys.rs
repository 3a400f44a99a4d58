//! API keys: `uam_<id>_<secret>`. Only a hash is stored.

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::api_key::{ApiKey, Scope, StoredKey};
use crate::table::{Condition, Key, Range, Write};
use crate::{Author, Change, Result, Store, StoreError, Stored, layout, random_hex};

const ID_BYTES: usize = 8;
const SECRET_BYTES: usize = 32;
const MAX_NAME_CHARACTERS: usize = 200;

impl Store {
    /// Gives the new key and, this once, its text.
    pub async fn create_key(
        &self,
        author: &Author,
        name: Option<String>,
        mut scopes: Vec<Scope>,
    ) -> Result<(ApiKey, String)> {
        if scopes.is_empty() {
            return Err(StoreError::Invalid("a key needs at least one scope".into()));
        }
        if name.iter().flat_map(|name| name.chars()).count() > MAX_NAME_CHARACTERS {
            let cause = format!("a key's name holds at most {MAX_NAME_CHARACTERS} characters");
            return Err(StoreError::Invalid(cause));
        }
        scopes.sort_unstable();
        scopes.dedup();
        let key = ApiKey {
            id: random_hex(ID_BYTES),
            tenant: author.tenant.clone(),
            name,
            scopes,
            created_at: self.now(),
        };
        let text = format!("uam_{}_{}", key.id, random_hex(SECRET_BYTES));
        let stored = StoredKey {
            key: key.clone(),
            sha256: hash(&text),
        };
        let writes = [
            Write::document(layout::api_key(&key.id), &stored, Condition::Absent)?,
            Write::document(listing(&key.tenant, &key.id), &key, Condition::Absent)?,
        ];
        let change = change("ServiceKeyCreated", "CREATE", &key);
        self.commit_audited(author, change, &writes).await?;
        Ok((key, text))
    }

    pub async fn keys(&self, tenant: &str) -> Result<Vec<ApiKey>> {
        let keys = self.list(Range::all(layout::key_list(tenant))).await?;
        Ok(keys.into_iter().map(|key| key.value).collect())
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

    /// The key that `text` is, if it is one.
    pub async fn authenticate(&self, text: &str) -> Result<Option<ApiKey>> {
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
        Ok((stored.sha256 == hash(text)).then_some(stored.key))
    }
}

fn is_id(text: &str) -> bool {
    text.len() == 2 * ID_BYTES && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn hash(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

fn listing(tenant: &str, id: &str) -> Key {
    Key::new(layout::key_list(tenant), id)
}

fn change(event_type: &'static str, action: &'static str, key: &ApiKey) -> Change {
    Change {
        event_type: event_type.into(),
        action,
        target_type: "SERVICE_KEY".into(),
        target_id: key.id.clone(),
        details: json!({"name": key.name, "scopes": key.scopes}),
    }
}

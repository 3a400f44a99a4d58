use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::canonical::Document;
use crate::error::{EventError, quoted};
use crate::limits::MAX_EVENT_BYTES;
use crate::required;

/// The fields that the service fills in when they are absent. They are left out of the content
/// hash so that an event is the same event before and after that.
const FILLED_IN: [&str; 3] = ["id", "tenantId", "receivedTimestamp"];

/// A checked event, as it is stored and exported.
#[derive(Debug, Clone)]
pub struct Event {
    json: String,
    id: String,
    time: Timestamp,
    identity: [u8; 32],
}

impl Event {
    /// Checks one event for `tenant`, and fills in `id`, `tenantId` and `receivedTimestamp` where
    /// they are absent. Nothing else changes, except that white space between tokens is removed
    /// and a lone surrogate escape becomes U+FFFD.
    pub fn parse(json: &str, tenant: &str, received: Timestamp) -> Result<Self, EventError> {
        let document = Document::parse(json)?;
        let time = required::check(&document)?;
        let content = content_hash(&document);

        let mut additions = String::new();
        let id = match document.field("id") {
            Some(json) => required::text("id", Some(json))?,
            None => {
                let id = derived_id(&content);
                push_member(&mut additions, "id", &id);
                id
            }
        };
        match document.field("tenantId") {
            Some(json) => check_tenant(json, tenant)?,
            None => push_member(&mut additions, "tenantId", tenant),
        }
        if document.field("receivedTimestamp").is_none() {
            let received = format!("{received:.3}");
            push_member(&mut additions, "receivedTimestamp", &received);
        }

        let mut json = document.compact;
        json.insert_str(json.len() - 1, &additions);
        if json.len() > MAX_EVENT_BYTES {
            let message = format!(
                "the event is {} bytes, and the limit is {MAX_EVENT_BYTES}",
                json.len()
            );
            return Err(EventError::new("too_large", message));
        }
        let identity = identity(b"content", &content, &id);
        Ok(Self {
            json,
            id,
            time,
            identity,
        })
    }

    /// Makes the event's identity depend on its `id` and `facts` alone. An event made from a
    /// platform's record stays the same event however it is enriched.
    #[must_use]
    pub fn with_identity(self, facts: &[u8]) -> Self {
        self.with_identity_digest(&Sha256::digest(facts).into())
    }

    /// Like [`Self::with_identity`], given the SHA-256 of the facts.
    #[must_use]
    pub fn with_identity_digest(mut self, digest: &[u8; 32]) -> Self {
        self.identity = identity(b"facts", digest, &self.id);
        self
    }

    /// The event as one line of JSON.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// The event's `id`. Events that differ in content may share one.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The event's `eventTimestamp`.
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// Equal for two events of one tenant exactly when they are the same event: the same `id` and
    /// content, whatever their key order, white space, string escapes and `receivedTimestamp`.
    pub fn identity(&self) -> &[u8; 32] {
        &self.identity
    }
}

fn content_hash(document: &Document) -> [u8; 32] {
    let mut hasher = Sha256::new();
    for (key, canonical) in document.canonical_members() {
        if !FILLED_IN.contains(&key) {
            hasher.update(canonical);
        }
    }
    hasher.finalize().into()
}

fn identity(kind: &[u8], hash: &[u8; 32], id: &str) -> [u8; 32] {
    let hasher = Sha256::new_with_prefix(kind).chain_update(hash);
    hasher.chain_update(id).finalize().into()
}

fn derived_id(content: &[u8; 32]) -> String {
    let bytes = std::array::from_fn(|index| content[index]);
    let id = uuid::Builder::from_custom_bytes(bytes).into_uuid();
    id.to_string()
}

fn check_tenant(json: &str, tenant: &str) -> Result<(), EventError> {
    let claimed = required::text("tenantId", Some(json))?;
    if claimed == tenant {
        return Ok(());
    }
    let (claimed, tenant) = (quoted(&claimed), quoted(tenant));
    let message = format!("`tenantId` is {claimed}, but the key belongs to {tenant}");
    Err(EventError::new("wrong_tenant", message))
}

fn push_member(json: &mut String, key: &str, value: &str) {
    json.push_str(&format!(",\"{key}\":{}", serde_json::Value::from(value)));
}

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tenant {
    pub name: String,
    /// Sent whenever the service assumes one of this tenant's roles. The service picks it, so that
    /// no tenant can pass for another.
    pub external_id: String,
    pub lanes: u16,
    pub created_at: Timestamp,
}

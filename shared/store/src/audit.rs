//! Changes to the service's own settings are events in the tenant's log.

use serde_json::{Value, json};
use uam_model::Event;

use crate::log::OPERATOR;
use crate::table::Write;
use crate::{ApiKey, Result, Store, StoreError};

/// Who makes a change, and for which tenant.
#[derive(Debug, Clone)]
pub struct Author {
    pub tenant: String,
    id: String,
    name: String,
}

impl Author {
    /// Someone with direct access to the table.
    pub fn operator(tenant: &str) -> Self {
        Self {
            tenant: tenant.to_owned(),
            id: OPERATOR.into(),
            name: "Operator".into(),
        }
    }

    pub fn key(key: &ApiKey) -> Self {
        let id = key.sender();
        Self {
            tenant: key.tenant.clone(),
            name: key.name.clone().unwrap_or_else(|| id.clone()),
            id,
        }
    }
}

/// What to say of a change.
#[derive(Debug, Clone)]
pub struct Change {
    /// Such as `ExportCreated`.
    pub event_type: String,
    /// Such as `CREATE`.
    pub action: &'static str,
    /// Such as `EXPORT`.
    pub target_type: String,
    pub target_id: String,
    /// Never a secret.
    pub details: Value,
}

impl Store {
    /// Like [`Self::commit`] for up to 90 writes, with the change's event in the same commit.
    pub async fn commit_audited(
        &self,
        author: &Author,
        change: Change,
        writes: &[Write],
    ) -> Result<()> {
        let now = self.now();
        let event = json!({
            "id": uuid::Uuid::new_v4().to_string(),
            "action": change.action,
            "actionStatus": "SUCCESS",
            "actor": {"type": "SYSTEM_ACCOUNT", "id": author.id, "name": author.name},
            "targetType": change.target_type,
            "targets": [{"type": change.target_type, "id": change.target_id}],
            "relatedResources": [],
            "eventTimestamp": format!("{now:.3}"),
            "auditPayload": {
                "type": format!("{}AuditPayload", change.event_type),
                "version": 1,
                "details": change.details,
            },
        });
        let event = Event::parse(&event.to_string(), &author.tenant, now)
            .map_err(|error| StoreError::Invalid(format!("cannot audit the change: {error}")))?;
        let log = self.log(&author.tenant);
        log.append_with(&author.id, &event, writes).await
    }
}

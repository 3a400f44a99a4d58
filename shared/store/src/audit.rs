//! Changes to the service's own settings are events in the tenant's log.

use jiff::Timestamp;
use serde_json::{Value, json};
use uam_model::Event;

use crate::keys::without_keys;
use crate::log::OPERATOR;
use crate::principal::{Identity, Principal};
use crate::table::Write;
use crate::{Result, Store, StoreError};

/// Who makes a change, and for which tenant.
#[derive(Debug, Clone)]
pub struct Author {
    pub tenant: String,
    sender: String,
    actor: Value,
    status: &'static str,
}

impl Author {
    /// Someone with direct access to the table.
    pub fn operator(tenant: &str) -> Self {
        Self::service(tenant, OPERATOR.into(), "Operator".into())
    }

    /// A part of the service, such as `monitor:ID`.
    pub fn service(tenant: &str, id: String, name: String) -> Self {
        Self {
            tenant: tenant.to_owned(),
            actor: json!({"type": "SYSTEM_ACCOUNT", "id": id, "name": name}),
            sender: id,
            status: "SUCCESS",
        }
    }

    pub fn of(caller: &Principal) -> Self {
        let kind = match caller.is_person() {
            true => "USER_ACTOR",
            false => "SYSTEM_ACCOUNT",
        };
        Self {
            tenant: caller.tenant.clone(),
            sender: caller.sender(),
            actor: actor(kind, &caller.actor),
            status: "SUCCESS",
        }
    }

    /// Someone who was refused a sign-in.
    pub(crate) fn refused(tenant: &str, person: Option<Identity>) -> Self {
        let stranger = || json!({"type": "UNKNOWN_USER", "id": "unknown", "name": "Someone"});
        Self {
            tenant: tenant.to_owned(),
            sender: "sign-in".into(),
            actor: person.map_or_else(stranger, |person| actor("USER_ACTOR", &person)),
            status: "UNAUTHORIZED",
        }
    }
}

fn actor(kind: &str, identity: &Identity) -> Value {
    let mut actor = json!(identity);
    actor["type"] = kind.into();
    actor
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

impl Change {
    /// The same arguments give the same event, which the log stores once.
    pub fn event(&self, author: &Author, id: &str, at: Timestamp) -> Result<Event> {
        let event = json!({
            "id": id,
            "action": self.action,
            "actionStatus": author.status,
            "actor": author.actor,
            "targetType": self.target_type,
            "targets": [{"type": self.target_type, "id": self.target_id}],
            "relatedResources": [],
            "eventTimestamp": format!("{at:.3}"),
            "auditPayload": {
                "type": format!("{}AuditPayload", self.event_type),
                "version": 1,
                "details": self.details,
            },
        });
        Event::parse(&without_keys(&event.to_string()), &author.tenant, at)
            .map_err(|error| StoreError::Invalid(format!("cannot audit the change: {error}")))
    }
}

impl Store {
    /// Like [`Self::commit`] for up to 90 writes, with the change's event in the same commit.
    pub async fn commit_audited(
        &self,
        author: &Author,
        change: Change,
        writes: &[Write],
    ) -> Result<()> {
        let event = change.event(author, &uuid::Uuid::new_v4().to_string(), self.now())?;
        let log = self.log(&author.tenant);
        log.append_with(&author.sender, &event, writes).await
    }
}

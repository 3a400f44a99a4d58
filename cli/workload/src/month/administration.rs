//! Sign-ins and changes to access, as UAM events.

use fastrand::Rng;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::people::{Person, Team};
use super::tables::Table;
use crate::random::uuid;

/// An event, less who caused it and when.
#[derive(Debug, Clone)]
pub(super) struct Deed {
    kind: &'static str,
    action: &'static str,
    target_type: &'static str,
    targets: Vec<Value>,
    related: Vec<Value>,
    payload: Value,
}

impl Deed {
    fn new(
        kind: &'static str,
        action: &'static str,
        target_type: &'static str,
        payload: Value,
    ) -> Self {
        Self {
            kind,
            action,
            target_type,
            targets: Vec::new(),
            related: Vec::new(),
            payload,
        }
    }

    fn on(mut self, target: Value) -> Self {
        self.targets.push(target);
        self
    }

    fn with(mut self, related: Value) -> Self {
        self.related.push(related);
        self
    }

    pub fn event(mut self, rng: &mut Rng, actor: Person, at: Timestamp) -> Value {
        self.payload["type"] = json!(format!("{}AuditPayload", self.kind));
        self.payload["version"] = json!(1);
        json!({
            "id": uuid(rng),
            "action": self.action,
            "actionStatus": "SUCCESS",
            "actor": actor.as_resource("USER_ACTOR"),
            "actorIp": actor.address(),
            "requestId": uuid(rng),
            "targetType": self.target_type,
            "targets": self.targets,
            "relatedResources": self.related,
            "eventTimestamp": at,
            "auditPayload": self.payload,
        })
    }

    pub fn sign_in(method: &str) -> Self {
        Self::new(
            "UserAuthenticated",
            "AUTHENTICATE",
            "USER",
            json!({"authenticationMethod": method}),
        )
    }

    pub fn create_key(name: &str) -> Self {
        Self::new(
            "ApiKeyCreated",
            "CREATE",
            "APIKEY",
            json!({"apiKeyId": "2041", "name": name}),
        )
    }

    pub fn add_member(team: Team, member: Person) -> Self {
        let payload =
            json!({"groupId": team.name(), "userId": member.email(), "userIdProvider": "okta"});
        let deed = Self::new("GroupMemberAdded", "MEMBER_ADD", "GROUP", payload);
        deed.on(group(team)).with(member.as_resource("USER"))
    }

    pub fn remove_member(team: Team, member: Person) -> Self {
        let deed = Self::new(
            "GroupMemberRemoved",
            "MEMBER_REMOVE",
            "GROUP",
            json!({"groupId": team.name()}),
        );
        deed.on(group(team)).with(member.as_resource("USER"))
    }

    pub fn grant(permission: &str, user: Person) -> Self {
        let permission = json!({"type": "PERMISSION", "id": permission, "name": permission});
        let deed = Self::new("PermissionApplied", "PERMISSION_APPLY", "USER", json!({}));
        deed.on(user.as_resource("USER")).with(permission)
    }

    pub fn tag(table: Table, name: &str) -> Self {
        let tag = json!({"type": "TAG", "id": name, "name": name, "source": "curated", "context": "manual"});
        let target = table.as_resource();
        let applied =
            json!([{"targetName": target["name"], "targetType": "DATASOURCE", "tags": [tag]}]);
        Self::new(
            "TagApplied",
            "TAG_APPLY",
            "DATASOURCE",
            json!({"appliedTags": applied}),
        )
        .on(target)
        .with(tag)
    }

    pub fn disable_masking(table: Table) -> Self {
        let policy = json!({"type": "GLOBAL_POLICY", "id": "7", "name": "Mask bank details", "policyKey": "mask bank details"});
        let deed = Self::new(
            "DatasourceGlobalPolicyDisabled",
            "POLICY_DISABLED",
            "DATASOURCE",
            json!({}),
        );
        deed.on(table.as_resource()).with(policy)
    }

    pub fn request_access(table: Table, user: Person) -> Self {
        let mut payload = subscription(table, user);
        payload["status"] = json!("PENDING");
        let deed = Self::new(
            "SubscriptionRequested",
            "SUBSCRIPTION_REQUESTED",
            "DATASOURCE",
            payload,
        );
        deed.on(table.as_resource()).with(user.as_resource("USER"))
    }

    pub fn deny_access(table: Table, user: Person) -> Self {
        let mut payload = subscription(table, user);
        payload["denialReason"] = json!("Not needed for this role");
        let (id, model, subscriber) = (
            &payload["subscriptionId"],
            table.as_resource(),
            user.as_resource("USER"),
        );
        let target = json!({"type": "SUBSCRIPTION", "id": id, "name": id, "model": model, "subscriber": subscriber});
        let deed = Self::new(
            "SubscriptionRequestDenied",
            "SUBSCRIPTION_REQUEST_DENY",
            "SUBSCRIPTION",
            payload,
        );
        deed.on(target).with(model).with(subscriber)
    }
}

fn group(team: Team) -> Value {
    json!({"type": "GROUP", "id": team.name(), "name": team.name(), "identityProvider": "okta"})
}

fn subscription(table: Table, user: Person) -> Value {
    json!({
        "modelId": table.object, "modelType": "DATASOURCE",
        "subscriberId": user.number().to_string(), "subscriberType": "USER",
        "subscriptionId": (user.number() + table.object.len() as u64).to_string(),
    })
}

//! Writes a query as a UAM event.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde_json::{Value, json};
use uam_model::Event;

use crate::enrich::{self, Entries};
use crate::entry::{Origin, User};
use crate::fit::unless_empty;
use crate::name::Technology;
use crate::outcome::Rejection;
use crate::query::{AppliedPolicy, Query, SignIn, Status};
use crate::{fit, time};

/// A longer query id is not a platform's, and would not do in a URL.
const MAX_ID_BYTES: usize = 128;

impl Query {
    /// The event, enriched from `entries`. Its `id` and identity do not depend on them.
    pub fn to_event(
        &self,
        entries: &Entries,
        tenant: &str,
        received: Timestamp,
    ) -> Result<Event, Rejection> {
        let identity = self.identity();
        let id = self.event_id(&identity);
        let json = match &self.details.sign_in {
            Some(sign_in) => fit::serialize(self.sign_in_envelope(id, sign_in, entries)).0,
            None => self.completed(entries).serialize(id, entries),
        };
        match Event::parse(&json, tenant, received) {
            Ok(event) => Ok(event.with_identity_digest(&identity)),
            Err(error) => Err(Rejection {
                code: error.code(),
                message: error.to_string(),
            }),
        }
    }

    /// A small event with the `id` and identity of [`Self::to_event`]'s, to ask a log whether it
    /// holds that one. It is not for storing.
    pub fn stand_in(&self, tenant: &str, received: Timestamp) -> Option<Event> {
        let identity = self.identity();
        let event = json!({
            "id": self.event_id(&identity), "eventTimestamp": time::format(self.time),
            "action": "QUERY", "actionStatus": "SUCCESS", "targetType": "DATASOURCE",
            "actor": {"type": "UNKNOWN_USER", "id": "unknown"}, "auditPayload": {},
        });
        let event = Event::parse(&event.to_string(), tenant, received).ok()?;
        Some(event.with_identity_digest(&identity))
    }

    fn event_id(&self, identity: &[u8; 32]) -> String {
        let id = self.id.clone().filter(|id| id.len() <= MAX_ID_BYTES);
        id.unwrap_or_else(|| hex::encode(&identity[..16]))
    }

    fn serialize(mut self, id: String, entries: &Entries) -> String {
        let (json, has_short_lists) = fit::serialize(self.envelope(id.clone(), entries));
        if !has_short_lists {
            return json;
        }
        self.mark_incomplete("the event was too large, and its lists were cut");
        fit::serialize(self.envelope(id, entries)).0
    }

    fn envelope(&self, id: String, entries: &Entries) -> Value {
        let user = entries.user(self);
        let targets = self.objects.values().map(|object| {
            let source = entries.source(self.technology, object).map(|it| &it.source);
            json!({
                "type": "DATASOURCE",
                "id": source.map_or(&object.name, |it| &it.id),
                "name": source.and_then(|it| it.name.as_ref()).unwrap_or(&object.name),
                "technology": self.technology,
            })
        });
        let name = format!("{}Query", self.platform());
        let mut envelope = self.head(id, [&name, "QUERY", "DATASOURCE"], user);
        envelope["targets"] = fit::list(targets);
        envelope["auditPayload"] = self.payload(user, entries);
        envelope
    }

    fn sign_in_envelope(&self, id: String, sign_in: &SignIn, entries: &Entries) -> Value {
        let (name, action) = match sign_in.is_sign_out {
            true => ("UserLogout", "LOGOUT"),
            false => ("UserAuthenticated", "AUTHENTICATE"),
        };
        let mut envelope = self.head(id, [name, action, "USER"], entries.user(self));
        let actor = &envelope["actor"];
        envelope["targets"] = json!([
            {"type": "USER", "id": actor["id"], "name": actor["name"], "technology": self.technology},
        ]);
        envelope["auditPayload"] = json!({
            "type": format!("{name}AuditPayload"),
            "version": 1,
            "authenticationMethod": sign_in.first_factor.as_deref().map(authentication_method),
            "firstFactor": sign_in.first_factor,
            "secondFactor": sign_in.second_factor,
            "errorCode": self.details.error_code,
            "technologyContext": self.context(),
        });
        envelope
    }

    /// All but the targets and the payload.
    fn head(&self, id: String, kind: [&str; 3], user: Option<&User>) -> Value {
        let (details, [name, action, target_type]) = (&self.details, kind);
        json!({
            "id": id,
            "type": name,
            "action": action,
            "actionStatus": match self.status {
                Status::Success => "SUCCESS",
                Status::Failure => "FAILURE",
                Status::Unauthorized => "UNAUTHORIZED",
            },
            "actionStatusReason": details.reason,
            "actor": self.actor(user),
            "actorIp": details.address,
            "userAgent": details.user_agent,
            "sessionId": details.session_id,
            "requestId": details.request_id,
            "targetType": target_type,
            "relatedResources": [],
            "eventTimestamp": time::format(self.time),
        })
    }

    fn platform(&self) -> &'static str {
        match self.technology {
            Technology::Snowflake => "Snowflake",
            Technology::Databricks => "Databricks",
            Technology::StarburstTrino => "Trino",
        }
    }

    fn actor(&self, user: Option<&User>) -> Value {
        // Every event needs an actor id, even where the platform names nobody.
        let platform_name = self.actor_name().map_or("unknown", String::as_str);
        json!({
            "type": if user.is_some() { "USER_ACTOR" } else { "UNKNOWN_USER" },
            // Syncing a user does not change what their events are filed under.
            "id": user.filter(|it| it.origin != Some(Origin::Synced)).map_or(platform_name, |it| &it.id),
            "name": user.and_then(|it| it.name.as_ref()).or(self.actor_name()),
            "impersonatedBy": self.details.impersonated_by,
        })
    }

    fn payload(&self, user: Option<&User>, entries: &Entries) -> Value {
        let details = &self.details;
        let mut scores = Vec::new();
        let objects = fit::list(self.objects.values().map(|object| {
            let entry = entries.source(self.technology, object);
            let (described, score) = enrich::describe(object, entry, details.is_incomplete);
            scores.push(score);
            described
        }));
        let elapsed = details
            .start
            .zip(details.end)
            .filter(|(start, end)| start <= end);
        let elapsed = elapsed.map(|(start, end)| end.duration_since(start).as_nanos() as f64 / 1e9);
        let mut payload = json!({
            "type": "QueryAuditPayload",
            "version": 1,
            "queryId": self.id,
            "query": self.text,
            "statementType": details.statement_type,
            "startTime": details.start.map(time::format),
            "endTime": details.end.map(time::format),
            "duration": details.seconds.or(elapsed),
            "errorCode": details.error_code,
            "technologyContext": self.context(),
            "securityProfile": enrich::security_profile(enrich::highest(&scores)),
            "accessControls": self.access_controls(user, entries),
            "incomplete": details.is_incomplete.then_some(true),
            "truncated": details.is_truncated.then_some(true),
            "warnings": unless_empty(details.warnings.iter().map(|it| json!(it))),
        });
        payload["objectsAccessed"] = objects;
        payload
    }

    fn context(&self) -> Value {
        let mut context = Value::Object(self.details.context.clone());
        context["type"] = format!("{}Context", self.platform()).into();
        if self.technology == Technology::Databricks {
            let names = |is_location: bool| {
                let reported = self.objects.values().filter(|it| !it.is_inferred);
                let chosen = reported.filter(|it| it.parts.is_empty() == is_location);
                unless_empty(chosen.map(|it| json!(it.name)))
            };
            context["pathUris"] = names(true);
            context["metastoreTables"] = names(false);
        }
        context
    }

    fn access_controls(&self, user: Option<&User>, entries: &Entries) -> Value {
        let registered_groups = user.iter().flat_map(|it| &it.groups);
        let groups: BTreeSet<_> = registered_groups.chain(&self.details.groups).collect();
        let attributes = user.iter().flat_map(|it| &it.attributes);
        let attributes =
            attributes.map(|(name, values)| json!({"attribute": name, "values": values}));

        let registered = self.objects.values().flat_map(|object| {
            let entry = entries.source(self.technology, object).into_iter();
            entry.flat_map(|it| &it.source.policies).map(|policy| {
                let mut policy = json!(policy);
                policy["object"] = json!(object.name);
                policy["source"] = json!("registry");
                policy
            })
        });
        let policies = self.details.policies.iter().map(applied).chain(registered);
        json!({
            "entitlements": {
                "groups": unless_empty(groups.into_iter().map(|it| json!(it))),
                "roles": unless_empty(self.details.roles.iter().map(|it| json!(it))),
                "attributes": unless_empty(attributes),
            },
            "policySet": unless_empty(policies),
        })
    }
}

/// UAM's word for a platform's, where it has one.
fn authentication_method(factor: &str) -> &str {
    let lower = factor.to_lowercase();
    let known = [
        ("password", "password"),
        ("saml", "SAML"),
        ("oauth", "OAuth"),
        ("oidctoken", "OAuth"),
        ("oidc", "OpenId"),
        ("aad", "OpenId"),
        ("programmatic", "apiKey"),
        ("tokenlogin", "apiKey"),
    ];
    let found = known.into_iter().find(|(word, _)| lower.contains(word));
    found.map_or(factor, |(_, method)| method)
}

fn applied(policy: &AppliedPolicy) -> Value {
    let expression = policy.expression.as_ref();
    json!({
        "type": "DATA",
        "dataPolicyType": policy.kind,
        "id": policy.id,
        "name": policy.name,
        "object": policy.object,
        "columns": policy.column.as_ref().map(|it| [it]),
        "rules": expression.map(|it| [json!({"expression": it})]),
        // Trino gives the expression that it applied. Snowflake says only that a policy was consulted.
        "ruleAppliedForUser": expression.map(|_| true),
        "source": "platform",
    })
}

//! Monitors, and events for them to find.

use serde_json::{Value, json};

use crate::api::Api;
use crate::events::event;
use crate::eventually;

/// A refused query of one table.
pub fn refusal(id: &str, actor: &str, object: &str, at: impl ToString) -> Value {
    let mut event = event(id);
    (event["action"], event["actionStatus"]) = ("QUERY".into(), "UNAUTHORIZED".into());
    (event["actor"]["id"], event["eventTimestamp"]) = (actor.into(), at.to_string().into());
    event["auditPayload"] =
        json!({"type": "QueryAuditPayload", "objectsAccessed": [{"name": object}]});
    event
}

/// A monitor of each actor's refusals.
pub fn refusals(at_least: u32, channels: &[&str]) -> Value {
    json!({
        "name": "Refusals", "q": "actionStatus:UNAUTHORIZED", "groupBy": ["actor"], "severity": "high",
        "rule": {"type": "count", "atLeast": at_least, "within": "1h"}, "channels": channels,
    })
}

impl Api {
    /// Posts to `path`, and gives the new thing's id.
    pub async fn create(&self, path: &str, body: &Value) -> String {
        let created = self.post(path, body).await.expect(201);
        created["id"].as_str().expect("an id").to_owned()
    }

    /// Runs a monitor until it has read everything, and gives its alerts, the oldest first.
    pub async fn alerts_of(&self, monitor: &str) -> Vec<Value> {
        let path = format!("/v1/monitors/{monitor}");
        eventually("the monitor has caught up", async || {
            let shown = self
                .post(&format!("{path}/run"), &json!({}))
                .await
                .expect(202);
            (shown["pendingEvents"] == 0 && shown["learning"] == false).then_some(())
        })
        .await;
        let listed = self
            .get(&format!("/v1/alerts?limit=200&monitorId={monitor}"))
            .await;
        let alerts = listed.expect(200)["alerts"].take();
        alerts
            .as_array()
            .expect("alerts")
            .iter()
            .rev()
            .cloned()
            .collect()
    }
}

//! Single sign-on, personal keys, limited readers and the record of who looked.

mod keys;
mod limits;
mod providers;
mod record;
mod refusals;
mod sessions;

use serde_json::{Value, json};
use uam_tests::api::{Answer, Api};
use uam_tests::provider::Provider;
use uam_tests::service::{Backend, Service};

/// A service whose tenant `acme` signs in at a provider.
struct Office {
    service: Service,
    provider: Provider,
    /// With a key of every scope.
    admin: Api,
}

fn usual_grants() -> Value {
    json!([
        {"group": "auditors", "scopes": ["read"]},
        {"group": "admins", "scopes": ["admin"]},
        {"group": "hr", "scopes": ["read"], "only": {"tag": ["HR"]}},
        {"group": "finance", "scopes": ["read"], "only": {"tag": ["Finance"]}},
    ])
}

impl Office {
    async fn open() -> Self {
        let provider = Provider::start().await;
        let service = Service::start_with(Backend::Sqlite, &[&provider.url]).await;
        let admin = service.tenant("acme").await;
        let office = Self {
            service,
            provider,
            admin,
        };
        office.grant(usual_grants()).await;
        office
    }

    async fn grant(&self, grants: Value) -> Value {
        self.admin
            .put("/v1/sign-in", &self.provider.settings(grants))
            .await
            .expect(200)
    }

    async fn member_of(&self, groups: &[&str]) -> Api {
        self.provider
            .claim(json!({"groups": groups, "sub": groups.join("+")}));
        self.admin.sign_in("acme").await
    }

    /// The newest first.
    async fn events(&self, event_type: &str) -> Vec<Value> {
        let path = format!("/v1/events?limit=1000&eventType={event_type}");
        let found = self.admin.get(&path).await.expect(200);
        found["events"].as_array().expect("events").clone()
    }
}

/// For the test that holds the service's own events against the schema.
pub async fn cause_each_event(admin: &Api, provider: &Provider) {
    admin
        .put("/v1/sign-in", &provider.settings(usual_grants()))
        .await
        .expect(200);
    let person = admin.sign_in("acme").await;
    person.get("/v1/events").await.expect(200);
    person.post("/auth/logout", &Value::Null).await.expect(204);
    provider.claim(json!({"aud": "other"}));
    assert_eq!(admin.try_sign_in("acme").await.status, 403);
    admin.delete("/v1/sign-in").await.expect(204);
    admin
        .patch("/v1/tenant", &json!({"auditReads": false}))
        .await
        .expect(200);
}

/// The page says `words`, and no session comes with it.
#[track_caller]
fn assert_refused(answer: &Answer, status: u16, words: &str) {
    let text = answer
        .text
        .replace("<code>", "")
        .replace("</code>", "")
        .replace("&#39;", "'");
    assert!(
        answer.status == status && text.contains(words),
        "{words}: {} {text}",
        answer.status
    );
    assert_eq!(answer.headers["content-type"], "text/html; charset=utf-8");
    assert_eq!(answer.set_cookie("session"), None);
}

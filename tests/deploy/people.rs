//! Signing in through the gateway, and using the session with each function.

use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::events::ndjson;
use uam_tests::provider::Provider;

/// The routes that [`visit`] calls.
pub const ROUTES: [&str; 10] = [
    "GET /auth/login",
    "GET /auth/callback",
    "POST /auth/logout",
    "GET /v1/me",
    "GET /v1/sessions",
    "DELETE /v1/sessions/{id}",
    "GET /v1/sign-in",
    "PUT /v1/sign-in",
    "DELETE /v1/sign-in",
    "PATCH /v1/tenant",
];

pub async fn visit(api: &Api, provider: &Provider) {
    let grants = json!([{"group": "auditors", "scopes": ["ingest", "read", "admin"]}]);
    api.put("/v1/sign-in", &provider.settings(grants))
        .await
        .expect(200);
    let visit = api
        .visit_provider("tenant=acme&returnTo=%23/events?q=signed")
        .await;
    let answer = api.come_back(&visit).await;
    assert_eq!(answer.location(), "/#/events?q=signed");
    let person = api.with_session(&answer);
    assert_eq!(
        person.get("/v1/me").await.expect(200)["actor"]["name"],
        "Ada"
    );

    person.send(ndjson(["signed"])).await.expect(200);
    assert_eq!(
        person.get("/v1/events?id=signed").await.expect(200)["total"],
        1
    );
    let together = person.request(reqwest::Method::GET, "/v1/events?q=signed");
    person
        .answer(together.header("x-uam-searches", "q=signed"))
        .await
        .expect(200);
    let reads = api
        .get("/v1/events?eventType=ServiceSearchRun")
        .await
        .expect(200);
    assert_eq!(reads["total"], 2);
    person
        .patch("/v1/tenant", &json!({"auditReads": false}))
        .await
        .expect(200);
    person.get("/v1/sign-in").await.expect(200);
    person.post("/auth/logout", &Value::Null).await.expect(204);
    person.get("/v1/events").await.expect(401);

    let person = api.sign_in("acme").await;
    let sessions = api.get("/v1/sessions").await.expect(200);
    let id = sessions["sessions"][0]["id"].as_str().expect("an id");
    api.delete(&format!("/v1/sessions/{id}")).await.expect(204);
    person.get("/v1/me").await.expect(401);
    provider.claim(json!({"groups": ["interns"]}));
    assert_eq!(api.try_sign_in("acme").await.status, 403);
    api.delete("/v1/sign-in").await.expect(204);
}

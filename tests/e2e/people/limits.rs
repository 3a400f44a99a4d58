use reqwest::Method;
use serde_json::{Value, json};
use uam_tests::api::{Answer, Api};
use uam_tests::events::event;

use super::Office;
use crate::isolation::keyed_routes;

/// Everything in it that a route could show holds `word`.
fn query(word: &str, tag: &str) -> Value {
    let mut query = event(word);
    query["action"] = "QUERY".into();
    query["actor"] = json!({"type": "USER_ACTOR", "id": word, "name": word});
    let object = json!({"name": word, "tags": [{"name": tag}], "columns": [{"name": word}]});
    query["auditPayload"] =
        json!({"type": "QueryAuditPayload", "query": word, "objectsAccessed": [object]});
    query
}

impl Office {
    async fn send_queries(&self) {
        let queries = [
            query("salaries", "HR"),
            query("ledger", "Finance"),
            query("mergers", "Legal"),
        ];
        self.admin
            .post("/v1/events", &json!(queries))
            .await
            .expect(200);
    }
}

async fn try_route(api: &Api, method: &Method, path: &str, id: &str) -> Answer {
    let request = api.request(method.clone(), &path.replace("{id}", id));
    api.answer(request.json(&json!({}))).await
}

#[tokio::test]
async fn every_route_keeps_to_the_limit_and_is_recorded_or_else_refuses_a_limited_reader() {
    let office = Office::open().await;
    office.send_queries().await;
    let only = json!({"scopes": ["read"], "only": {"tag": ["HR"]}});
    let made = office.admin.post("/v1/keys", &only).await.expect(201);
    let key = Api::new(&office.service.url, made["key"].as_str().unwrap());
    let (person, full) = (
        office.member_of(&["hr"]).await,
        office.member_of(&["auditors"]).await,
    );
    let about_the_caller = [
        "/v1/me",
        "/v1/keys",
        "/v1/keys/{id}",
        "/v1/tenant/public-key",
    ];

    let mut showing_events = 0;
    for (method, path) in keyed_routes(&full).await {
        let route = format!("{method} {path}");
        for reader in [&key, &person] {
            let text = try_route(reader, &method, &path, "mergers").await.text;
            assert!(
                !text.contains("mergers") && !text.contains("Legal"),
                "{route}: {text}"
            );
        }
        let recorded = office.events("ServiceSearchRun").await.len();
        let answer = try_route(&person, &method, &path, "salaries").await;
        if answer.status == 403 || about_the_caller.contains(&&*path) {
            continue;
        }
        // A route that serves a limited reader must show here that the check above could fail.
        assert!(answer.text.contains("salaries"), "{route}: {}", answer.text);
        assert_eq!(
            office.events("ServiceSearchRun").await.len(),
            recorded + 1,
            "{route}"
        );
        assert!(
            try_route(&full, &method, &path, "mergers")
                .await
                .text
                .contains("mergers"),
            "{route}"
        );
        showing_events += 1;
    }
    assert!(showing_events >= 4, "{showing_events}");
}

#[tokio::test]
async fn grants_add_up_and_a_personal_key_can_only_narrow_them() {
    let office = Office::open().await;
    office.send_queries().await;
    let seen = async |api: &Api| {
        let found = api
            .get("/v1/events?action=QUERY&facet=object")
            .await
            .expect(200);
        let values = found["facets"]["object"].as_array().unwrap().iter();
        values
            .map(|it| it["value"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    for (groups, expected) in [
        (&["hr", "admins"][..], "salaries"),
        (&["hr", "finance"], "ledger salaries"),
        (&["hr", "auditors"], "ledger mergers salaries"),
    ] {
        assert_eq!(seen(&office.member_of(groups).await).await, expected);
    }
    let person = office.member_of(&["hr", "finance"]).await;
    let new = json!({"scopes": ["read"], "only": {"tag": ["HR", "Legal"]}});
    let made = person.post("/v1/keys", &new).await.expect(201);
    let key = Api::new(&person.url, made["key"].as_str().unwrap());
    assert_eq!(seen(&key).await, "salaries");

    let only = json!({"object": ["mergers", "ledger"]});
    office
        .grant(json!([{"group": "hr", "scopes": ["read"], "only": only}]))
        .await;
    assert_eq!(
        [seen(&person).await, seen(&key).await],
        ["ledger mergers", "mergers"]
    );
}

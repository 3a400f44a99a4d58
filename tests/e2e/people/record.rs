use reqwest::Method;
use serde_json::{Value, json};
use uam_tests::events::ndjson;

use super::Office;

impl Office {
    /// Who asked what, the oldest first.
    async fn reads(&self) -> Vec<(Value, Value)> {
        let events = self.events("ServiceSearchRun").await.into_iter().rev();
        events
            .map(|it| {
                (
                    it["actor"]["name"].clone(),
                    it["auditPayload"]["details"].clone(),
                )
            })
            .collect()
    }
}

#[tokio::test]
async fn a_persons_reads_are_recorded_with_what_was_asked_and_a_keys_on_request() {
    let office = Office::open().await;
    let (admin, person) = (&office.admin, office.member_of(&["auditors"]).await);
    let id = person.get("/v1/me").await.expect(200)["id"].clone();
    admin.get("/v1/events?q=unrecorded").await.expect(200);
    person.get("/v1/events?q=(").await.expect(400);
    let found = person
        .get("/v1/events?q=salaries&tag=a&tag=b")
        .await
        .expect(200);
    assert_eq!(found["total"], 0);
    let expected = json!({
        "path": "/v1/events", "searches": [{"q": "salaries", "tag": ["a", "b"]}],
        "credential": format!("session:{}", id.as_str().unwrap()), "limited": false,
    });
    assert_eq!(office.reads().await, [(json!("Ada"), expected)]);
    let hidden = "/v1/events?q=salaries&excludeEventType=ServiceSearchRun";
    assert_eq!(admin.get(hidden).await.expect(200)["total"], 0);
    assert_eq!(
        admin.get("/v1/events?q=salaries").await.expect(200)["total"],
        1
    );

    person.get("/v1/events/a%20b").await.expect(404);
    person
        .post("/api/audit/rest/v1/search", &json!({"size": 3}))
        .await
        .expect(200);
    admin
        .patch("/v1/tenant", &json!({"auditReads": true}))
        .await
        .expect(200);
    admin.get("/v1/events?q=recorded").await.expect(200);
    let reads = office.reads().await;
    let has = |pointer, value: &str| {
        reads
            .iter()
            .any(|it| it.1.pointer(pointer) == Some(&json!(value)))
    };
    assert!(
        has("/path", "/v1/events/a b")
            && has("/body", r#"{"size":3}"#)
            && has("/searches/0/q", "recorded")
    );
    assert_eq!(reads.len(), 4);
}

#[tokio::test]
async fn a_read_that_cannot_be_recorded_is_not_answered() {
    let office = Office::open().await;
    office
        .admin
        .send(ndjson(["secret-event"]))
        .await
        .expect(200);
    let person = office.member_of(&["auditors"]).await;
    let refuse = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute(\"CREATE TRIGGER t BEFORE INSERT \
                  ON items BEGIN SELECT RAISE(FAIL, 'no writes'); END\")";
    let mut python = tokio::process::Command::new("python3");
    uam_tests::service::succeeds(
        python
            .args(["-c", refuse])
            .arg(office.service.data().join("uam.sqlite")),
    )
    .await;

    for together in ["", "id=secret-event"] {
        let request = person.request(Method::GET, "/v1/events?id=secret-event");
        let answer = person
            .answer(request.header("x-uam-searches", together))
            .await;
        assert!(
            answer.status >= 500 && !answer.text.contains("secret-event"),
            "{}",
            answer.text
        );
    }
    office
        .admin
        .get("/v1/events/secret-event")
        .await
        .expect(200);
}

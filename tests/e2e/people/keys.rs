use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::service::{fails, succeeds, uam_as};

use super::Office;

fn holder(api: &Api, made: &Value) -> Api {
    Api::new(&api.url, made["key"].as_str().expect("a key"))
}

fn hours_until(time: &Value) -> f64 {
    let time: Timestamp = time.as_str().expect("text").parse().expect("a time");
    (time.duration_since(Timestamp::now()).as_secs_f64() / 3600.0).round()
}

#[tokio::test]
async fn a_personal_key_is_short_lived_and_never_has_more_than_its_person() {
    let office = Office::open().await;
    let (person, stranger) = (
        office.member_of(&["hr"]).await,
        office.member_of(&["auditors"]).await,
    );
    let late = Timestamp::now() + SignedDuration::from_hours(25);
    for (new, status) in [
        (json!({"scopes": ["read", "ingest"]}), 403),
        (json!({"scopes": ["admin"]}), 403),
        (json!({"scopes": ["read"], "personal": false}), 403),
        (json!({"scopes": ["read"], "expiresAt": late}), 422),
        (
            json!({"scopes": ["read"], "expiresAt": "2020-01-01T00:00:00Z"}),
            422,
        ),
    ] {
        person.post("/v1/keys", &new).await.expect(status);
    }
    let new = json!({"scopes": ["read"]});
    let made = person.post("/v1/keys", &new).await.expect(201);
    assert_eq!(hours_until(&made["expiresAt"]), 8.0);
    let key = holder(&person, &made);
    let me = key.get("/v1/me").await.expect(200);
    assert_eq!(me["actor"], person.get("/v1/me").await.expect(200)["actor"]);
    assert_eq!(me["granted"], json!([{"tag": ["HR"]}]));
    key.post("/v1/keys", &new).await.expect(403);
    let bare = key
        .anonymous(reqwest::Method::GET, "/v1/me")
        .header("authorization", &key.key);
    assert_eq!(key.answer(bare).await.expect(200), me);

    let path = format!("/v1/keys/{}", made["id"].as_str().unwrap());
    assert_eq!(
        stranger.get("/v1/keys").await.expect(200)["keys"],
        json!([])
    );
    stranger.delete(&path).await.expect(404);
    person.post("/auth/logout", &Value::Null).await.expect(204);
    assert_eq!(
        key.get("/v1/keys").await.expect(200)["keys"]
            .as_array()
            .unwrap()
            .len(),
        1
    );

    let theirs = holder(
        &stranger,
        &stranger.post("/v1/keys", &new).await.expect(201),
    );
    office
        .grant(json!([{"group": "hr", "scopes": ["read", "admin"]}]))
        .await;
    theirs.get("/v1/me").await.expect(401);
    let listed = office.admin.get("/v1/keys").await.expect(200);
    let listed = listed["keys"].as_array().unwrap().iter();
    assert_eq!(listed.filter(|it| !it["person"].is_null()).count(), 1);
    assert_eq!(
        key.get("/v1/me").await.expect(200)["scopes"],
        json!(["read"])
    );
    key.delete(&path).await.expect(204);
    key.get("/v1/me").await.expect(401);
}

#[tokio::test]
async fn an_admin_makes_keys_for_machines_unless_asking_for_a_personal_one() {
    let office = Office::open().await;
    let person = office.member_of(&["admins"]).await;
    let made = person
        .post("/v1/keys", &json!({"scopes": ["ingest"]}))
        .await
        .expect(201);
    assert_eq!([&made["person"], &made["expiresAt"]], [&Value::Null; 2]);
    assert_eq!(
        office.events("ServiceKeyCreated").await[0]["actor"]["name"],
        "Ada"
    );
    let own = json!({"scopes": ["admin"], "personal": true});
    let made = person.post("/v1/keys", &own).await.expect(201);
    assert_eq!(made["person"]["name"], "Ada");
    office.admin.post("/v1/keys", &own).await.expect(403);
    let text = made["key"].as_str().unwrap();
    let shared = json!({"scopes": ["admin"], "name": text});
    holder(&person, &made)
        .post("/v1/keys", &shared)
        .await
        .expect(403);
    person.post("/v1/keys", &shared).await.expect(201);
    let listed = office.admin.get("/v1/keys").await.expect(200);
    let recorded = office.events("ServiceKeyCreated").await;
    assert!(!json!([listed, recorded]).to_string().contains(text));
    succeeds(
        &mut office
            .service
            .operator(&["keys", "revoke", made["id"].as_str().unwrap()]),
    )
    .await;
    succeeds(&mut office.service.operator(&["check"])).await;
}

#[tokio::test]
async fn the_command_line_gives_keys_an_expiry_and_a_limit_in_the_store_or_through_the_service() {
    let Office { service, admin, .. } = Office::open().await;
    let options = [
        "--scope",
        "read",
        "--expires",
        "30d",
        "--only",
        "tag=HR",
        "--only",
        "tag=a=b",
    ];
    let in_store =
        |words: &[&str]| service.operator(&[&["keys", "--tenant", "acme"], words].concat());
    let remote = |words: &[&str]| uam_as(&admin, &[&["keys", "--url", &admin.url], words].concat());
    for command in [&in_store as &dyn Fn(&[&str]) -> _, &remote] {
        let key = succeeds(command(&["create"]).args(options)).await;
        let me = Api::new(&admin.url, key.trim())
            .get("/v1/me")
            .await
            .expect(200);
        assert_eq!(me["only"], json!({"tag": ["HR", "a=b"]}));
        assert_eq!(hours_until(&me["expiresAt"]), 720.0);
        assert!(succeeds(&mut command(&["list"])).await.contains("a=b"));
        succeeds(&mut command(&["revoke", key.trim()])).await;
        assert!(!succeeds(&mut command(&["list"])).await.contains("a=b"));
        let said = fails(command(&["create", "--scope", "admin"]).args(options)).await;
        assert!(said.contains("`read` must be the one scope"), "{said}");
    }
    succeeds(&mut service.operator(&["check"])).await;
}

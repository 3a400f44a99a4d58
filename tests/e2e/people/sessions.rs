use serde_json::{Value, json};
use uam_tests::events::{all_exported, files};
use uam_tests::provider::{CLIENT_SECRET, overlaid};
use uam_tests::service::{fails, succeeds, uam_as};

use super::{Office, usual_grants};

#[tokio::test]
async fn a_person_signs_in_acts_under_their_name_and_signs_out() {
    let office = Office::open().await;
    office
        .provider
        .claim(json!({"groups": ["auditors", "admins", "others"]}));
    let answer = office.admin.try_sign_in("acme").await;
    let flags = "; Max-Age=3600; Path=/; Secure; HttpOnly; SameSite=Strict";
    assert!(answer.set_cookie("session").unwrap().ends_with(flags));
    assert!(
        answer
            .set_cookie("sign-in")
            .unwrap()
            .contains("=; Max-Age=0;")
    );
    let person = office.admin.with_session(&answer);
    let me = person.get("/v1/me").await.expect(200);
    let id = format!("{}#ada-1", office.provider.url);
    assert_eq!(me["actor"], json!({"id": id, "name": "Ada"}));
    assert_eq!(
        [&me["tenant"], &me["scopes"]],
        [&json!("acme"), &json!(["read", "admin"])]
    );
    assert_eq!(
        office.admin.get("/v1/sessions").await.expect(200)["sessions"],
        json!([me])
    );

    person.create_export(json!({"type": "archive"})).await;
    person.send("").await.expect(403);
    for _ in 0..2 {
        let out = person.post("/auth/logout", &Value::Null).await;
        assert!(out.status == 204 && out.set_cookie("session").unwrap().contains("Max-Age=0"));
    }
    assert_eq!(
        person.get("/v1/me").await.expect(401)["detail"],
        "the session has ended"
    );
    for event_type in ["ServiceSignedIn", "ExportCreated", "ServiceSignedOut"] {
        let actors: Vec<_> = office
            .events(event_type)
            .await
            .iter()
            .map(|it| it["actor"].clone())
            .collect();
        assert_eq!(
            actors,
            [json!({"type": "USER_ACTOR", "id": id, "name": "Ada"})]
        );
    }
}

#[tokio::test]
async fn a_session_follows_its_grants_and_does_not_come_back() {
    let office = Office::open().await;
    let person = office.member_of(&["auditors", "admins"]).await;
    let scopes = async || person.get("/v1/me").await.json["scopes"].clone();
    // What a GET gave can be sent back, and keeps the secret and the sessions.
    let shown = office.admin.get("/v1/sign-in").await.expect(200);
    office.admin.put("/v1/sign-in", &shown).await.expect(200);
    assert_eq!(scopes().await, json!(["read", "admin"]));
    let auditor = office.member_of(&["auditors"]).await;

    office
        .grant(json!([{"group": "admins", "scopes": ["admin", "ingest"]}]))
        .await;
    assert_eq!(scopes().await, json!(["ingest", "admin"]));
    office.grant(usual_grants()).await;
    assert_eq!(scopes().await, json!(["admin"]));
    assert_eq!(
        auditor.get("/v1/me").await.expect(401)["detail"],
        "your access has been removed"
    );

    let other_claim = overlaid(shown, &json!({"groupsClaim": "roles"}));
    office
        .admin
        .put("/v1/sign-in", &other_claim)
        .await
        .expect(200);
    assert_eq!(scopes().await, Value::Null);

    office.grant(usual_grants()).await;
    let person = office.member_of(&["admins"]).await;
    person.delete("/v1/sign-in").await.expect(204);
    person.get("/v1/me").await.expect(401);
    office.admin.get("/v1/sign-in").await.expect(404);
    office.grant(usual_grants()).await;
    person.get("/v1/me").await.expect(401);
    assert_eq!(
        office.events("ServiceSignInDeleted").await[0]["actor"]["name"],
        "Ada"
    );
}

#[tokio::test]
async fn the_command_line_sets_up_sign_in_and_ends_a_session() {
    let office = Office::open().await;
    let run =
        async |words: &[&str]| succeeds(uam_as(&office.admin, &["sign-in"]).args(words)).await;
    run(&["delete"]).await;
    assert!(
        fails(&mut uam_as(&office.admin, &["sign-in"]))
            .await
            .contains("not set up")
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, office.provider.settings(usual_grants()).to_string()).unwrap();
    let said = run(&["set", file.path().to_str().unwrap()]).await;
    assert!(
        said.contains(&format!("{}/auth/callback", office.service.url)),
        "{said}"
    );
    assert!(
        said.contains(r#"{"tag":["HR"]}"#) && said == run(&[]).await,
        "{said}"
    );

    let (person, _other) = (
        office.member_of(&["hr"]).await,
        office.member_of(&["admins"]).await,
    );
    let first = office.admin.get("/v1/sessions?limit=1").await.expect(200);
    let rest = format!("/v1/sessions?cursor={}", first["next"].as_str().unwrap());
    assert_eq!(
        office.admin.get(&rest).await.expect(200)["sessions"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    let listed = run(&["sessions"]).await;
    let line = listed.lines().find(|line| line.contains("HR")).unwrap();
    run(&["end", &line[..32]]).await;
    person.get("/v1/me").await.expect(401);

    run(&["audit-reads", "on"]).await;
    assert_eq!(
        office.admin.get("/v1/tenant").await.expect(200)["auditReads"],
        true
    );
    assert!(run(&["whoami"]).await.contains("ingest, read, admin"));
}

#[tokio::test]
async fn no_token_cookie_or_secret_is_in_any_log_event_or_file() {
    let mut office = Office::open().await;
    let person = office.member_of(&["auditors", "admins"]).await;
    let cookie = person.cookie.clone().unwrap();
    let made = person
        .post("/v1/keys", &json!({"scopes": ["read"], "personal": true}))
        .await
        .expect(201);
    let key = made["key"].as_str().unwrap();
    person.heard.lock().unwrap().clear();
    person.get(&format!("/v1/events?q={key}")).await.expect(200);
    person
        .get(&format!("/v1/events/{cookie}"))
        .await
        .expect(404);
    for claims in [json!({"aud": "other"}), json!({"groups": []})] {
        office.provider.claim(claims);
        assert_eq!(person.try_sign_in("acme").await.status, 403);
    }
    office.grant(usual_grants()).await;
    let export = office.admin.create_export(json!({"type": "archive"})).await;
    office.admin.drain(&export).await;
    office.service.signal("TERM").await;

    let mut everything = all_exported(&office.service.archive("acme", &export)).concat();
    assert!(everything.contains("ServiceSignInRefused") && everything.contains("ServiceSignedIn"));
    everything += &(office.service.log() + &office.admin.heard.lock().unwrap());
    for file in files(&office.service.data()) {
        everything += &String::from_utf8_lossy(&std::fs::read(file).unwrap());
    }
    assert!(everything.contains("sealedSecret"));
    let own = [
        CLIENT_SECRET,
        &key[30..],
        cookie.split('_').nth_back(1).unwrap(),
    ];
    for secret in office
        .provider
        .secrets()
        .iter()
        .map(String::as_str)
        .chain(own)
    {
        assert!(!everything.contains(secret), "{secret}");
    }
}

//! The `logins` stream.

use serde_json::{Value, json};
use uam_mock_platforms::rows::{databricks_action, snowflake_login, snowflake_refusal};
use uam_platforms::OptionalStream::Logins;
use uam_store::Author;

use crate::rig::{Kind, NAME, Rig, hour, reported_objects};

fn outline(event: &Value) -> Value {
    let paths = [
        "/type",
        "/actionStatus",
        "/actor/id",
        "/actorIp",
        "/userAgent",
        "/auditPayload/authenticationMethod",
        "/auditPayload/secondFactor",
    ];
    json!(paths.map(|path| event.pointer(path)))
}

#[tokio::test]
async fn snowflakes_sign_ins_are_read_only_when_asked_for_and_whoever_is_registered() {
    let rig = Rig::new(Kind::Snowflake).await;
    rig.add(snowflake_login("1", hour(1.0)));
    rig.add(snowflake_login("2", hour(1.0)).with(&json!({
        "is_success": "NO", "user_name": null, "error_code": 390100, "second_authentication_factor": null,
        "error_message": "INCORRECT_USERNAME_PASSWORD", "client_ip": "INTERNAL_SNOWFLAKE_IP/0.0.0.0",
    })));
    rig.run().await;
    assert!(rig.ids().await.is_empty());

    let only = serde_json::from_value(json!({"registeredOnly": ["SNOWFLAKE"]})).unwrap();
    let author = Author::operator(NAME.tenant);
    rig.registry().set_settings(&author, only).await.unwrap();
    rig.also_collect(&[Logins]).await;
    rig.run().await;
    rig.set_time(hour(30.0));
    rig.run().await;

    assert_eq!(rig.ids().await, ["login-1", "login-2"]);
    let (good, bad) = (rig.event("login-1").await, rig.event("login-2").await);
    let expected = json!([
        [
            "UserAuthenticated",
            "SUCCESS",
            "ADA",
            "192.0.2.7",
            "JDBC_DRIVER",
            "password",
            "DUO_PUSH"
        ],
        [
            "UserAuthenticated",
            "FAILURE",
            "unknown",
            null,
            "JDBC_DRIVER",
            "password",
            null
        ],
    ]);
    assert_eq!(json!([outline(&good), outline(&bad)]), expected);
    assert_eq!(good["targets"][0]["technology"], "SNOWFLAKE");
    assert_eq!(bad["actionStatusReason"], "INCORRECT_USERNAME_PASSWORD");
    assert_eq!(bad["auditPayload"]["errorCode"], "390100");
}

#[tokio::test]
async fn a_refusal_waits_for_its_session_and_gets_its_address() {
    let rig = Rig::new(Kind::Snowflake).await;
    rig.also_collect(&[Logins]).await;
    let session = json!({"client_ip": "192.0.2.7", "client_application_id": "DBeaver"});
    rig.add(snowflake_refusal("refused", hour(10.0)).with(&session));
    rig.run().await;
    assert!(rig.ids().await.is_empty());

    rig.set_time(hour(13.5));
    rig.run().await;

    let event = rig.event("refused").await;
    assert_eq!(
        [&event["actorIp"], &event["userAgent"]],
        ["192.0.2.7", "DBeaver"]
    );
}

#[tokio::test]
async fn databricks_gives_sign_ins_sign_outs_and_downloads() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.also_collect(&[Logins]).await;
    let action = |id, service, name| databricks_action(id, hour(1.0), service, name);
    rig.add(action("a", "accounts", "samlLogin"));
    rig.add(action("b", "accounts", "login").with(&json!({
        "user_identity": {"email": "unknown"}, "response": {"status_code": 401},
        "request_params": {"user": "eve@example.com", "authenticationMethod": "PASSWORD"},
    })));
    rig.add(action("c", "accounts", "logout"));
    let file = json!({"request_params": {"path": "/Volumes/hr/raw/pay.csv"}});
    rig.add(action("d", "filesystem", "filesGet").with(&file));

    rig.run().await;

    let events = rig.events().await;
    let expected = json!([
        [
            "UserAuthenticated",
            "SUCCESS",
            "ada@example.com",
            "192.0.2.7",
            "curl/8",
            "SAML",
            null
        ],
        [
            "UserAuthenticated",
            "FAILURE",
            "eve@example.com",
            "192.0.2.7",
            "curl/8",
            "password",
            null
        ],
        [
            "UserLogout",
            "SUCCESS",
            "ada@example.com",
            "192.0.2.7",
            "curl/8",
            null,
            null
        ],
        [
            "DatabricksQuery",
            "SUCCESS",
            "ada@example.com",
            "192.0.2.7",
            "curl/8",
            null,
            null
        ],
    ]);
    assert_eq!(events.iter().map(outline).collect::<Value>(), expected);
    assert_eq!(reported_objects(&events[3]), ["/Volumes/hr/raw/pay.csv"]);
    assert_eq!(events[3]["auditPayload"]["statementType"], "filesGet");
}

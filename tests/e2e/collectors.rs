//! Collectors through the running service, against mock platforms.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use uam_mock_platforms::{CLIENT_SECRET, ISSUED_TOKEN_PREFIX, Mock, TOKEN, keys, rows};
use uam_tests::api::Api;
use uam_tests::eventually;
use uam_tests::service::{Backend, Service, fails, succeeds, uam_as};

fn hours_ago(hours: i64) -> Timestamp {
    Timestamp::now() - SignedDuration::from_hours(hours)
}

fn path_of(collector: &Value) -> String {
    format!(
        "/v1/collectors/{}",
        collector["id"].as_str().expect("an id")
    )
}

/// The first run that began at `since` or later.
async fn run_since(api: &Api, path: &str, since: Timestamp) -> Value {
    eventually("the collector has run", async || {
        let history = api.get(&format!("{path}/runs")).await.expect(200);
        let is_new = |run: &&Value| {
            let start = run["startedAt"].as_str().and_then(|it| it.parse().ok());
            start >= Some(since)
        };
        history["runs"].as_array()?.iter().rfind(is_new).cloned()
    })
    .await
}

async fn search(api: &Api, query: &str) -> Value {
    api.get(&format!("/v1/events?{query}")).await.expect(200)
}

fn assert_no_secret(service: &Service, api: &Api) {
    let key_line = keys::registered()
        .private_pem
        .lines()
        .nth(5)
        .expect("a key");
    let mut places = vec![service.log(), api.heard.lock().expect("no panic").clone()];
    for entry in walkdir::WalkDir::new(service.data()).into_iter().flatten() {
        let bytes = std::fs::read(entry.path()).unwrap_or_default();
        places.push(String::from_utf8_lossy(&bytes).into_owned());
    }
    assert!(places.len() > 3, "the data folder has files");
    for secret in [key_line, CLIENT_SECRET, TOKEN, ISSUED_TOKEN_PREFIX] {
        assert!(!places.iter().any(|it| it.contains(secret)), "{secret}");
    }
}

async fn both_platforms_are_collected_once_for_one_tenant(backend: Backend) {
    let (snowflake, databricks) = (Mock::snowflake().await, Mock::databricks().await);
    snowflake.state().rows = vec![
        rows::snowflake_query("s1", hours_ago(5)).accessing(&["HR.PUBLIC.PAY"]),
        rows::snowflake_refusal("s2", hours_ago(2)),
    ];
    databricks.state().rows = vec![
        rows::databricks_query("d1", hours_ago(5)).reading("hr.public.pay", "salary"),
        rows::databricks_refusal("d2", hours_ago(2)),
    ];
    let service = Service::start_with(backend, &[&snowflake.url, &databricks.url]).await;
    let (api, stranger) = (service.tenant("acme").await, service.tenant("other").await);

    for mock in [&snowflake, &databricks] {
        let (asked, new) = (Timestamp::now(), json!({"source": mock.source}));
        let path = &path_of(&api.post("/v1/collectors", &new).await.expect(201));
        assert_eq!(run_since(&api, path, asked).await["accepted"], 2);
        let collector = api.get(path).await.expect(200);
        let state = [
            "connectionStatus",
            "collectedEvents",
            "lagSeconds",
            "lastError",
            "warnings",
        ];
        assert_eq!(
            json!(state.map(|it| &collector[it])),
            json!(["SUCCESS", 2, 0, null, []])
        );

        let (asked, again) = (Timestamp::now(), json!({"start": hours_ago(6)}));
        api.patch(path, &again).await.expect(200);
        eventually("the rows have been read again", async || {
            let runs = api.get(&format!("{path}/runs")).await.expect(200);
            runs["runs"]
                .as_array()?
                .iter()
                .any(|run| run["duplicates"] == 2)
                .then_some(())
        })
        .await;
        assert_eq!(run_since(&api, path, asked).await["accepted"], 0);

        stranger.get(path).await.expect(404);
        stranger.get(&format!("{path}/runs")).await.expect(404);
        stranger
            .post(&format!("{path}/run"), &json!({}))
            .await
            .expect(404);
        stranger
            .patch(path, &json!({"enabled": false}))
            .await
            .expect(404);
        stranger.delete(path).await.expect(404);
    }

    assert_eq!(search(&api, "action=QUERY").await["total"], 4);
    assert_eq!(search(&api, "actionStatus=UNAUTHORIZED").await["total"], 2);
    assert_eq!(search(&api, "targetType=COLLECTOR").await["total"], 4);
    assert_eq!(search(&stranger, "action=QUERY").await["total"], 0);
    assert_eq!(
        stranger.get("/v1/collectors").await.expect(200),
        json!({"collectors": []})
    );
    assert_no_secret(&service, &api);
}

#[tokio::test]
async fn both_platforms_are_collected_on_sqlite() {
    both_platforms_are_collected_once_for_one_tenant(Backend::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn both_platforms_are_collected_on_dynamodb() {
    both_platforms_are_collected_once_for_one_tenant(Backend::DynamoDb).await;
}

#[tokio::test]
async fn a_collector_that_cannot_work_is_refused_with_the_cause() {
    let (mock, unlisted) = (Mock::databricks().await, Mock::databricks().await);
    let service = Service::start_with(Backend::Sqlite, &[&mock.url]).await;
    let api = service.tenant("acme").await;
    mock.state().sql_error = Some(("system.access.audit", "User does not have SELECT"));

    for (pointer, value, code, cause) in [
        (
            "/source/clientSecret",
            json!(TOKEN),
            "connection_failed",
            "invalid_client",
        ),
        (
            "/source/warehouseId",
            json!("w2"),
            "connection_failed",
            "warehouse was not found",
        ),
        (
            "/name",
            json!("no grant"),
            "connection_failed",
            "does not have SELECT",
        ),
        (
            "/source/endpoint",
            json!(unlisted.url),
            "invalid_source",
            "UAM_ALLOWED_ENDPOINTS",
        ),
        (
            "/source/host",
            json!("example.com"),
            "invalid_source",
            "`source.host`",
        ),
        (
            "/source",
            json!(CLIENT_SECRET),
            "invalid_source",
            "must be an object",
        ),
        (
            "/start",
            json!("yesterday"),
            "invalid_request",
            "`start` must be",
        ),
        (
            "/start",
            json!("2001-01-01T00:00:00Z"),
            "invalid_request",
            "a year ago",
        ),
        (
            "/start",
            json!("9999-01-01T00:00:00Z"),
            "invalid_request",
            "future",
        ),
        (
            "/delayMinutes",
            json!(721),
            "invalid_request",
            "`delayMinutes`",
        ),
    ] {
        let mut new =
            json!({"name": null, "start": null, "delayMinutes": null, "source": mock.source});
        *new.pointer_mut(pointer).unwrap() = value;
        let problem = api.post("/v1/collectors", &new).await.expect(422);
        assert_eq!(problem["code"], code, "{problem}");
        assert!(
            problem["detail"].as_str().unwrap().contains(cause),
            "{problem}"
        );
    }

    assert_eq!(
        api.get("/v1/collectors").await.expect(200),
        json!({"collectors": []})
    );
    assert_eq!(unlisted.state().tokens_issued, 0);
    assert_no_secret(&service, &api);
}

#[tokio::test]
async fn a_change_keeps_the_position_and_never_moves_the_credentials() {
    let (mock, other) = (Mock::databricks().await, Mock::databricks().await);
    let service = Service::start_with(Backend::Sqlite, &[&mock.url, &other.url]).await;
    let (api, asked) = (service.tenant("acme").await, Timestamp::now());
    let new = json!({"source": mock.source, "delayMinutes": 30});
    let path = &path_of(&api.post("/v1/collectors", &new).await.expect(201));
    run_since(&api, path, asked).await;
    let paused = api
        .patch(path, &json!({"enabled": false}))
        .await
        .expect(200);
    let refusal = api
        .post(&format!("{path}/run"), &json!({}))
        .await
        .expect(422);
    assert_eq!(refusal["code"], "paused");

    for source in [
        json!({"endpoint": other.url}),
        json!({"token": "made-up-wrong-token"}),
    ] {
        api.patch(path, &json!({"source": source}))
            .await
            .expect(422);
    }
    assert_eq!(other.state().tokens_issued, 0);
    assert_eq!(api.get(path).await.expect(200), paused);

    let change =
        json!({"source": {"audit": false}, "start": paused["start"], "delayMinutes": null});
    let changed = api.patch(path, &change).await.expect(200);
    let stream =
        json!({"name": "databricks.queries", "position": paused["position"], "delayMinutes": 120});
    assert_eq!(changed["streams"][0], stream);
    assert_eq!(changed["streams"][1]["name"], "databricks.lineage");
    assert_eq!(changed["streams"][2], Value::Null);
    let changed = api
        .patch(path, &json!({"source": {"token": TOKEN}}))
        .await
        .expect(200);
    assert_eq!(changed["credentials"], json!({"kind": "token"}));

    api.delete(path).await.expect(204);
    api.get(path).await.expect(404);
    let changes = search(&api, "targetType=COLLECTOR").await;
    assert_eq!(changes["total"], 5);
    assert_eq!(
        changes["events"][1]["auditPayload"]["details"]["credentialsChanged"],
        true
    );
    assert_no_secret(&service, &api);
}

#[tokio::test]
async fn the_command_line_manages_a_collector() {
    let mock = Mock::snowflake().await;
    mock.state().rows = vec![rows::snowflake_query("s1", hours_ago(5))];
    let service = Service::start_with(Backend::Sqlite, &[&mock.url]).await;
    let (api, folder) = (service.tenant("acme").await, tempfile::tempdir().unwrap());
    let mut source = mock.source.clone();
    let key = source["privateKey"].take();
    std::fs::write(folder.path().join("source.json"), source.to_string()).unwrap();
    std::fs::write(folder.path().join("key.p8"), key.as_str().unwrap()).unwrap();
    let command = |words: &str| {
        let mut command = uam_as(&api, &["collectors"]);
        command.args(words.split(' ')).current_dir(folder.path());
        command
    };

    let said = fails(&mut command("create --source source.json")).await;
    assert!(said.contains("`source.privateKey` is required"), "{said}");
    let asked = Timestamp::now();
    let made = succeeds(&mut command(
        "create --source source.json --private-key key.p8 --json",
    ))
    .await;
    let made: Value = made.parse().unwrap();
    assert_eq!(
        made["credentials"]["fingerprint"],
        keys::registered().fingerprint
    );
    run_since(&api, &path_of(&made), asked).await;

    let id = made["id"].as_str().unwrap();
    for (words, shown) in [
        ("list".to_owned(), "ACCESS_HISTORY is empty"),
        (format!("runs {id}"), "SUCCEEDED"),
        (
            format!("update {id} --name finance --delay-minutes 61 --private-key key.p8"),
            "finance",
        ),
        (format!("run {id} --json"), r#""delayMinutes": 61"#),
        (format!("reread {id} --from {}", hours_ago(30)), "finance"),
        (
            format!("update {id} --also-collect users,logins"),
            "users, logins",
        ),
        (
            format!("update {id} --also-collect --json"),
            r#""alsoCollect": []"#,
        ),
        (format!("pause {id} --json"), r#""enabled": false"#),
        (format!("resume {id} --json"), r#""enabled": true"#),
        (
            format!("update {id} --delay-minutes default --json"),
            r#""delayMinutes": null"#,
        ),
    ] {
        let said = succeeds(&mut command(&words)).await;
        assert!(said.contains(shown), "{words}: {said}");
    }
    succeeds(&mut command(&format!("delete {id}"))).await;
    assert!(
        fails(&mut command(&format!("show {id}")))
            .await
            .contains("no such collector")
    );
}

#[tokio::test]
async fn from_credentials_alone_a_query_carries_its_columns_tag_and_sensitivity() {
    let mock = Mock::snowflake().await;
    mock.state().rows = vec![
        rows::table("HR.PUBLIC.PAY", &["SALARY PRIVACY_CATEGORY=SENSITIVE"]),
        rows::snowflake_user("ADA", &["ANALYST"]),
        rows::snowflake_login("7", hours_ago(5)).with(&json!({"is_success": "NO"})),
        rows::snowflake_query("q", hours_ago(5)).accessing(&["HR.PUBLIC.PAY"]),
    ];
    let service = Service::start_with(Backend::Sqlite, &[&mock.url]).await;
    let (api, asked) = (service.tenant("acme").await, Timestamp::now());
    let new = json!({"source": mock.source, "alsoCollect": ["catalog", "users", "logins"]});
    let path = &path_of(&api.post("/v1/collectors", &new).await.expect(201));

    assert_eq!(run_since(&api, path, asked).await["synced"]["created"], 2);
    let tagged = "tag=PRIVACY_CATEGORY%3DSENSITIVE&sensitivity=HIGHLY_SENSITIVE&actor=ADA";
    assert_eq!(search(&api, tagged).await["events"][0]["id"], "q");
    let failed = "eventType=UserAuthenticated&actionStatus=FAILURE&technology=SNOWFLAKE";
    assert_eq!(search(&api, failed).await["total"], 1);
    assert_eq!(search(&api, "eventType=RegistrySynced").await["total"], 2);

    let ada = "/v1/registry/users/ADA";
    assert_eq!(api.get(ada).await.expect(200)["origin"], "synced");
    let named = api.patch(ada, &json!({"name": "Ada L."})).await.expect(200);
    let shown = json!(["name", "origin", "groups"].map(|it| &named[it]));
    assert_eq!(shown, json!(["Ada L.", "both", ["ANALYST"]]));
    for status in [204, 204, 404] {
        api.delete(ada).await.expect(status);
    }
    api.post(&format!("{path}/run"), &json!({}))
        .await
        .expect(202);
    eventually("the next sync brings her back", async || {
        let users = api.get("/v1/registry/users").await.expect(200);
        (users["users"][0]["name"] == "Ada").then_some(())
    })
    .await;
}

#[tokio::test]
async fn history_is_read_again_on_request_and_the_request_is_an_event() {
    let mock = Mock::databricks().await;
    let service = Service::start_with(Backend::Sqlite, &[&mock.url]).await;
    let (api, asked) = (service.tenant("acme").await, Timestamp::now());
    let new = json!({"source": mock.source});
    let path = &path_of(&api.post("/v1/collectors", &new).await.expect(201));
    run_since(&api, path, asked).await;
    mock.state().rows = vec![rows::databricks_query("missed", hours_ago(5))];

    let run = format!("{path}/run");
    for bad in [
        json!({"from": hours_ago(-1)}),
        json!({"from": "soon"}),
        json!({"form": hours_ago(6)}),
    ] {
        api.post(&run, &bad).await.expect(422);
    }
    let from = hours_ago(6);
    api.post(&run, &json!({"from": from})).await.expect(202);

    eventually("the row is collected", async || {
        (search(&api, "id=missed").await["total"] == 1).then_some(())
    })
    .await;
    let changes = search(&api, "eventType=CollectorUpdated").await;
    let details = &changes["events"][0]["auditPayload"]["details"];
    assert_eq!(
        json!([changes["total"], details["readAgainFrom"]]),
        json!([1, from])
    );
}

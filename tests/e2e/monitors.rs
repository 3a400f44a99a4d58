//! Monitors and alerts, through the API and the commands.

use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::events::event;
use uam_tests::eventually;
use uam_tests::monitors::{refusal, refusals};
use uam_tests::service::{Service, fails, succeeds, uam_as};

/// Sends a refusal at each of these minutes past an hour long ago.
async fn refuse(api: &Api, actor: &str, minutes: &[i64]) {
    let event = |minute: &i64| {
        let at = jiff::Timestamp::from_second(1_767_225_600 + minute * 60).expect("a time");
        refusal(&format!("{actor}-{minute}"), actor, "HR.PAY", at)
    };
    let events: Vec<_> = minutes.iter().map(event).collect();
    api.post("/v1/events", &json!(events)).await.expect(200);
}

fn groups(alerts: &[Value]) -> Value {
    alerts
        .iter()
        .map(|it| json!([it["group"]["actor"], it["count"]]))
        .collect()
}

#[tokio::test]
async fn one_episode_is_one_alert_through_edits_and_a_restart() {
    let mut service = Service::start().await;
    let api = service.tenant("acme").await;
    refuse(&api, "before", &[1, 2, 3]).await;
    let monitor = api.create("/v1/monitors", &refusals(3, &[])).await;
    refuse(&api, "ada", &[70, 50]).await;
    refuse(&api, "bob", &[0, 31, 62, 93]).await;
    assert_eq!(api.alerts_of(&monitor).await, [] as [Value; 0]);

    service.signal("KILL").await;
    service.resume().await;
    let api = Api::new(&service.url, &api.key);
    refuse(&api, "ada", &[10, 50]).await;
    let alert = api.alerts_of(&monitor).await.remove(0);
    assert_eq!(groups(std::slice::from_ref(&alert)), json!([["ada", 3]]));
    let (id, link) = (
        alert["id"].as_str().unwrap(),
        alert["eventsUrl"].as_str().unwrap(),
    );
    assert_eq!(api.get(link).await.expect(200)["total"], 3);
    assert_eq!(alert["eventIds"], json!(["ada-10"]));
    let raised = api.get(&format!("/v1/events/{id}")).await.expect(200);
    assert_eq!(raised["events"][0]["auditPayload"]["details"], alert);

    let acknowledged = json!({"status": "ACKNOWLEDGED"});
    api.patch(&format!("/v1/alerts/{id}"), &acknowledged)
        .await
        .expect(200);
    let rule = json!({"type": "count", "atLeast": 2, "within": "2h"});
    let change = json!({"q": "action:QUERY", "rule": rule, "severity": "low"});
    api.patch(&format!("/v1/monitors/{monitor}"), &change)
        .await
        .expect(200);
    refuse(&api, "ada", &[71, 72, 73, 600, 601]).await;
    let alerts = api.alerts_of(&monitor).await;
    assert_eq!(groups(&alerts), json!([["ada", 6], ["ada", 2]]));
    assert_eq!(
        [&alerts[0]["status"], &alerts[1]["status"]],
        ["ACKNOWLEDGED", "OPEN"]
    );

    let page = api
        .get("/v1/alerts?severity=high&limit=1")
        .await
        .expect(200);
    assert_eq!(
        (&page["alerts"], &page["next"]),
        (&json!([alerts[0]]), &Value::Null)
    );
    let page = api.get("/v1/alerts?limit=1").await.expect(200);
    let next = format!("/v1/alerts?cursor={}", page["next"].as_str().unwrap());
    assert_eq!(
        api.get(&next).await.expect(200)["alerts"],
        json!([alerts[0]])
    );
}

#[tokio::test]
async fn the_services_own_alerts_set_off_only_a_monitor_that_names_them() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let any = |q: &str| json!({"q": q, "groupBy": ["target"], "rule": {"type": "count", "atLeast": 1, "within": "1h"}});
    let mut monitors = Vec::new();
    for q in ["", "unauthorized", "eventType:ServiceAlertRaised"] {
        monitors.push(api.create("/v1/monitors", &any(q)).await);
    }
    api.patch(
        &format!("/v1/monitors/{}", monitors[1]),
        &json!({"name": "A"}),
    )
    .await
    .expect(200);
    refuse(&api, "ada", &[1]).await;
    for (monitor, expected) in monitors.iter().zip([1, 1, 2]) {
        assert_eq!(api.alerts_of(monitor).await.len(), expected);
    }
}

#[tokio::test]
async fn a_silence_alerts_by_the_schedule_alone_and_once() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let monitor = json!({"q": "action:QUERY", "rule": {"type": "silence", "for": "2s"}});
    let monitor = api.create("/v1/monitors", &monitor).await;
    for count in [1, 2] {
        let alerts = async || api.get("/v1/alerts").await.expect(200)["alerts"].take();
        eventually("it is silent", async || {
            alerts().await.get(count - 1).map(drop)
        })
        .await;
        api.post("/v1/events", &event(&count.to_string()))
            .await
            .expect(200);
        assert_eq!(api.alerts_of(&monitor).await.len(), count);
        refuse(&api, "ada", &[count as i64]).await;
    }
}

#[tokio::test]
async fn a_bad_monitor_is_refused_with_its_cause() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let count =
        |at_least: i64, within| json!({"type": "count", "atLeast": at_least, "within": within});
    let of_actor = json!({"type": "distinct", "of": "Actor", "atLeast": 2, "within": "1h"});
    for (field, value, cause) in [
        ("q", json!("a (b"), "`q`: no `)` for the `(` at character 3"),
        ("rule", count(0, "1h"), "`rule.atLeast` must be from 1"),
        ("rule", count(5, "32d"), "from 1s to 31d"),
        ("rule", count(5, "an hour"), "such as 30s, 15m, 1h or 7d"),
        (
            "rule",
            json!({"type": "firstSeen", "within": "1h"}),
            "unknown field `within`",
        ),
        ("rule", of_actor, "\"Actor\" twice"),
        ("groupBy", json!(["a", "b", "c", "d", "e"]), "at most 4"),
        ("groupBy", json!(["a b"]), "`groupBy`: "),
        ("severity", json!("urgent"), "`severity`"),
        (
            "channels",
            json!(["0123456789abcdef"]),
            "`channels[0]` is not",
        ),
    ] {
        let mut monitor = refusals(5, &[]);
        monitor[field] = value;
        let problem = api.post("/v1/monitors", &monitor).await.expect(422);
        assert!(
            problem["detail"].as_str().unwrap().contains(cause),
            "{problem}"
        );
    }
    let doubtful = json!({"q": "ada or bob", "rule": count(1, "1h")});
    let preview = api.post("/v1/monitors/preview", &doubtful).await;
    assert!(preview.expect(200)["warnings"].to_string().contains("OR"));
    api.get("/v1/alerts?state=OPEN").await.expect(400);
    for _ in 0..50 {
        api.create("/v1/monitors", &refusals(5, &[])).await;
    }
    let problem = api
        .post("/v1/monitors", &refusals(5, &[]))
        .await
        .expect(422);
    assert_eq!(problem["code"], "too_many_monitors");
}

#[tokio::test]
async fn each_ready_monitor_finds_what_it_describes_in_a_preview() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let query = |actor: &str, payload: Value| {
        let mut event = refusal(&payload.to_string(), actor, "", "2026-01-02T03:04:05Z");
        (event["actionStatus"], event["auditPayload"]) = ("SUCCESS".into(), payload);
        event
    };
    let tables: Vec<_> = (0..20)
        .map(|it| json!({"name": format!("T{it}")}))
        .collect();
    let mut events = vec![
        query(
            "reader",
            json!({"securityProfile": {"sensitivity": {"score": "HIGHLY_SENSITIVE"}}}),
        ),
        query("copier", json!({"objectsAccessed": tables})),
        query("stager", json!({"statementType": "UNLOAD"})),
        query(
            "bucket",
            json!({"query": "COPY INTO 's3://out/x' FROM hr.pay"}),
        ),
        query(
            "granter",
            json!({"query": "GRANT ROLE accountadmin TO USER eve", "statementType": "GRANT"}),
        ),
        query(
            "terraform",
            json!({"query": r#"GRANT /* t */ ROLE IDENTIFIER('"ORGADMIN"') TO USER x"#, "statementType": "GRANT"}),
        ),
        query(
            "harmless",
            json!({"query": "GRANT ROLE accountadmin_readonly TO USER x", "statementType": "GRANT"}),
        ),
        query(
            "harmless",
            json!({"query": "SELECT 'grant role accountadmin to'", "statementType": "SELECT"}),
        ),
        query(
            "harmless",
            json!({"query": "COPY INTO s3_events FROM @in", "statementType": "COPY"}),
        ),
        query(
            "harmless",
            json!({"query": "COPY INTO hr.pay FROM 's3://in/x'", "objectsAccessed": tables[1..]}),
        ),
        query(
            "harmless",
            json!({"query": "GET @~/worksheet_data/metadata", "statementType": "GET_FILES"}),
        ),
        query(
            "harmless",
            json!({"query": "GRANT ROLE analyst TO ROLE accountadmin", "statementType": "GRANT"}),
        ),
    ];
    for number in 0..5 {
        let mut sign_in = refusal(&number.to_string(), "guessed", "", "2026-01-02T03:04:05Z");
        (sign_in["type"], sign_in["action"]) = ("UserAuthenticated".into(), "AUTHENTICATE".into());
        events.push(sign_in);
    }
    api.post("/v1/events", &json!(events)).await.expect(200);
    refuse(&api, "prober", &[1, 2, 3, 4, 5]).await;

    let mut found = json!({});
    for ready in api.get("/v1/monitors/ready").await.expect(200)["ready"]
        .as_array()
        .unwrap()
    {
        let preview = api
            .post("/v1/monitors/preview", &ready["monitor"])
            .await
            .expect(200);
        let alerts = preview["alerts"].as_array().unwrap();
        assert!(preview["total"] == alerts.len() && preview["partial"] == false);
        assert!(
            preview["warnings"] == json!([]) || ready["id"] == "silent-source",
            "{preview}"
        );
        let mut actors: Vec<_> = alerts
            .iter()
            .map(|it| it["group"]["actor"].as_str())
            .collect();
        actors.sort_unstable();
        found[ready["id"].as_str().unwrap()] = json!(actors);
    }
    let expected = json!({
        "refusals": ["prober"], "first-sensitive-read": ["reader"], "many-tables": ["copier"],
        "unloading": ["bucket", "stager"], "top-role": ["granter", "terraform"], "failed-sign-ins": ["guessed"],
        "silent-source": [],
    });
    assert_eq!(found, expected);
    assert_eq!(api.get("/v1/alerts").await.expect(200)["alerts"], json!([]));
}

#[tokio::test]
async fn the_commands_make_a_monitor_and_see_to_its_alerts() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let command = |line: &str| uam_as(&api, &line.split(' ').collect::<Vec<_>>());
    let run = async |line: &str| succeeds(&mut command(line)).await;
    refuse(&api, "ada", &[1, 2]).await;
    let said = run("monitors preview --ready refusals --at-least 2 --within 5m").await;
    assert!(
        said.contains("ada") && said.contains("Alerts: 1."),
        "{said}"
    );
    assert!(
        run("monitors enable refusals top-role")
            .await
            .contains("Top role granted")
    );
    assert!(
        fails(&mut command("monitors enable refusals"))
            .await
            .contains("already")
    );
    for without_rule in ["monitors create -q a", "monitors preview -q a"] {
        let said = fails(&mut command(without_rule)).await;
        assert!(said.contains("needs a rule: --at-least"), "{said}");
    }

    let made =
        run("monitors create --json -q action:QUERY --group-by actor,object --first-seen").await;
    let made: Value = serde_json::from_str(&made).unwrap();
    let monitor = made["id"].as_str().unwrap();
    refuse(&api, "ada", &[3]).await;
    refuse(&api, "bob\u{1b}[2J", &[4]).await;
    let alerts = api.alerts_of(monitor).await;
    assert_eq!(groups(&alerts), json!([["bob\u{1b}[2J", 1]]));
    let id = alerts[0]["id"].as_str().unwrap();
    for line in [
        "alerts --open".into(),
        format!("monitors alerts {monitor}"),
        format!("alerts events {id}"),
    ] {
        let said = run(&line).await;
        assert!(said.contains("bob") && !said.contains('\u{1b}'), "{said}");
    }
    assert!(
        run(&format!("alerts ack {id}"))
            .await
            .contains("ACKNOWLEDGED")
    );
    assert!(!run("alerts --open").await.contains(id));
}

use serde_json::{Value, json};
use uam_collectors::Warning;
use uam_mock_platforms::rows::{
    databricks_command, databricks_job_read, databricks_query, databricks_refusal,
};
use uam_mock_platforms::{CLIENT_SECRET, Fault, ISSUED_TOKEN_PREFIX, Stage, TOKEN};

use crate::rig::{Kind, Rig, hour, reported_objects};

async fn use_token(rig: &Rig, token: &str, audit: bool) {
    let mut source = rig.mock.source.clone();
    (source["clientId"], source["clientSecret"]) = (Value::Null, Value::Null);
    (source["token"], source["audit"]) = (token.into(), audit.into());
    rig.set_source(source).await;
}

#[tokio::test]
async fn queries_cluster_commands_and_refusals_all_become_events() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.add(databricks_command("command", hour(1.0)));
    rig.add(databricks_job_read("job", hour(1.5), "hr.public.staff"));
    rig.add(Kind::Databricks.query("query", hour(2.0)));
    rig.add(databricks_refusal("refusal", hour(3.0)));

    rig.run().await;

    let events = rig.events().await;
    let outline = |event: &Value| {
        let service = &event["auditPayload"]["technologyContext"]["service"];
        json!([
            event["id"],
            event["actionStatus"],
            service,
            reported_objects(event)
        ])
    };
    let expected = json!([
        ["command", "SUCCESS", "CLUSTER", []],
        ["job", "SUCCESS", "LINEAGE", ["hr.public.staff"]],
        ["query", "SUCCESS", "WAREHOUSE", ["hr.public.salaries"]],
        [
            "refusal",
            "UNAUTHORIZED",
            "UNITY_CATALOG",
            ["hr.public.pay"]
        ],
    ]);
    assert_eq!(events.iter().map(outline).collect::<Value>(), expected);
    assert_eq!(rig.mock.state().tokens_issued, 1);
}

#[tokio::test]
async fn a_personal_token_works_and_the_audit_table_can_be_left_out() {
    let rig = Rig::new(Kind::Databricks).await;
    use_token(&rig, TOKEN, false).await;
    let ids = rig.add_queries(2);
    rig.add(databricks_command("command", hour(1.0)));

    rig.run().await;

    assert_eq!(rig.ids().await, ids);
    assert_eq!(rig.mock.state().tokens_issued, 0);
}

#[tokio::test]
async fn a_personal_token_that_has_expired_is_a_failure() {
    let rig = Rig::new(Kind::Databricks).await;
    use_token(&rig, "made-up-old-token", true).await;

    rig.run().await;

    let error = rig.last_error().await.unwrap();
    assert!(
        error.ends_with("403 Forbidden: Invalid access token."),
        "{error}"
    );
    assert_eq!(rig.position().await, hour(0.0));
}

#[tokio::test]
async fn pages_shrink_until_they_fit_inline() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.set_time(hour(3.5));
    rig.mock.state().inline_limit = 10;
    let ids = rig.add_queries(30);

    rig.run().await;

    assert_eq!((rig.ids().await, rig.last_error().await), (ids, None));
    assert_eq!(rig.position().await, hour(1.5));
}

#[tokio::test]
async fn a_row_that_can_never_fit_holds_the_position_and_says_where() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.change_stream(|at| at.position.time = hour(1.0)).await;
    rig.mock.state().inline_limit = 0;
    rig.add_queries(1);

    rig.run().await;

    let error = rig.last_error().await.unwrap();
    let expected = "databricks.queries, from 2026-03-01T01:00:00.000Z: the result is too large";
    assert!(error.starts_with(expected), "{error}");
}

#[tokio::test]
async fn a_truncated_result_is_asked_for_again_in_smaller_pages() {
    let rig = Rig::new(Kind::Databricks).await;
    use_token(&rig, TOKEN, false).await;
    let ids = rig.add_queries(4);
    let manifest = json!({"schema": {"columns": []}, "total_row_count": 0, "truncated": true});
    let body = json!({"status": {"state": "SUCCEEDED"}, "manifest": manifest});
    rig.mock.fail(Stage::Poll, Fault::Answer(200, body));

    rig.run().await;

    assert_eq!(rig.ids().await, ids);
    assert!(rig.statements("").iter().any(|it| it.limit == 2048));
}

#[tokio::test]
async fn redacted_text_is_warned_of_until_text_is_seen() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.add(databricks_query("hidden", hour(1.0)).with(&json!({"statement_text": "<REDACTED>"})));
    rig.run().await;
    assert_eq!(rig.state().await.1.warnings, [Warning::TextRedacted].into());

    rig.add(databricks_query("plain", hour(10.5)));
    rig.set_time(hour(13.0));
    rig.run().await;

    assert!(rig.state().await.1.warnings.is_empty());
    assert_eq!(rig.ids().await, ["hidden", "plain"]);
}

#[tokio::test]
async fn a_secret_that_the_server_repeats_is_not_stored() {
    let echo = format!("got {CLIENT_SECRET} and {ISSUED_TOKEN_PREFIX}1");
    let failed = json!({"status": {"state": "FAILED", "error": {"message": echo}}});
    for (stage, status, body) in [
        (
            Stage::SignIn,
            400,
            json!({"error_description": CLIENT_SECRET}),
        ),
        (Stage::SignIn, 200, json!(echo)),
        (Stage::Submit, 400, json!({"message": echo})),
        (Stage::Poll, 200, failed),
    ] {
        let rig = Rig::new(Kind::Databricks).await;
        rig.mock.fail(stage, Fault::Answer(status, body));

        rig.run().await;

        let error = rig.last_error().await.unwrap();
        assert!(
            !error.contains(CLIENT_SECRET) && !error.contains(ISSUED_TOKEN_PREFIX),
            "{error}"
        );
    }
}

use serde_json::json;
use uam_collectors::Warning;
use uam_mock_platforms::keys::{RsaKey, registered};
use uam_mock_platforms::rows::{snowflake_iceberg_read, snowflake_query, snowflake_refusal};
use uam_mock_platforms::{Fault, Stage};
use uam_platforms::Source;

use crate::rig::{Kind, Rig, hour, reported_objects};

#[tokio::test]
async fn a_querys_several_access_rows_make_one_event_whatever_their_order() {
    let mut events = Vec::new();
    for tables in [["HR.A.NEW", "HR.A.OLD"], ["HR.A.OLD", "HR.A.NEW"]] {
        let rig = Rig::new(Kind::Snowflake).await;
        rig.add(snowflake_query("swap", hour(1.0)).accessing(&tables));
        rig.run().await;
        events.extend(rig.events().await);
    }

    assert_eq!(events.len(), 2);
    assert_eq!(events[0], events[1]);
    let event = &events[0];
    assert_eq!(reported_objects(event), ["HR.A.NEW", "HR.A.OLD"]);
    assert_eq!(event["sessionId"], "29322881625485501");
    assert_eq!(event["eventTimestamp"], "2026-03-01T00:59:58.000Z");
    let context = &event["auditPayload"]["technologyContext"];
    assert_eq!(context["host"], "acme-prod.snowflakecomputing.com");
}

#[tokio::test]
async fn a_refusal_does_not_wait_for_access_history() {
    let rig = Rig::new(Kind::Snowflake).await;
    rig.add(snowflake_refusal("refused", hour(10.9)));
    rig.add(Kind::Snowflake.query("allowed", hour(10.9)));

    rig.run().await;

    assert_eq!(rig.ids().await, ["refused"]);
    assert_eq!(rig.events().await[0]["actionStatus"], "UNAUTHORIZED");
}

#[tokio::test]
async fn an_empty_access_history_is_warned_of_until_it_has_rows() {
    let rig = Rig::new(Kind::Snowflake).await;
    let warnings_after = async |row, now| {
        rig.add(row);
        rig.set_time(hour(now));
        rig.run().await;
        rig.state().await.1.warnings
    };

    let warnings = warnings_after(snowflake_query("standard", hour(1.0)), 12.0).await;
    assert_eq!(warnings, [Warning::AccessHistoryEmpty].into());
    let upgraded = Kind::Snowflake.query("enterprise", hour(9.0));
    assert!(warnings_after(upgraded, 13.0).await.is_empty());
    let touches_nothing = snowflake_query("use-role", hour(10.0));
    assert!(warnings_after(touches_nothing, 14.0).await.is_empty());
    assert_eq!(rig.ids().await.len(), 3);
}

#[tokio::test]
async fn only_a_repeated_submission_says_that_it_is_one() {
    let rig = Rig::new(Kind::Snowflake).await;
    rig.mock.fail(Stage::Submit, Fault::Throttle(0));

    rig.run().await;

    let statements = rig.mock.state().statements.clone();
    let retries: Vec<_> = statements
        .iter()
        .map(|it| it.request["query"]["retry"].as_str())
        .collect();
    assert_eq!(retries, [Some("true"), None, None]);
}

#[tokio::test]
async fn snowflakes_own_time_limit_makes_pages_smaller() {
    let rig = Rig::new(Kind::Snowflake).await;
    let timed_out = json!({"code": "000630", "message": "Statement reached its timeout"});
    for status in [408, 422, 422] {
        rig.mock
            .fail(Stage::Poll, Fault::Answer(status, timed_out.clone()));
    }
    rig.add_queries(1);

    rig.run().await;
    rig.mock.state().statements.clear();
    rig.run().await;

    for stream in ["page_access", "DISTINCT FROM", "horizon_irc"] {
        assert_eq!(rig.statements(stream)[0].limit, 8192);
    }
}

#[tokio::test]
async fn an_accounts_limit_on_rows_cuts_no_page_and_parts_are_asked_to_be_small() {
    let rig = Rig::new(Kind::Snowflake).await;
    let ids = rig.add_queries(5);
    rig.mock.state().row_limit = 2;

    rig.run().await;

    assert_eq!(rig.ids().await, ids);
    let parameters = &rig.statements("")[0].request["parameters"];
    assert_eq!(parameters["client_result_chunk_size"], 16);
}

#[tokio::test]
async fn access_history_is_read_only_from_the_first_start_and_not_at_all_without_queries() {
    let rig = Rig::new(Kind::Snowflake).await;
    rig.run().await;
    assert!(rig.statements("page_access").is_empty());

    rig.add(Kind::Snowflake.query("q", hour(9.5)));
    rig.set_time(hour(13.0));
    rig.run().await;

    let from = &rig.statements("page_access")[0].request["bindings"]["6"]["value"];
    let start = hour(8.5) - jiff::SignedDuration::from_secs(2);
    assert_eq!(*from, start.as_microsecond().to_string());
}

#[tokio::test]
async fn an_outside_engines_read_is_an_event_and_an_account_without_such_columns_has_none() {
    let rig = Rig::new(Kind::Snowflake).await;
    rig.add(snowflake_iceberg_read("irc", hour(1.0), "LAKE.RAW.ORDERS"));
    rig.run().await;

    let event = rig.event("irc").await;
    assert_eq!(reported_objects(&event), ["LAKE.RAW.ORDERS"]);
    assert_eq!(event["auditPayload"]["statementType"], "LoadTable");
    assert_eq!(event["auditPayload"]["incomplete"], true);

    rig.mock.state().sql_error = Some(("horizon_irc", "invalid identifier 'EVENT_SOURCE'"));
    rig.set_time(hour(13.0));
    rig.run().await;
    assert_eq!(rig.last_error().await, None);
}

#[tokio::test]
async fn a_key_that_the_user_does_not_have_is_named_by_its_fingerprint() {
    let (rig, key) = (Rig::new(Kind::Snowflake).await, RsaKey::generate(3072));
    let mut source = rig.mock.source.clone();
    source["privateKey"] = key.private_pem.into();
    rig.set_source(source).await;

    rig.run().await;

    let error = rig.last_error().await.unwrap();
    let hint = format!(
        "the user ACME-PROD.UAM has the public key {}",
        key.fingerprint
    );
    assert!(error.contains("390144") && error.contains(&hint), "{error}");
}

#[tokio::test]
async fn keys_are_read_in_their_usual_forms_and_others_are_explained() {
    let (rig, key) = (Rig::new(Kind::Snowflake).await, registered());
    let parse = |pem: String| {
        let mut source = rig.mock.source.clone();
        source["privateKey"] = pem.into();
        Source::parse(source, &rig.policy).map(|(_, it)| it.summary().fingerprint)
    };
    for pem in [
        key.converted("rsa -traditional"),
        key.private_pem.replace('\n', "\r\n"),
    ] {
        assert_eq!(parse(pem), Ok(Some(key.fingerprint.clone())));
    }
    for (pem, cause) in [
        (
            key.converted("pkcs8 -topk8 -passout pass:phrase"),
            "passphrase",
        ),
        (
            key.converted("rsa -traditional -aes128 -passout pass:phrase"),
            "passphrase",
        ),
        (key.converted("rsa -pubout"), "not an RSA private key"),
        (RsaKey::generate(1024).private_pem, "2048"),
        (key.private_pem[..200].to_owned(), "PEM"),
    ] {
        let message = parse(pem).unwrap_err().to_string();
        assert!(
            message.starts_with("`source.privateKey`") && message.contains(cause),
            "{message}"
        );
    }
}

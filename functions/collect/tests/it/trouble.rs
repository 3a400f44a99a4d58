//! What holds on both platforms when they do not work.

use std::time::Duration;

use jiff::SignedDuration;
use serde_json::json;
use uam_collectors::RunStatus;
use uam_mock_platforms::rows::Row;
use uam_mock_platforms::{Fault, Mock, Stage};
use uam_outbound::EndpointPolicy;
use uam_platforms::{OptionalStream, Proof, Source};
use uam_store::Next;

use crate::clock::{FAR_OFF, with_deadline_after_faults};
use crate::rig::{BOTH, Kind, Rig, hour};

const STAGES: [Stage; 3] = [Stage::Submit, Stage::Poll, Stage::Part];

#[tokio::test]
async fn throttling_an_outage_and_an_expired_token_are_got_over_at_every_stage() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(7);
        for stage in STAGES {
            for fault in [
                Fault::Answer(503, json!({})),
                Fault::Throttle(0),
                Fault::Expire,
            ] {
                rig.mock.fail(stage, fault);
            }
        }

        rig.run().await;

        assert_eq!(rig.last_error().await, None);
        assert_eq!(rig.ids().await, ids);
        assert!(rig.mock.state().faults.is_empty());
    }
}

#[tokio::test]
async fn a_long_retry_after_ends_the_run_without_another_request() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        for _ in 0..4 {
            rig.mock.fail(Stage::Submit, Fault::Throttle(3600));
        }

        rig.run().await;

        assert!(rig.last_error().await.unwrap().contains("429"));
        assert_eq!(rig.mock.state().faults.len(), 1, "one request a stream");
    }
}

#[tokio::test]
async fn an_sql_error_holds_its_stream_shows_its_cause_and_backs_off_until_mended() {
    for (kind, view, grant) in [
        (
            Kind::Snowflake,
            "page_access",
            "SNOWFLAKE.GOVERNANCE_VIEWER",
        ),
        (
            Kind::Databricks,
            "query.history",
            "SELECT on system.query.history",
        ),
    ] {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(4);
        rig.mock.state().sql_error = Some((view, "Object does not exist\nor not authorized."));

        // The other streams go on by the clock, and their runs do not hurry this one.
        let mut tries = Vec::new();
        while tries.len() < 9 {
            let Next::At(next) = rig.run_as_scheduled().await else {
                panic!("it left the schedule");
            };
            if rig.statements(view).len() > tries.len() {
                tries.push(rig.store.now());
            }
            rig.set_time(next);
        }
        let pauses = tries
            .windows(2)
            .map(|it| it[1].duration_since(it[0]).as_mins());
        assert_eq!(Vec::from_iter(pauses), [1, 2, 4, 8, 16, 32, 60, 60]);
        let error = rig.last_error().await.unwrap();
        for part in [
            ".queries, from 2026-03-01T00:00:00.000Z: ",
            "Object does not exist or not authorized.",
            grant,
        ] {
            assert!(error.contains(part), "{error}");
        }
        assert_eq!(rig.runs().await[0].status, RunStatus::Failed);
        let (collector, progress) = rig.state().await;
        let position = |it| progress.stream(&collector, it).position.time;
        let positions: Vec<_> = collector.histories().map(position).collect();
        assert_eq!(
            positions[..2],
            [hour(0.0), tries[8] - SignedDuration::from_hours(1)]
        );

        rig.mock.state().sql_error = None;
        rig.run().await;
        assert_eq!((rig.ids().await, rig.last_error().await), (ids, None));
    }
}

#[tokio::test]
async fn a_part_that_cannot_be_had_is_not_skipped() {
    for kind in BOTH {
        for fault in [
            Fault::Answer(404, json!({})),
            Fault::Answer(200, json!({"data": []})),
        ] {
            let rig = Rig::new(kind).await;
            let ids = rig.add_queries(10);
            rig.mock.fail(Stage::Part, fault);

            rig.run().await;
            assert!(rig.last_error().await.is_some());
            rig.run().await;

            assert_eq!(rig.ids().await, ids, "{kind:?}");
        }
    }
}

#[tokio::test]
async fn rows_out_of_order_move_no_position() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(6);
        // Each part is in order, but the later rows come first.
        rig.mock.state().tamper = |rows: &mut Vec<Row>| {
            let half = rows.len() / 2;
            rows.rotate_left(half);
        };

        rig.run().await;
        assert!(rig.last_error().await.unwrap().contains("out of order"));
        rig.mock.state().tamper = |_| {};
        rig.run().await;

        assert_eq!(rig.ids().await, ids);
    }
}

#[tokio::test]
async fn a_statement_that_takes_too_long_is_cancelled_and_the_next_asks_for_less() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        rig.mock.state().polls_needed = usize::MAX;
        // By its second poll, the collector has heard that the statement is running.
        rig.mock.fail(Stage::Poll, Fault::Pass);
        rig.mock.fail(Stage::Poll, Fault::Pass);

        with_deadline_after_faults(&rig.mock, rig.run_on(rig.table.clone(), FAR_OFF)).await;

        let error = rig.last_error().await.unwrap();
        assert!(error.contains("did not finish in time"), "{error}");
        assert!(rig.mock.state().statements[0].is_cancelled);
        let slow = *rig.state().await.1.failures.keys().next().unwrap();
        rig.mock.state().polls_needed = 0;
        rig.add_queries(1);
        rig.run().await;
        let smaller = slow.most_rows() as usize / 4;
        assert!(rig.statements("").iter().any(|it| it.limit == smaller));
    }
}

#[tokio::test]
async fn a_warehouse_that_is_too_slow_for_every_stream_gets_to_rest() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.mock.state().polls_needed = usize::MAX;
    let mut next_runs = Vec::new();
    for _ in 0..3 {
        rig.mock.fail(Stage::Poll, Fault::Pass);
        rig.mock.fail(Stage::Poll, Fault::Pass);
        let run = rig.run_on(rig.table.clone(), FAR_OFF);
        next_runs.push(with_deadline_after_faults(&rig.mock, run).await);
    }
    let minute_later = hour(12.0) + SignedDuration::from_mins(1);
    assert_eq!(
        next_runs,
        [hour(12.0), hour(12.0), minute_later].map(Next::At)
    );
    assert_eq!(rig.mock.state().statements.len(), 3, "one try a stream");

    // Streams that failed and got no turn do not ask for another run at once.
    rig.set_time(hour(13.0));
    let next = rig.run_on(rig.table.clone(), Duration::ZERO).await;
    assert_eq!(next, Next::At(hour(13.0) + SignedDuration::from_mins(1)));
}

#[tokio::test]
async fn a_poll_that_is_throttled_again_and_again_cancels_nothing() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(2);
        let running = json!({"code": "333334", "statementHandle": "h"});
        rig.mock.fail(Stage::Poll, Fault::Answer(429, running));
        for _ in 0..4 {
            rig.mock.fail(Stage::Poll, Fault::Throttle(0));
        }

        rig.run().await;

        assert_eq!((rig.ids().await, rig.last_error().await), (ids, None));
        assert!(rig.statements("").iter().all(|it| !it.is_cancelled));
    }
}

#[tokio::test]
async fn the_connection_test_names_the_grant_that_each_stream_lacks() {
    use OptionalStream::*;
    for (kind, view, grant) in [
        (
            Kind::Snowflake,
            "usage.columns",
            "snowflake.catalog needs the database roles SNOWFLAKE.OBJECT_VIEWER",
        ),
        (
            Kind::Snowflake,
            "usage.users",
            "snowflake.users needs the database role SNOWFLAKE.SECURITY_VIEWER",
        ),
        (
            Kind::Snowflake,
            "usage.sessions",
            "snowflake.logins needs the database role SNOWFLAKE.SECURITY_VIEWER",
        ),
        (Kind::Databricks, "column_tags", "BROWSE on each catalog"),
        (
            Kind::Databricks,
            "'accounts'",
            "databricks.logins needs SELECT on system.access.audit",
        ),
    ] {
        let rig = Rig::new(kind).await;
        rig.mock.state().sql_error = Some((view, "does not exist or not authorized"));
        let platform = rig.platform(rig.mock.source.clone());
        assert_eq!(
            platform.test(hour(12.0), FAR_OFF).await.unwrap(),
            Proof::Whole
        );

        let platform = platform.also_collecting(&[Catalog, Users, Logins].into());
        let error = platform
            .test(hour(12.0), FAR_OFF)
            .await
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(grant) && error.matches(" needs ").count() == 1,
            "{error}"
        );
    }

    let rig = Rig::new(Kind::Databricks).await;
    let platform = rig.platform(rig.mock.source.clone());
    let platform = platform.also_collecting(&[Catalog, Users].into());
    assert_eq!(
        platform.test(hour(12.0), FAR_OFF).await.unwrap(),
        Proof::NoTables
    );
    rig.mock.state().users = vec![json!({"id": "1", "displayName": "Ada"})];
    let error = platform
        .test(hour(12.0), FAR_OFF)
        .await
        .unwrap_err()
        .to_string();
    assert!(error.ends_with("group admins)"), "{error}");
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    for kind in BOTH {
        for stage in STAGES {
            let rig = Rig::new(kind).await;
            rig.add_queries(4);
            rig.mock.fail(stage, Fault::Redirect(rig.mock.trap_url()));

            rig.run().await;

            assert!(
                rig.last_error()
                    .await
                    .unwrap()
                    .contains("redirects are not followed")
            );
            assert_eq!(rig.mock.state().stray_requests, 0);
        }
    }
}

#[tokio::test]
async fn a_statement_id_cannot_steer_a_request_to_another_path() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let id = "../../../../trap";
        let body =
            json!({"statementHandle": id, "statement_id": id, "status": {"state": "PENDING"}});
        rig.mock.fail(Stage::Submit, Fault::Answer(200, body));

        rig.run().await;

        assert!(
            rig.last_error()
                .await
                .unwrap()
                .contains("no usable statement id")
        );
        assert_eq!(rig.mock.state().stray_requests, 0);
    }
}

#[tokio::test]
async fn an_endpoint_that_the_operator_has_withdrawn_is_not_called() {
    let mut rig = Rig::new(Kind::Databricks).await;
    rig.policy = EndpointPolicy::parse("").unwrap();

    rig.run().await;

    assert!(
        rig.last_error()
            .await
            .unwrap()
            .contains("UAM_ALLOWED_ENDPOINTS")
    );
    assert_eq!(rig.mock.state().tokens_issued, 0);
}

#[tokio::test]
async fn stored_credentials_do_not_open_for_another_address() {
    let (mut rig, other) = (Rig::new(Kind::Databricks).await, Mock::databricks().await);
    rig.policy = EndpointPolicy::parse(&other.url).unwrap();
    let mut collector = rig.state().await.0;
    collector.source = Source::parse(other.source.clone(), &rig.policy).unwrap().0;
    rig.set_collector(&collector).await;

    rig.run().await;

    assert!(
        rig.last_error()
            .await
            .unwrap()
            .contains("stored credentials")
    );
    assert_eq!(other.state().tokens_issued, 0);
}

#[tokio::test]
async fn the_connection_test_ends_for_a_stopped_warehouse_and_for_a_silent_server() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let platform = rig.platform(rig.mock.source.clone());
        let test = || platform.test(hour(12.0), FAR_OFF);
        assert_eq!(test().await.unwrap(), Proof::Whole);

        // One for each stream, so that all statements are under way.
        rig.mock.state().polls_needed = usize::MAX;
        (0..3).for_each(|_| rig.mock.fail(Stage::Poll, Fault::Hang));
        let proof = with_deadline_after_faults(&rig.mock, test()).await;
        assert_eq!(proof.unwrap(), Proof::Partial);
        assert!(
            rig.mock.state().statements[3..]
                .iter()
                .all(|it| it.is_cancelled)
        );

        rig.mock.fail(Stage::Submit, Fault::Hang);
        let error = with_deadline_after_faults(&rig.mock, test())
            .await
            .unwrap_err();
        assert_eq!(error.to_string(), "127.0.0.1 did not answer in time");
    }
}

//! What holds on both platforms when they do not work.

use jiff::SignedDuration;
use serde_json::json;
use uam_collectors::RunStatus;
use uam_mock_platforms::rows::Row;
use uam_mock_platforms::{Fault, Mock, Stage};
use uam_outbound::EndpointPolicy;
use uam_platforms::{Proof, Source};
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
        for _ in 0..3 {
            rig.mock.fail(Stage::Submit, Fault::Throttle(3600));
        }

        rig.run().await;

        assert!(rig.last_error().await.unwrap().contains("429"));
        assert_eq!(rig.mock.state().faults.len(), 1, "one request a stream");
    }
}

#[tokio::test]
async fn an_sql_error_holds_its_stream_shows_its_cause_and_backs_off_until_mended() {
    for (kind, view) in [
        (Kind::Snowflake, "access_history"),
        (Kind::Databricks, "table_lineage"),
    ] {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(4);
        rig.mock.state().sql_error = Some((view, "Object does not exist\nor not authorized."));

        for minutes in [1, 2, 4, 8, 16, 32, 60, 60] {
            let retry = hour(12.0) + SignedDuration::from_mins(minutes);
            assert_eq!(rig.run().await, Next::At(retry));
        }
        let error = rig.last_error().await.unwrap();
        assert!(
            error.contains(".queries, from 2026-03-01T00:00:00.000Z: "),
            "{error}"
        );
        assert!(
            error.ends_with("Object does not exist or not authorized."),
            "{error}"
        );
        assert_eq!(rig.runs().await[0].status, RunStatus::Failed);
        let (collector, progress) = rig.state().await;
        let streams = collector.source.streams().iter();
        let positions: Vec<_> = streams
            .map(|it| progress.stream(&collector, *it).position.time)
            .collect();
        assert_eq!(positions, [hour(0.0), hour(11.0)]);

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
        let slow = rig.mock.state().statements.remove(0);
        assert!(slow.is_cancelled);
        rig.mock.state().polls_needed = 0;
        rig.run().await;
        assert!(
            rig.mock
                .state()
                .statements
                .iter()
                .any(|it| it.limit == slow.limit / 4)
        );
    }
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

        // One for each stream, so that both statements are under way.
        rig.mock.state().polls_needed = usize::MAX;
        rig.mock.fail(Stage::Poll, Fault::Hang);
        rig.mock.fail(Stage::Poll, Fault::Hang);
        let proof = with_deadline_after_faults(&rig.mock, test()).await;
        assert_eq!(proof.unwrap(), Proof::Partial);
        assert!(
            rig.mock.state().statements[2..]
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

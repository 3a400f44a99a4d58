//! What holds on both platforms when they work.

use serde_json::json;
use uam_collectors::{Counts, NotKept, RunStatus, Warning};
use uam_platforms::Cursor;
use uam_store::Next;

use crate::rig::{BOTH, Kind, NAME, Rig, hour, reported_objects};

#[tokio::test]
async fn a_slow_statement_is_polled_and_every_part_is_read_without_following_links() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        rig.mock.state().polls_needed = 2;
        let ids = rig.add_queries(10);

        // On the hour, plus this collector's own offset.
        assert_eq!(
            rig.run().await,
            Next::At(hour(12.0) + jiff::SignedDuration::from_secs(22))
        );

        assert_eq!(rig.ids().await, ids);
        let run = &rig.runs().await[0];
        let counts = Counts {
            rows: 10,
            accepted: 10,
            ..Counts::default()
        };
        assert_eq!((run.status, run.counts), (RunStatus::Succeeded, counts));
        let (collector, progress) = rig.state().await;
        assert_eq!(progress.collected_events, 10);
        assert!(progress.lag(&collector, hour(13.0)).is_zero());
        assert_eq!(progress.lag(&collector, hour(15.0)).as_hours(), 2);
        let state = rig.mock.state();
        assert_eq!((state.parts_served, state.stray_requests), (3, 0));
    }
}

#[tokio::test]
async fn pages_that_end_within_one_instant_neither_skip_nor_repeat() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        // As after many results that were too large: pages start at one or two rows.
        rig.change_stream(|at| (at.shrinkage, at.position.time) = (56, hour(1.0)))
            .await;
        rig.set_time(hour(4.5));
        let ids = rig.add_queries(11);

        rig.run().await;

        assert_eq!(rig.ids().await, ids);
        assert_eq!(rig.runs().await[0].counts.rows, 11);
        assert!(rig.mock.state().statements.iter().any(|it| it.limit <= 2));
    }
}

#[tokio::test]
async fn collecting_again_adds_nothing() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(7);
        rig.run().await;
        let (events, statements) = (rig.events().await, rig.mock.state().statements.len());

        rig.run().await;
        assert_eq!(rig.mock.state().statements.len(), statements);
        rig.set_time(hour(30.0));
        rig.run().await;
        assert_eq!(rig.runs().await[0].counts.duplicates, 7);
        rig.rewind().await;
        rig.set_time(hour(31.0));
        rig.run().await;
        assert_eq!(rig.runs().await[0].counts.duplicates, 7);

        assert_eq!((rig.ids().await, rig.events().await), (ids, events));
        assert!(rig.state().await.1.warnings.is_empty());
    }
}

#[tokio::test]
async fn a_query_waits_out_its_views_delay_and_is_stored_with_its_objects() {
    for (kind, objects_arrive) in [(Kind::Snowflake, 14.9), (Kind::Databricks, 13.5)] {
        let rig = Rig::new(kind).await;
        rig.add(kind.bare_query("q", hour(11.9)));
        for now in [12.0, objects_arrive] {
            rig.set_time(hour(now));
            rig.run().await;
        }
        assert!(rig.ids().await.is_empty());

        rig.mock.state().rows = vec![kind.query("q", hour(11.9))];
        rig.set_time(hour(objects_arrive + 0.5));
        rig.run().await;

        let events = rig.events().await;
        assert_eq!(events.len(), 1);
        assert_eq!(reported_objects(&events[0]).len(), 1);
    }
}

#[tokio::test]
async fn rows_and_objects_later_than_the_delay_are_found_by_the_second_reading() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let on_time = kind.query("on-time", hour(1.0));
        rig.mock.state().rows = vec![on_time.clone(), kind.bare_query("late-objects", hour(2.0))];
        rig.run().await;
        assert!(rig.position().await > hour(3.0));

        let late = [("late-objects", 2.0), ("late-row", 3.0)];
        rig.mock.state().rows = late.map(|(id, end)| kind.query(id, hour(end))).into();
        rig.add(on_time);
        rig.set_time(hour(28.0));
        rig.run().await;

        let ids = ["late-objects", "late-objects", "late-row", "on-time"];
        assert_eq!(rig.ids().await, ids);
        let events = rig.events().await;
        let objects: Vec<_> = events.iter().map(|it| reported_objects(it).len()).collect();
        assert_eq!(objects, [0, 1, 1, 1]);
        assert_eq!(rig.runs().await[0].counts.late, 2);
        assert_eq!(rig.state().await.1.warnings, [Warning::LateRows].into());
    }
}

#[tokio::test]
async fn a_row_that_is_no_event_is_kept_as_a_rejection_and_holds_up_nothing() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(2);
        rig.add(
            kind.query("odd", hour(0.5))
                .with(&json!({"execution_status": "PONDERING"})),
        );

        rig.run().await;

        assert_eq!(rig.ids().await, ids);
        let kept = rig.store.rejections(NAME.tenant, None, 9).await.unwrap();
        assert_eq!(kept.len(), 1);
        assert_eq!(kept[0].route, "/v1/collectors/c1");
        assert!(kept[0].record.contains("PONDERING"));
        assert_eq!(rig.state().await.1.warnings, [Warning::RowsRejected].into());
    }
}

#[tokio::test]
async fn an_id_from_the_platform_is_bound_and_never_part_of_the_sql() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let odd = "it's -- odd";
        rig.add(kind.query(odd, hour(1.0)));
        let (time, id) = (hour(1.0), Some(odd.into()));
        rig.change_stream(|at| at.position = Cursor { time, id })
            .await;

        rig.run().await;

        assert!(rig.ids().await.is_empty());
        let statements = rig.mock.state().statements.clone();
        assert!(
            statements
                .iter()
                .any(|it| it.request.to_string().contains(odd))
        );
        assert!(statements.iter().all(|it| !it.sql.contains("odd")));
    }
}

#[tokio::test]
async fn a_paused_collector_asks_nothing_and_leaves_the_schedule() {
    let rig = Rig::new(Kind::Databricks).await;
    let mut collector = rig.state().await.0;
    collector.common.enabled = false;
    rig.set_collector(&collector).await;

    assert_eq!(rig.run().await, Next::Never);
    assert_eq!(rig.mock.state().tokens_issued, 0);
}

#[tokio::test]
async fn a_run_that_is_out_of_time_starts_nothing_and_is_due_again() {
    let rig = Rig::new(Kind::Databricks).await;
    let next = rig
        .run_on(rig.table.clone(), std::time::Duration::ZERO)
        .await;

    assert_eq!(next, Next::At(hour(12.0)));
    assert!(rig.mock.state().statements.is_empty());
}

#[tokio::test]
async fn rejected_rows_that_are_not_kept_are_counted_with_their_times() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.mock.state().rows_a_part = 200;
    for number in 0..130 {
        let odd = json!({"execution_status": "PONDERING"});
        rig.add(rig.kind.query(&format!("q{number}"), hour(1.0)).with(&odd));
    }

    rig.run().await;

    let run = &rig.runs().await[0];
    let (rows, from, until) = (30, hour(0.0), hour(10.0));
    assert_eq!(run.counts.rejected, 130);
    assert_eq!(run.not_kept, Some(NotKept { rows, from, until }));
}

#[tokio::test]
async fn a_collector_of_the_first_release_goes_on_from_its_position_in_every_stream() {
    for (kind, streams) in [
        (Kind::Snowflake, ["snowflake.queries", "snowflake.failures"]),
        (Kind::Databricks, ["databricks.queries", "databricks.audit"]),
    ] {
        let rig = Rig::new(kind).await;
        let at = json!({
            "position": {"time": hour(200.0), "id": "b"},
            "settled": {"time": hour(200.0), "id": "b"}, "caution": 0,
        });
        let stored = json!({
            "streams": {streams[0]: at, streams[1]: at},
            "collectedEvents": 2, "proved": true, "failure": null, "warnings": [],
        });
        rig.set_progress(&serde_json::from_value(stored).unwrap())
            .await;
        for id in ["a", "b", "c"] {
            rig.add(kind.query(id, hour(200.0)));
        }
        assert_eq!(rig.position().await, hour(200.0));

        rig.set_time(hour(205.0));
        rig.run().await;

        assert_eq!(rig.ids().await, ["c"]);
        assert!(rig.statements("").len() <= 4, "one page a stream");
        for needs_a_new_grant in [
            "login_history",
            "sessions",
            "tag_references",
            "information_schema",
        ] {
            assert!(rig.statements(needs_a_new_grant).is_empty());
        }
    }
}

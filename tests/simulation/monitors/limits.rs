//! At each limit, and after each loss, a monitor says so.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use uam_store::{Task, TaskKind};
use uam_tests::monitors::{refusal, refusals};

use super::rig::{Rig, simulated};
use crate::world::TENANT;

const MINUTES: SignedDuration = SignedDuration::from_mins(6);

fn days(count: i64) -> SignedDuration {
    SignedDuration::from_hours(24 * count)
}

async fn refuse(rig: &Rig, actor: &str, count: usize, at: Timestamp) {
    let id = || rig.chaos.below(usize::MAX).to_string();
    let events: Vec<_> = (0..count).map(|_| refusal(&id(), actor, "T", at)).collect();
    rig.send(&events).await;
}

async fn warnings(rig: &Rig, monitor: &str) -> String {
    rig.get(monitor).await["warnings"].to_string()
}

async fn alerted(rig: &Rig, monitor: &str) -> Value {
    let alerts = rig.alerts(monitor).await;
    alerts
        .iter()
        .map(|it| it["group"]["actor"].clone())
        .collect()
}

#[test]
fn an_event_within_the_lateness_limit_counts_and_one_past_it_is_told_of() {
    simulated(1, async |rig| {
        let (monitor, then) = (
            rig.create("/v1/monitors", refusals(2, &[])).await,
            rig.chaos.now(),
        );
        for actor in ["in time", "too late"] {
            refuse(&rig, actor, 1, then).await;
        }
        rig.after(days(3) - MINUTES).await;
        refuse(&rig, "in time", 1, then).await;
        rig.after(days(1)).await;
        assert_eq!(warnings(&rig, &monitor).await, "[]");
        assert_eq!(rig.get(&monitor).await["groups"], 1);

        refuse(&rig, "too late", 1, then).await;
        rig.after(MINUTES).await;
        assert_eq!(alerted(&rig, &monitor).await, json!(["in time"]));
        assert!(
            warnings(&rig, &monitor)
                .await
                .contains("1 event came more than 3 days late")
        );
        rig.after(days(8)).await;
        assert_eq!(warnings(&rig, &monitor).await, "[]");
    });
}

#[test]
fn an_edit_forgets_no_silent_source_and_raises_no_episode_again() {
    simulated(1, async |rig| {
        let rule = json!({"type": "silence", "for": "1h"});
        let silence = json!({"q": "action:QUERY", "groupBy": ["actor"], "rule": rule});
        let silence = rig.create("/v1/monitors", silence).await;
        let mut burst = refusals(1, &[]);
        burst["groupBy"] = json!(["actor", "object"]);
        let burst = rig.create("/v1/monitors", burst).await;
        refuse(&rig, "dead", 1, rig.chaos.now()).await;
        rig.after(MINUTES).await;
        rig.call(
            "PATCH",
            &silence,
            json!({"q": "action:QUERY NOT actor:other"}),
        )
        .await;
        rig.call("PATCH", &burst, json!({"groupBy": ["object", "actor"]}))
            .await;
        rig.after(MINUTES).await;
        rig.after(MINUTES * 10).await;
        assert_eq!(alerted(&rig, &silence).await, json!(["dead"]));
        assert_eq!(rig.get(&burst).await["groupBy"], json!(["actor", "object"]));
    });
}

#[test]
fn a_monitor_that_needs_a_field_which_no_event_has_says_so() {
    simulated(1, async |rig| {
        for (q, warns) in [
            ("actr:a", true),
            ("actr:a OR actor:a", false),
            ("id:x", false),
        ] {
            let mut monitor = refusals(1, &[]);
            monitor["q"] = q.into();
            let monitor = rig.create("/v1/monitors", monitor).await;
            refuse(&rig, "b", 1, rig.chaos.now()).await;
            rig.after(MINUTES).await;
            assert_eq!(warnings(&rig, &monitor).await != "[]", warns, "{q}");
        }
    });
}

#[test]
fn past_the_limits_on_groups_and_values_it_says_so_and_counts_on() {
    simulated(1, async |rig| {
        let mut monitor = refusals(2, &[]);
        monitor["groupBy"] = json!(["actor", "object"]);
        let monitor = rig.create("/v1/monitors", monitor).await;
        let wide = |actor: usize, objects: usize| {
            let mut event = refusal("wide", &actor.to_string(), "", rig.chaos.now());
            let objects = (0..objects).map(|number| json!({"name": format!("T{number:04}")}));
            event["auditPayload"]["objectsAccessed"] = objects.collect();
            event
        };
        rig.send(&Vec::from_iter((0..99).map(|actor| wide(actor, 1000))))
            .await;
        for (actor, objects) in [(99, 1001), (100, 2), (0, 1)] {
            rig.send(&[wide(actor, objects)]).await;
        }
        rig.after(MINUTES).await;
        let said = warnings(&rig, &monitor).await;
        assert!(
            said.contains("1 event went uncounted at the limit of 100000 groups"),
            "{said}"
        );
        assert!(said.contains("1 event had more than 1000 groups"), "{said}");
        assert_eq!(alerted(&rig, &monitor).await, json!(["0"]));
    });
}

#[test]
fn retention_waits_a_week_for_a_failing_monitor_and_not_at_all_for_a_paused_one() {
    for (is_paused, waits) in [(true, 0), (false, 7)] {
        simulated(1, async |rig| {
            let monitor = rig.create("/v1/monitors", refusals(1, &[])).await;
            rig.call("PATCH", &monitor, json!({"enabled": !is_paused}))
                .await;
            rig.after(MINUTES).await;
            refuse(&rig, "missed", 1, rig.chaos.now()).await;
            let store = rig.new_process();
            let (log, heads) = (store.log(TENANT), store.log(TENANT).heads().await.unwrap());
            for (wait, is_removed) in [(days(90 + waits) - MINUTES, false), (MINUTES * 2, true)] {
                rig.chaos.pass_quietly(wait);
                while log.trim().await.unwrap() > 0 {}
                assert_eq!(log.floor().await.unwrap() == heads, is_removed);
            }
            refuse(&rig, "kept", 1, rig.chaos.now()).await;
            rig.call("PATCH", &monitor, json!({"enabled": true})).await;
            rig.after(MINUTES).await;
            assert_eq!(alerted(&rig, &monitor).await, json!(["kept"]));
            assert!(
                warnings(&rig, &monitor)
                    .await
                    .contains("passed retention unread")
            );
        });
    }
}

#[test]
fn lost_counts_are_made_again_without_a_second_alert() {
    for damage in [None, Some(&b"\x01damaged"[..])] {
        simulated(1, async |rig| {
            let monitor = rig.create("/v1/monitors", refusals(3, &[])).await;
            let first_seen =
                json!({"q": "action:QUERY", "groupBy": ["actor"], "rule": {"type": "firstSeen"}});
            let (first_seen, now) = (
                rig.create("/v1/monitors", first_seen).await,
                rig.chaos.now(),
            );
            refuse(&rig, "alerted", 3, now).await;
            refuse(&rig, "halfway", 2, now).await;
            rig.after(MINUTES).await;
            let name = rig.files.contents().pop_first().unwrap().0;
            rig.files
                .contents()
                .extend(damage.map(|bytes| (name, bytes.into())));

            refuse(&rig, "alerted", 3, now).await;
            refuse(&rig, "halfway", 1, now).await;
            refuse(&rig, "new", 1, now).await;
            rig.after(MINUTES).await;
            assert_eq!(alerted(&rig, &monitor).await, json!(["alerted", "halfway"]));
            assert_eq!(
                alerted(&rig, &first_seen).await,
                json!(["alerted", "halfway", "new"])
            );
            assert!(warnings(&rig, &monitor).await.contains("counts were lost"));
        });
    }
}

#[test]
fn a_failure_shows_until_a_run_succeeds_and_the_last_monitor_takes_the_task_with_it() {
    simulated(1, async |rig| {
        let monitor = rig.create("/v1/monitors", refusals(1, &[])).await;
        rig.after(MINUTES).await;
        refuse(&rig, "ada", 1, rig.chaos.now()).await;
        let (name, file) = rig.files.contents().pop_first().unwrap();
        rig.files.contents().insert(name.clone(), vec![2].into());
        let task = Task::for_tenant(TaskKind::Monitor, TENANT);
        let error = rig.run(&task, 1000).await.unwrap_err();
        assert!(error.to_string().contains("needs a later release"));
        assert!(rig.get(&monitor).await["lastError"].is_string());

        rig.files.contents().insert(name, file);
        rig.after(MINUTES).await;
        assert_eq!(rig.get(&monitor).await["lastError"], Value::Null);
        rig.call("DELETE", &monitor, Value::Null).await;
        rig.after(MINUTES).await;
        assert_eq!(rig.new_process().next_run(&task).await.unwrap(), None);
        assert_eq!(alerted(&rig, &monitor).await, json!(["ada"]));
    });
}

#[test]
fn a_preview_starts_so_many_days_back_and_knows_what_came_before() {
    simulated(1, async |rig| {
        for actor in ["old", "recent", "old"] {
            rig.chaos.pass_quietly(days(20));
            refuse(&rig, actor, 1, rig.chaos.now()).await;
        }
        let silence = json!({"type": "silence", "for": "10d"});
        for (rule, days, total) in [
            (refusals(1, &[])["rule"].take(), 30, 2),
            (refusals(1, &[])["rule"].take(), 50, 3),
            (json!({"type": "firstSeen"}), 30, 1),
            (silence, 50, 2),
        ] {
            let body = json!({"q": "action:QUERY", "groupBy": ["actor"], "rule": rule});
            let (_, preview) = rig
                .call("POST", &format!("/v1/monitors/preview?days={days}"), body)
                .await;
            assert_eq!(preview["total"], total, "{rule}: {preview}");
        }
    });
}

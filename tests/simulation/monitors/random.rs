//! Ten days of late, shuffled and repeated events, while runs overlap and any call can be the last.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Context, ensure};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tokio::time::sleep;
use uam_store::log::{Backlog, Position};
use uam_store::{Task, TaskKind};
use uam_tests::monitors::refusal;

use super::brute_force::{Logged, Window, check_first_seen, check_silence, text, time};
use super::rig::{Rig, id_in, simulated};
use crate::chaos::Tally;
use crate::world::TENANT;

const WITHIN: SignedDuration = SignedDuration::from_mins(10);
const SILENCE: SignedDuration = SignedDuration::from_hours(30);
const CHANNELS: [&str; 2] = ["/one", "/other"];

#[test]
fn every_episode_has_one_alert_which_reaches_each_channel_under_one_id() {
    let (seeds, mut total) = (crate::seeds("0..40"), Tally::new());
    for seed in seeds.clone() {
        let tally = simulated(seed, async |rig| {
            run(&rig).await.map(|()| rig.chaos.tally())
        });
        for (what, count) in tally.unwrap_or_else(|error| panic!("seed {seed}: {error:#}")) {
            *total.entry(what).or_default() += count;
        }
    }
    println!("{seeds:?}: {total:#?}");
    for what in [
        "process died",
        "table: written late",
        "table: commit partly visible",
        "staging: answer lost",
        "receiver: answer lost",
        "episodes: count",
        "episodes: distinct",
        "episodes: first seen",
        "episodes: silence",
        "summaries",
    ] {
        assert!(
            total.contains_key(what) || seeds.end - seeds.start < 40,
            "never happened: {what}"
        );
    }
}

async fn run(rig: &Rig) -> anyhow::Result<()> {
    let chaos = &rig.chaos;
    let known = |number| {
        refusal(
            &format!("known-{number}"),
            "user-0",
            &format!("T{number}"),
            chaos.now(),
        )
    };
    rig.send(&[known(0), known(1)]).await;
    let mut channels = Vec::new();
    for path in CHANNELS {
        // Nothing connects to it: the rig's receiver takes the place of the network.
        let channel = json!({"type": "webhook", "url": format!("https://receiver.invalid{path}")});
        channels.push(rig.create("/v1/channels", channel).await);
    }
    let mut monitors = Vec::new();
    for (group_by, rule) in [
        (
            &["actor"][..],
            json!({"type": "count", "atLeast": 4, "within": "10m"}),
        ),
        (
            &["actor"],
            json!({"type": "distinct", "of": "object", "atLeast": 3, "within": "10m"}),
        ),
        (&["actor", "object"], json!({"type": "firstSeen"})),
        (&["actor"], json!({"type": "silence", "for": "30h"})),
    ] {
        let ids: Vec<_> = channels.iter().map(|path| id_in(path)).collect();
        let monitor = json!({"q": "actionStatus:UNAUTHORIZED", "groupBy": group_by, "rule": rule, "channels": ids});
        monitors.push(rig.create("/v1/monitors", monitor).await);
    }

    chaos.set_fault_rate(chaos.pick(&[0.01, 0.05, 0.15]));
    let evaluation = [Task::for_tenant(TaskKind::Monitor, TENANT)];
    let notifying = |path: &String| Task::new(TaskKind::Notify, TENANT, id_in(path));
    let notifying: Vec<_> = channels.iter().map(notifying).collect();
    tokio::select! {
        biased;
        () = send_all(rig) => {}
        () = run_unleased(rig, &evaluation) => {}
        () = run_unleased(rig, &notifying) => {}
        () = run_schedule(rig) => {}
        () = meddle(rig, &monitors) => {}
    }

    // From here on there are no faults, and only the schedule runs anything.
    chaos.set_fault_rate(0.0);
    sleep(Duration::from_secs(10)).await;
    *rig.inbox.is_down.lock().expect("no panic") = false;
    for monitor in &monitors {
        if rig.get(monitor).await["enabled"] == false {
            rig.call("PATCH", monitor, json!({"enabled": true})).await;
        }
    }
    rig.after(SILENCE).await;
    rig.after(SignedDuration::from_mins(16)).await;
    replay_failures(rig, &channels).await;
    rig.after(SignedDuration::from_mins(5)).await;
    check(rig, &monitors).await
}

/// Bursts of events, each of which comes up to 70 hours late.
async fn send_all(rig: &Rig) {
    let (chaos, start) = (&rig.chaos, rig.chaos.now());
    let minutes = |most: usize| SignedDuration::from_mins(chaos.below(most) as i64);
    let mut arrivals = BTreeMap::<Timestamp, Vec<Value>>::new();
    for burst in 0..14 {
        let (actor, began) = (
            format!("user-{}", chaos.below(4)),
            start + minutes(7 * 24 * 60),
        );
        let (length, latest) = (chaos.pick(&[5, 25, 60]), chaos.pick(&[1, 200, 70 * 60]));
        for number in 0..1 + chaos.below(12) {
            let (time, object) = (began + minutes(length), format!("T{}", chaos.below(5)));
            let mut event = refusal(&format!("{burst}-{number}"), &actor, &object, time);
            if chaos.one_in(8) {
                event["actionStatus"] = "SUCCESS".into();
            }
            let due = (time + minutes(latest)).as_second();
            let on_the_hour = Timestamp::from_second(due - due % 3600 + 3600).expect("a time");
            arrivals.entry(on_the_hour).or_default().push(event);
        }
    }
    let mut sent = Vec::new();
    for (at, mut events) in arrivals {
        rig.table.show_all();
        chaos.pass_quietly(at.duration_since(chaos.now()).max(SignedDuration::ZERO));
        sent.extend(events.clone());
        events.push(chaos.pick(&sent));
        tokio::join!(biased; rig.send(&events), chaos.mortal(rig.send(&events)));
        sleep(chaos.up_to_millis(2500)).await;
    }
}

async fn run_unleased(rig: &Rig, tasks: &[Task]) {
    loop {
        let (task, millis) = (rig.chaos.pick(tasks), rig.chaos.pick(&[0, 300, 60_000]));
        rig.chaos.mortal(rig.run(&task, millis)).await;
        sleep(rig.chaos.up_to_millis(2000)).await;
    }
}

async fn run_schedule(rig: &Rig) {
    loop {
        rig.chaos.mortal(rig.tick()).await;
        sleep(rig.chaos.up_to_millis(2000)).await;
    }
}

/// Edits and pauses monitors, acknowledges alerts, and takes the receiver down.
async fn meddle(rig: &Rig, monitors: &[String]) {
    let chaos = &rig.chaos;
    loop {
        sleep(chaos.up_to_millis(6000)).await;
        let change = json!({"enabled": !chaos.one_in(3), "severity": chaos.pick(&["low", "high"])});
        chaos
            .mortal(rig.call("PATCH", &chaos.pick(monitors), change))
            .await;
        if let Some(id) = rig.get("/v1/alerts?limit=1").await["alerts"][0]["id"].as_str() {
            let (path, change) = (
                format!("/v1/alerts/{id}"),
                json!({"status": "ACKNOWLEDGED"}),
            );
            chaos.mortal(rig.call("PATCH", &path, change)).await;
        }
        *rig.inbox.is_down.lock().expect("no panic") ^= chaos.one_in(4);
    }
}

/// A message is given up after three days, which an outage here can last.
async fn replay_failures(rig: &Rig, channels: &[String]) {
    for channel in channels {
        let listed = rig.get(&format!("{channel}/deliveries?limit=200")).await;
        let deliveries = listed["deliveries"].as_array().expect("deliveries");
        for failed in deliveries.iter().filter(|it| it["status"] == "FAILED") {
            let replay = format!("{channel}/deliveries/{}/replay", text(&failed["id"]));
            rig.call("POST", &replay, Value::Null).await;
            rig.chaos.note("replays");
        }
    }
}

async fn check(rig: &Rig, monitors: &[String]) -> anyhow::Result<()> {
    let (chaos, (mut events, mut raised)) = (&rig.chaos, read_log(rig).await?);
    let history: Vec<_> = events.drain(..2).collect();
    let mut alerts = Vec::new();
    for monitor in monitors {
        let shown = rig.get(monitor).await;
        ensure!(
            shown["warnings"] == json!([]) && shown["lastError"].is_null(),
            "{shown}"
        );
        alerts.push(rig.alerts(monitor).await);
    }
    let window = |at_least, of| Window {
        at_least,
        within: WITHIN,
        of,
    };
    for (what, checked) in [
        (
            "episodes: count",
            window(4, |it| &it.id).check(&events, &alerts[0]),
        ),
        (
            "episodes: distinct",
            window(3, |it| &it.object).check(&events, &alerts[1]),
        ),
        (
            "episodes: first seen",
            check_first_seen(&history, &events, &alerts[2]),
        ),
        (
            "episodes: silence",
            check_silence(&events, (SILENCE, chaos.now()), &alerts[3]),
        ),
    ] {
        chaos.add(what, checked.context(what)?);
    }

    let mut ids: Vec<_> = alerts
        .iter()
        .flatten()
        .map(|alert| text(&alert["id"]))
        .collect();
    ids.sort_unstable();
    raised.sort_unstable();
    ensure!(
        ids == raised,
        "the alerts are {ids:?}, but the log has {raised:?}"
    );
    chaos.add("alerts", ids.len());
    let arrivals = rig.inbox.arrivals.lock().expect("no panic");
    let mut told = arrivals.iter().flat_map(|it| &it.alert_ids);
    ensure!(
        told.all(|id| ids.contains(id)),
        "a channel was told of an alert that does not exist"
    );
    for (path, id) in CHANNELS
        .iter()
        .flat_map(|path| ids.iter().map(move |id| (path, id)))
    {
        let own = arrivals
            .iter()
            .filter(|it| it.path == *path && it.alert_ids.contains(id));
        let names: BTreeSet<_> = own.clone().map(|it| &it.id).collect();
        let was_taken = own.clone().any(|it| it.was_taken);
        ensure!(
            names.len() == 1 && was_taken,
            "{id} came to {path} as {:#?}",
            Vec::from_iter(own)
        );
    }
    let summaries = arrivals
        .iter()
        .filter(|it| it.was_taken && it.alert_ids.len() > 1);
    chaos.add("summaries", summaries.count());
    ensure!(rig.files.contents().len() <= 2, "old files are left");
    Ok(())
}

/// The refusals in order of commit, and the ids of the alerts' events.
async fn read_log(rig: &Rig) -> anyhow::Result<(Vec<Logged>, Vec<String>)> {
    let (store, mut refusals, mut raised) = (rig.new_process(), Vec::new(), Vec::new());
    let log = store.log(TENANT);
    let mut backlog = Backlog::new(log, &Position::default(), &log.heads().await?);
    while let Some(entries) = backlog.next().await? {
        for entry in entries {
            for line in entry.ndjson()?.lines() {
                let event: Value = serde_json::from_str(line)?;
                let payload = &event["auditPayload"];
                if payload["type"] == "ServiceAlertRaisedAuditPayload" {
                    raised.push(text(&event["id"]));
                } else if event["actionStatus"] == "UNAUTHORIZED" {
                    refusals.push(Logged {
                        id: text(&event["id"]),
                        actor: text(&event["actor"]["id"]),
                        object: text(&payload["objectsAccessed"][0]["name"]),
                        time: time(&event["eventTimestamp"]),
                        committed: entry.committed,
                    });
                }
            }
        }
    }
    Ok((refusals, raised))
}

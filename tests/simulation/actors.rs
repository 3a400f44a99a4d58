//! Those who use the service and run it, all at once. Each goes on until it is dropped.

use std::time::Duration;

use axum::Router;
use jiff::SignedDuration;
use serde_json::json;
use tokio::time::{Instant, sleep};
use uam_store::{Next, Task, TaskKind};
use uam_tasks::Worker;
use uam_tests::events::{ndjson, numbered};

use crate::world::{TENANT, World, destination};

pub async fn send(world: &World, api: &Router, numbers: std::ops::Range<usize>) -> bool {
    let body = ndjson(numbered("e", numbers.clone()));
    let (status, receipt) = world.call(api, "POST", "/v1/events", body).await;
    assert!(matches!(status, 200 | 500 | 503), "{receipt}");
    if status == 200 {
        world.ledger.borrow_mut().acknowledged.extend(numbers);
    }
    status == 200
}

/// Sends new events along with some of the latest, and gives up on some requests.
pub async fn sender(world: &World) {
    let (chaos, mut api) = (&world.chaos, world.new_api());
    loop {
        let sent = world.ledger.borrow().sent;
        let end = sent + 1 + chaos.below(chaos.pick(&[3, 3, 3, 30]));
        world.ledger.borrow_mut().sent = end;
        let numbers = sent.saturating_sub(chaos.below(6))..end;
        for _ in 0..3 {
            match chaos.mortal(send(world, &api, numbers.clone())).await {
                Some(true) => break,
                Some(false) => {}
                None => api = world.new_api(),
            }
        }
        sleep(chaos.up_to_millis(3000)).await;
    }
}

/// Runs exports, with or without a lease, so that runs overlap.
pub async fn exporter(world: &World) {
    let chaos = &world.chaos;
    loop {
        let exporter = world.new_exporter();
        let task = Task::new(TaskKind::Export, TENANT, &world.some_export());
        let deadline =
            Instant::now() + chaos.pick(&[Duration::from_millis(300), Duration::from_secs(60)]);
        let run = async {
            let lease = exporter
                .store
                .lease(&task, SignedDuration::from_secs(5))
                .await?;
            let next = match exporter.run(&task, deadline).await? {
                // A task's time on the clock follows from its id, which no seed decides.
                Next::At(_) => Next::At(chaos.now() + chaos.up_to_millis(10_000)),
                Next::Never => Next::Never,
            };
            if let Some(lease) = lease {
                exporter.store.release(&lease, next).await?;
            }
            anyhow::Ok(())
        };
        chaos.mortal(run).await;
        sleep(chaos.up_to_millis(1500)).await;
    }
}

/// Makes, changes and deletes exports. The first is never deleted.
pub async fn administrator(world: &World) {
    let chaos = &world.chaos;
    loop {
        sleep(chaos.up_to_millis(2000)).await;
        let ids = world.export_ids();
        let is_mid_job = |id: &&String| world.progress(id).is_some_and(|it| it.is_mid_job());
        let busy = ids.iter().rfind(is_mid_job).filter(|_| chaos.one_in(2));
        let (id, count) = (
            busy.cloned().unwrap_or_else(|| world.some_export()),
            ids.len(),
        );
        let change = match chaos.below(8) {
            0..=2 if count < 4 => {
                let start = chaos.pick(&["beginning", "beginning", "now"]);
                chaos.mortal(world.create_export(start)).await;
                continue;
            }
            3 if id != ids[0] => {
                world.retire(&id);
                chaos
                    .mortal(world.manage("DELETE", &id, "", json!({})))
                    .await;
                let deleted = world.progress(&id).and_then(|it| it.deleted);
                chaos.add("deleted mid-job", deleted.is_some().into());
                continue;
            }
            4 => json!({"enabled": false}),
            5 => json!({"destination": destination(chaos.below(100))}),
            _ => json!({"enabled": true, "interval": chaos.pick(&["EVERY_MINUTE", "EVERY_HOUR"])}),
        };
        let is_pause = change["enabled"] == false;
        if let Some((200, _)) = chaos.mortal(world.manage("PATCH", &id, "", change)).await {
            chaos.note("settings changed");
            let is_mid_job = world.progress(&id).is_some_and(|it| it.is_mid_job());
            chaos.add("paused mid-job", (is_pause && is_mid_job).into());
        }
    }
}

pub async fn retention(world: &World) {
    loop {
        let store = world.new_process();
        world.is_trimming.set(true);
        if let Some(Ok(count)) = world.chaos.mortal(store.log(TENANT).trim()).await {
            world.chaos.add("entries trimmed", count);
        }
        world.is_trimming.set(false);
        sleep(world.chaos.up_to_millis(600)).await;
    }
}

/// Jumps both ways, and often far enough to put everything past retention.
pub async fn clock(world: &World) {
    loop {
        sleep(world.chaos.up_to_millis(8000)).await;
        let hours = world.chaos.pick(&[-50, -1, 1, 30, 30, 100]);
        world.chaos.jump_clock(SignedDuration::from_hours(hours));
    }
}

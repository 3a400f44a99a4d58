//! One run: a storm, perhaps a restore and another storm, then calm, then the check.

use std::time::Duration;

use anyhow::{bail, ensure};
use futures::FutureExt;
use futures::future::join_all;
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use uam_store::{Task, TaskKind};
use uam_tasks::Worker;

use crate::chaos::Tally;
use crate::table::FaultyTable;
use crate::world::{TENANT, World};
use crate::{actors, check};

pub async fn run(seed: u64) -> anyhow::Result<Tally> {
    let mut world = World::new(seed).await?;
    world.create_export("beginning").await;
    storm(&world, 25_000).await;
    if world.chaos.below(4) == 0 {
        restore(&mut world).await?;
    }
    // From here on, the order of work follows the exports' ids, which no seed decides.
    let mut tally = world.chaos.tally();
    let in_log = check::events_in_log(&world).await?;
    catch_up(&world).await?;
    check::destinations(&world, &in_log).await?;
    tally.insert(
        "events acknowledged",
        world.ledger.borrow().acknowledged.len() as u64,
    );
    Ok(tally)
}

/// Ends with every process dying at once.
async fn storm(world: &World, millis: u64) {
    let fault_rate = world.chaos.pick(&[0.02, 0.08, 0.2]);
    world.chaos.set_fault_rate(fault_rate);
    let mut actors = vec![
        actors::administrator(world).boxed_local(),
        actors::retention(world).boxed_local(),
        actors::clock(world).boxed_local(),
    ];
    for _ in 0..3 {
        actors.push(actors::sender(world).boxed_local());
        actors.push(actors::exporter(world).boxed_local());
    }
    let _ = timeout(Duration::from_millis(millis), join_all(actors)).await;
    world.chaos.set_fault_rate(0.0);
    // Late writes land, and partly visible commits finish.
    sleep(Duration::from_secs(10)).await;
}

/// Goes back to a backup, and then does what the runbook says.
async fn restore(world: &mut World) -> anyhow::Result<()> {
    let (backup, before) = (world.table.backup(), world.ledger.borrow().clone());
    storm(world, world.chaos.pick(&[200, 1000, 4000])).await;
    world.chaos.note("table: restored");
    world.table = FaultyTable::new(&world.chaos, "restored", backup);
    let after = world.ledger.replace(before.clone());
    world.ledger.get_mut().sent = after.sent;
    storm(world, 4000).await;

    for export in before.exports {
        if !world
            .ledger
            .borrow()
            .exports
            .iter()
            .any(|known| known.id == export.id)
        {
            continue;
        }
        let names = world.folder(&export.id).into_keys();
        let last_job = names
            .filter_map(|name| job_number(&name))
            .max()
            .unwrap_or(0);
        match world
            .manage("POST", &export.id, "/rebind", json!({"lastJob": last_job}))
            .await
        {
            (200, _) => world.chaos.note("export rebound"),
            (_, problem) if problem["code"] == "jobs_differ" => {
                world
                    .ledger
                    .get_mut()
                    .exports
                    .retain(|known| known.id != export.id);
                world.create_export("beginning").await;
                world.manage("DELETE", &export.id, "", json!({})).await;
                world.chaos.note("export replaced");
            }
            (_, problem) => bail!("cannot rebind: {problem}"),
        }
    }
    // The restored table has forgotten these, so their senders must send them again.
    let api = world.new_api();
    for &number in after.acknowledged.difference(&before.acknowledged) {
        ensure!(actors::send(world, &api, number..number + 1).await);
    }
    Ok(())
}

fn job_number(name: &str) -> Option<u64> {
    let file = name
        .rsplit('/')
        .next()
        .filter(|_| !name.starts_with("probes/"))?;
    file.get(..10)?.parse().ok()
}

/// With no more faults, the schedule alone must bring every export up to date.
async fn catch_up(world: &World) -> anyhow::Result<()> {
    let exports = world.ledger.borrow().exports.clone();
    for export in &exports {
        if world.manage("GET", &export.id, "", json!({})).await.1["enabled"] == false {
            world
                .manage("PATCH", &export.id, "", json!({"enabled": true}))
                .await;
        }
    }
    let (mut exporter, stop) = (world.new_exporter(), CancellationToken::new());
    exporter.tuning.job_bytes = 1 << 20;
    let store = exporter.store.clone();
    let schedule = uam_tasks::run_locally(store, uam_export::workers(exporter), stop.clone());
    let wait = async {
        let _stop_on_return = stop.drop_guard();
        for export in &exports {
            for waited in 0.. {
                let (_, state) = world.manage("GET", &export.id, "", json!({})).await;
                if state["pendingEvents"] == 0 {
                    break;
                }
                ensure!(waited < 100, "an export does not catch up: {state}");
                sleep(Duration::from_secs(3)).await;
                if waited % 4 == 3 {
                    world
                        .chaos
                        .pass_quietly(jiff::SignedDuration::from_hours(26));
                }
            }
        }
        Ok(())
    };
    tokio::join!(schedule, wait).1?;
    // Stopping the schedule may have cut a quiet job short.
    for export in &exports {
        let task = Task::new(TaskKind::Export, TENANT, &export.id);
        let deadline = Instant::now() + Duration::from_secs(60);
        world.new_exporter().run(&task, deadline).await?;
    }
    Ok(())
}

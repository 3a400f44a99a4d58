//! One run: storms, perhaps with a restore between them, then calm, then the checks.

use std::time::Duration;

use anyhow::{Context, ensure};
use futures::FutureExt;
use futures::future::join_all;
use jiff::SignedDuration;
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use uam_tasks::Worker;

use crate::chaos::Tally;
use crate::collector::History;
use crate::world::{TENANT, World, export_name};
use crate::{actors, check, entries, intruders, operator, search};

/// The index is slow in a debug build, so only one seed in this many has it.
const INDEX_EVERY: u64 = 10;

pub struct Tallies {
    /// Up to the last storm's end. After it, work follows the exports' ids, which no seed decides.
    pub repeatable: Tally,
    pub whole: Tally,
}

/// Who takes part beside the senders, retention and the clock.
struct Cast {
    /// In place of exports, whose random ids would get into splits and so decide merges.
    has_index: bool,
    has_stranger: bool,
    has_bad_disk: bool,
    has_tamperer: bool,
    history: Option<History>,
}

pub async fn run(seed: u64) -> anyhow::Result<Tallies> {
    let mut world = World::new(seed).await?;
    let (chaos, has_index) = (world.chaos.clone(), seed % INDEX_EVERY == INDEX_EVERY - 1);
    let cast = Cast {
        has_index,
        has_stranger: chaos.one_in(2),
        has_bad_disk: chaos.one_in(3),
        has_tamperer: chaos.one_in(3) || (has_index && chaos.one_in(2)),
        history: match chaos.one_in(8) {
            true => Some(History::new(&world).await?),
            false => None,
        },
    };
    if has_index {
        // The API key's event has a random id too.
        chaos.pass_quietly(SignedDuration::from_hours(25));
        world.new_process().log(TENANT).trim().await?;
    } else {
        storm(&world, &cast, 300).await;
        world.create_export("beginning").await;
        storm(&world, &cast, 8000).await;
        operator::attend(&world).await?;
    }
    storm(&world, &cast, 8000).await;
    if chaos.one_in(3) || (has_index && chaos.one_in(2)) {
        let backup = operator::back_up(&world);
        storm(&world, &cast, chaos.pick(&[200, 1000, 4000])).await;
        let forgotten = operator::restore(&mut world, backup);
        storm(&world, &cast, 4000).await;
        operator::attend(&world).await?;
        operator::send_again(&world, forgotten).await?;
    }
    chaos.add(
        "events acknowledged",
        world.ledger.borrow().acknowledged.len(),
    );
    let repeatable = chaos.tally();

    if let Some(history) = &cast.history {
        history.check(&world).await?;
    }
    check::log(&world).await?;
    match has_index {
        true => search::check(&world).await?,
        false => finish_exports(&world).await?,
    }
    let whole = chaos.tally();
    Ok(Tallies { repeatable, whole })
}

/// Ends with every process dying at once.
async fn storm(world: &World, cast: &Cast, millis: u64) {
    let fault_rate = world.chaos.pick(&[0.02, 0.06, 0.15]);
    world.chaos.set_fault_rate(fault_rate);
    let mut actors = vec![
        actors::retention(world).boxed_local(),
        actors::clock(world).boxed_local(),
    ];
    actors.extend([(); 3].map(|()| actors::sender(world).boxed_local()));
    if !world.export_ids().is_empty() {
        actors.push(actors::administrator(world).boxed_local());
        actors.extend([(); 3].map(|()| actors::exporter(world).boxed_local()));
        actors.extend(
            cast.has_stranger
                .then(|| intruders::stranger(world).boxed_local()),
        );
        actors.extend(
            cast.has_bad_disk
                .then(|| intruders::bad_disk(world).boxed_local()),
        );
    }
    if cast.has_index {
        actors.extend([(); 2].map(|()| search::indexer(world).boxed_local()));
        actors.push(search::searcher(world).boxed_local());
    }
    if let Some(history) = &cast.history {
        actors.extend([(); 2].map(|()| history.collector(world).boxed_local()));
    }
    actors.extend(
        cast.has_tamperer
            .then(|| intruders::tamperer(world).boxed_local()),
    );
    let _ = timeout(Duration::from_millis(millis), join_all(actors)).await;
    world.chaos.set_fault_rate(0.0);
    // Late writes land, and partly visible commits finish.
    sleep(Duration::from_secs(10)).await;
    world.table.put_back();
}

/// With no more faults, the schedule alone must bring every export up to date, unless it halts.
async fn finish_exports(world: &World) -> anyhow::Result<()> {
    let kept = entries::kept_ids(world);
    for export in &mut world.ledger.borrow_mut().exports {
        if export.from_beginning {
            export.owes_also.extend(kept.clone());
        }
    }
    let (mut exporter, stop) = (world.new_exporter(), CancellationToken::new());
    exporter.tuning.job_bytes = 1 << 20;
    let store = exporter.store.clone();
    let schedule = uam_tasks::run_locally(store, uam_export::workers(exporter), stop.clone());
    let wait = async {
        let _stop_on_return = stop.drop_guard();
        check_stopped_exports(world).await?;
        wait_until(world, "the exports catch up", async || {
            has_caught_up(world).await
        })
        .await
    };
    tokio::join!(schedule, wait).1?;
    // Stopping the schedule may have cut a quiet job short.
    wait_until(world, "the last jobs are delivered", async || {
        for id in world.export_ids() {
            let deadline = Instant::now() + Duration::from_secs(60);
            world
                .new_exporter()
                .run(&export_name(&id).task(), deadline)
                .await?;
        }
        has_caught_up(world).await
    })
    .await?;
    check::halts(world)?;
    check::note_remade_files(world);
    let retired = world.ledger.borrow().retired.clone();
    for id in retired {
        check::folder(world, &id)
            .await
            .context("a deleted export")?;
    }
    check::destinations(world).await
}

/// Paused and deleted exports must finish the jobs that they have begun. Then resumes the paused.
async fn check_stopped_exports(world: &World) -> anyhow::Result<()> {
    let (retired, mut paused) = (world.ledger.borrow().retired.clone(), Vec::new());
    for id in &retired {
        // The first request may have failed.
        world.manage("DELETE", id, "", json!({})).await;
    }
    for id in world.export_ids() {
        if world.manage("GET", &id, "", json!({})).await.1["enabled"] == false {
            paused.push(id);
        }
    }
    let is_at_rest = |id: &String| {
        world.progress(id).is_none_or(|it| !it.is_mid_job()) || check::cannot_finish(world, id)
    };
    let what = "paused and deleted exports finish their jobs";
    wait_until(world, what, async || {
        Ok(retired.iter().chain(&paused).all(is_at_rest))
    })
    .await?;
    for id in &paused {
        check::folder(world, id).await.context("a paused export")?;
        world
            .manage("PATCH", id, "", json!({"enabled": true}))
            .await;
    }
    Ok(())
}

async fn has_caught_up(world: &World) -> anyhow::Result<bool> {
    let mut is_done = !operator::attend(world).await?;
    for id in world.export_ids() {
        let (_, state) = world.manage("GET", &id, "", json!({})).await;
        is_done &= state["pendingEvents"] == 0;
    }
    Ok(is_done)
}

async fn wait_until(
    world: &World,
    what: &str,
    is_done: impl AsyncFn() -> anyhow::Result<bool>,
) -> anyhow::Result<()> {
    let mut waited = 0;
    while !is_done().await? {
        waited += 1;
        if waited % 4 == 0 {
            world.chaos.pass_quietly(SignedDuration::from_hours(26));
            check::halts(world)?;
        }
        let failure = |id: &String| world.progress(id)?.failure.map(|it| it.message);
        let failures = || Vec::from_iter(world.export_ids().iter().filter_map(failure));
        // Short of the week after which a deleted export's job is given up.
        ensure!(
            waited < 24,
            "it never happens that {what}: {:?}",
            failures()
        );
        sleep(Duration::from_secs(3)).await;
    }
    Ok(())
}

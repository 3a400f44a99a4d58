//! The indexer and those who search: an answer is right, or says that it is partial.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use axum::Router;
use jiff::SignedDuration;
use serde_json::Value;
use tokio::time::{Instant, sleep};
use uam_runtime::Metrics;
use uam_search::{Indexer, Limits};
use uam_store::{Next, Task, TaskKind};
use uam_tasks::Worker;
use uam_tests::events::numbered;

use crate::blocking::inline;
use crate::check::each_once;
use crate::entries::kept_ids;
use crate::world::{TENANT, World};

const EVERYTHING: &str = "/v1/events?limit=1000";

fn new_api(world: &World) -> Router {
    let storage = Arc::new(world.staging.clone());
    uam_http::guarded(uam_search::router(
        world.new_process(),
        storage,
        Limits::default(),
    ))
}

async fn get(world: &World, api: &Router, path: &str) -> (u16, Value) {
    inline(world.call(api, "GET", path, String::new())).await
}

async fn index(world: &World, time: Duration) -> anyhow::Result<Next> {
    let (storage, interval) = (
        Arc::new(world.staging.clone()),
        SignedDuration::from_mins(1),
    );
    let indexer = Indexer::new(world.new_process(), storage, Metrics::default(), interval);
    let task = Task::for_tenant(TaskKind::Index, TENANT);
    inline(indexer.run(&task, Instant::now() + time)).await
}

/// Runs the indexer with no lease, so that runs overlap, and now and then starts afresh.
pub async fn indexer(world: &World) {
    let chaos = &world.chaos;
    loop {
        let time = Duration::from_millis(chaos.pick(&[300, 60_000]));
        chaos.mortal(index(world, time)).await;
        sleep(chaos.up_to_millis(2000)).await;
        if chaos.one_in(12) {
            let api = new_api(world);
            let rebuild = world.call(&api, "POST", "/v1/index/rebuild", String::new());
            let status = chaos.mortal(rebuild).await.map(|(status, _)| status);
            chaos.add("index rebuilt", (status == Some(202)).into());
        }
    }
}

pub async fn searcher(world: &World) {
    let (chaos, mut api) = (&world.chaos, new_api(world));
    loop {
        sleep(chaos.up_to_millis(2000)).await;
        let acknowledged = numbered("e", world.ledger.borrow().acknowledged.clone());
        let both = async {
            if let Some(id) = acknowledged.last() {
                look_up(world, &api, id).await?;
            }
            search(world, &api, &acknowledged).await
        };
        match chaos.mortal(both).await {
            Some(Ok(())) => {}
            Some(Err(error)) => panic!("{error:#}"),
            None => api = new_api(world),
        }
    }
}

/// A marker expires by the clock, so the event need not be found.
async fn look_up(world: &World, api: &Router, id: &str) -> anyhow::Result<()> {
    if let (200, answer) = get(world, api, &format!("/v1/events/{id}")).await {
        let found = ids(&answer)?;
        ensure!(found.iter().eq([id]), "a look-up of {id} finds {found:?}");
        world.chaos.note("look-up: found");
    }
    Ok(())
}

async fn search(world: &World, api: &Router, acknowledged: &[String]) -> anyhow::Result<()> {
    match get(world, api, EVERYTHING).await {
        (200, answer) => {
            let (found, kept) = (ids(&answer)?, kept_ids(world));
            if answer["partial"] == false {
                let is_missed = |id: &&String| kept.contains(*id) && !found.contains(*id);
                let missed: Vec<_> = acknowledged.iter().filter(is_missed).collect();
                ensure!(missed.is_empty(), "a search misses {missed:?}");
                world.chaos.note("search: complete");
            }
        }
        (500, _) => world.chaos.note("search: log damaged"),
        (status, problem) => ensure!(status == 503, "a search gets {problem}"),
    }
    Ok(())
}

fn ids(answer: &Value) -> anyhow::Result<BTreeSet<String>> {
    let events = answer["events"].as_array().context("no events")?;
    let id = |event: &Value| event["id"].as_str().unwrap_or_default().to_owned();
    each_once(events.iter().map(id).collect(), "found")
}

/// With no more faults, the index must come to hold just what retention has kept.
pub async fn check(world: &World) -> anyhow::Result<()> {
    // The first run may find that a restore has lost it splits.
    let time = Duration::from_secs(600);
    if index(world, time).await.is_err() {
        index(world, time).await?;
    }
    let (api, kept) = (new_api(world), kept_ids(world));
    let (_, status) = get(world, &api, "/v1/index").await;
    let is_whole = status["pendingEvents"] == 0 && status["indexedEvents"] == kept.len();
    ensure!(is_whole, "of {} events, the index has {status}", kept.len());
    let (_, answer) = get(world, &api, EVERYTHING).await;
    let wrong: Vec<_> = ids(&answer)?.symmetric_difference(&kept).cloned().collect();
    ensure!(wrong.is_empty(), "the last search is wrong about {wrong:?}");
    ensure!(answer["partial"] == false, "the last search is partial");
    Ok(())
}

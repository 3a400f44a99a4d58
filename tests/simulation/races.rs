//! Races that are too rare to leave to the seeds, played step by step.

use std::future::poll_fn;
use std::task::Poll;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{Fuse, FusedFuture, LocalBoxFuture};
use jiff::SignedDuration;
use serde_json::json;
use tokio::time::Instant;
use uam_store::log::Start;
use uam_store::{Next, StoreError};
use uam_tasks::Worker;

use crate::world::{TENANT, World, export_name};
use crate::{actors, check, operator};

/// A process that moves only when it is told to.
struct Stepped<'a>(Fuse<LocalBoxFuture<'a, ()>>);

impl<'a> Stepped<'a> {
    fn new<T: 'a>(process: impl Future<Output = T> + 'a) -> Self {
        Self(process.map(drop).boxed_local().fuse())
    }

    /// Asks before each step, and also stops at the end.
    async fn go_until(&mut self, mut should_stop: impl FnMut() -> bool) {
        poll_fn(|context| match self.0.is_terminated() || should_stop() {
            true => Poll::Ready(()),
            false => self.0.poll_unpin(context),
        })
        .await;
    }

    async fn go_for(&mut self, steps: usize) {
        let mut left = 0..steps;
        self.go_until(|| left.next().is_none()).await;
    }
}

async fn world_with_an_export() -> (World, String) {
    let world = World::new(0).await.expect("a world");
    world.create_export("beginning").await;
    let id = world.some_export();
    (world, id)
}

async fn set_enabled(world: &World, id: &str, enabled: bool) {
    let (status, answer) = world
        .manage("PATCH", id, "", json!({"enabled": enabled}))
        .await;
    assert_eq!(status, 200, "{answer}");
}

async fn run(world: &World, id: &str) -> Next {
    let (task, deadline) = (
        export_name(id).task(),
        Instant::now() + Duration::from_secs(60),
    );
    let next = world.new_exporter().run(&task, deadline).await;
    next.unwrap_or(Next::At(world.chaos.now()))
}

/// A run as the schedule makes it. None if the export is not due.
async fn run_with_lease(world: &World, id: &str) -> Option<Next> {
    let (store, task) = (world.new_process(), export_name(id).task());
    let lease = store.lease(&task, SignedDuration::from_secs(5)).await;
    let lease = lease.expect("a table")?;
    let next = run(world, id).await;
    store.release(&lease, next).await.expect("a table");
    Some(next)
}

fn has_data(world: &World, id: &str) -> bool {
    !world
        .destinations
        .folder(&export_name(id).file("data/"))
        .is_empty()
}

async fn assert_the_schedule_leaves_a_sound_folder(world: &World, id: &str) {
    world.chaos.pass_quietly(SignedDuration::from_mins(1));
    run_with_lease(world, id).await;
    check::folder(world, id).await.expect("a sound folder");
}

#[tokio::test(start_paused = true)]
async fn an_export_resumed_in_a_partly_visible_commit_stays_on_the_schedule() {
    let (world, id) = world_with_an_export().await;
    set_enabled(&world, &id, false).await;
    assert_eq!(run_with_lease(&world, &id).await, Some(Next::Never));

    world.table.hide_next("export#");
    set_enabled(&world, &id, true).await;
    // The run sees that the export is due, but not that it has been resumed.
    assert_eq!(run_with_lease(&world, &id).await, Some(Next::Never));

    world.table.show_all();
    world.chaos.pass_quietly(SignedDuration::from_mins(1));
    run_with_lease(&world, &id).await;
    assert!(world.progress(&id).is_some_and(|it| it.last_job > 0));
}

#[tokio::test(start_paused = true)]
async fn a_pause_at_any_step_of_an_overlapping_run_leaves_no_half_job() {
    for steps in 0.. {
        let (world, id) = world_with_an_export().await;
        let mut overlapping = Stepped::new(run(&world, &id));
        overlapping.go_for(steps).await;
        if has_data(&world, &id) {
            break;
        }
        set_enabled(&world, &id, false).await;
        run_with_lease(&world, &id).await;
        overlapping.go_until(|| has_data(&world, &id)).await;
        assert_the_schedule_leaves_a_sound_folder(&world, &id).await;
    }
}

/// The last run finds a job that has not begun, because its one attempt was refused. At some step
/// of that run, the attempt is made again by a run that then dies.
#[tokio::test(start_paused = true)]
async fn a_retry_during_the_last_run_of_a_paused_or_deleted_export_leaves_no_half_job() {
    for method in ["PATCH", "DELETE"] {
        for steps in 0.. {
            let (world, id) = world_with_an_export().await;
            let is_mid_job = || world.progress(&id).is_some_and(|it| it.is_mid_job());
            world.destinations.contents().next_fault = Some("destination: 409");
            let mut retrying = Stepped::new(run(&world, &id));
            retrying.go_until(is_mid_job).await;
            world
                .manage(method, &id, "", json!({"enabled": false}))
                .await;
            retrying.go_until(|| !is_mid_job()).await;
            assert!(!has_data(&world, &id) && !retrying.0.is_terminated());

            let mut last = Stepped::new(run_with_lease(&world, &id));
            last.go_for(steps).await;
            let had_ended = last.0.is_terminated();
            retrying.go_until(|| has_data(&world, &id)).await;
            last.go_until(|| false).await;
            assert_the_schedule_leaves_a_sound_folder(&world, &id).await;
            if had_ended {
                break;
            }
        }
    }
}

async fn send_each(world: &World, numbers: std::ops::Range<usize>) {
    let sent = operator::send_again(world, numbers.collect()).await;
    sent.expect("each is stored");
}

async fn expire_all(world: &World) -> Result<(), StoreError> {
    world.chaos.pass_quietly(SignedDuration::from_hours(25));
    while world.new_process().log(TENANT).trim().await? > 0 {}
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn nothing_is_written_or_read_below_the_floor_of_a_lane_that_has_lost_its_head() {
    let world = World::new(0).await.unwrap();
    send_each(&world, 0..2).await;
    expire_all(&world).await.unwrap();
    assert!(
        world
            .table
            .tamper(&world.trace.written("head#")[0].key, None)
    );
    world.chaos.note("tampering: head removed");

    assert!(!actors::send(&world, &world.new_api(), 2..3).await);
    let store = world.new_process();
    let reader = store
        .log(TENANT)
        .register("new", Start::Heads)
        .await
        .unwrap();
    assert_eq!(reader.position, store.log(TENANT).floor().await.unwrap());
}

#[tokio::test(start_paused = true)]
async fn retention_stops_at_an_entry_that_a_restore_has_undone() {
    let mut world = World::new(0).await.unwrap();
    let backup = operator::back_up(&world);
    send_each(&world, 0..2).await;
    operator::restore(&mut world, backup);
    send_each(&world, 2..4).await;
    let (key, forgotten) = world.forgotten.last_key_value().unwrap();
    assert!(world.table.tamper(key, Some(forgotten.clone())));

    assert!(matches!(
        expire_all(&world).await,
        Err(StoreError::Damaged(_))
    ));
}

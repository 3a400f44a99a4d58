//! Runs due tasks, each on its own so that none delays another.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uam_store::{Lease, Next, Store, Task, TaskKind};

pub(crate) const TASKS_A_TICK: usize = 2000;

const LOCAL_TICK: Duration = Duration::from_millis(250);
/// A task that is woken starts at once, but one that keeps coming due cannot take a whole core.
const SHORTEST_TICK: Duration = Duration::from_millis(25);
/// Short, so that work goes on soon after a restart.
const LOCAL_LEASE: SignedDuration = SignedDuration::from_secs(6);
const LOCAL_RUN: Duration = Duration::from_secs(15 * 60);

/// How long before a run is cut off it is asked to stop.
const WIND_DOWN: Duration = Duration::from_secs(120);
const RETRY_AFTER: SignedDuration = SignedDuration::from_secs(30);

/// Does one kind of background work. A run can be repeated, overlapped, or dropped at any `await`.
#[async_trait]
pub trait Worker: Send + Sync {
    /// Starts nothing new after `deadline`. An error is logged, and the task is tried again soon.
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next>;
}

pub type Workers = Vec<(TaskKind, Arc<dyn Worker>)>;

/// The schedule of `uam serve`. On `stop`, runs are dropped and their tasks left due.
pub async fn run_locally(store: Store, workers: Workers, stop: CancellationToken) {
    let runs = TaskTracker::new();
    while !stop.is_cancelled() {
        for (kind, worker) in &workers {
            let leases = stop.run_until_cancelled(lease_due(&store, *kind)).await;
            for lease in leases.unwrap_or_default() {
                let (store, worker, stop) = (store.clone(), worker.clone(), stop.clone());
                runs.spawn(async move {
                    let end = Instant::now() + LOCAL_RUN;
                    let run = run_leased(&store, &*worker, &lease, LOCAL_LEASE, end);
                    if stop.run_until_cancelled(run).await.is_none() {
                        release(&store, &lease, Next::At(store.now())).await;
                    }
                });
            }
        }
        let pause = async {
            sleep(SHORTEST_TICK).await;
            timeout(LOCAL_TICK, store.replanned()).await
        };
        stop.run_until_cancelled(pause).await;
    }
    runs.close();
    runs.wait().await;
}

async fn lease_due(store: &Store, kind: TaskKind) -> Vec<Lease> {
    let mut leases = Vec::new();
    let lease_all = async {
        for task in store.due_tasks(kind, TASKS_A_TICK).await? {
            leases.extend(store.lease(&task, LOCAL_LEASE).await?);
        }
        Ok::<_, uam_store::StoreError>(())
    };
    if let Err(error) = lease_all.await {
        tracing::error!(%kind, %error, "cannot read the schedule");
    }
    leases
}

/// Runs a task until `end` at the latest, keeping its lease alive. False if the run failed.
pub(crate) async fn run_leased(
    store: &Store,
    worker: &dyn Worker,
    lease: &Lease,
    length: SignedDuration,
    end: Instant,
) -> bool {
    let wind_down = WIND_DOWN.min(end.saturating_duration_since(Instant::now()) / 3);
    let outcome = tokio::select! {
        outcome = timeout_at(end, worker.run(&lease.task, end - wind_down)) => outcome,
        () = keep_alive(store, lease, length) => return true,
    };
    let outcome = outcome.unwrap_or_else(|_| Err(anyhow::anyhow!("it ran out of time")));
    let next = outcome.inspect_err(|error| {
        let Task { kind, tenant, id } = &lease.task;
        tracing::error!(%kind, tenant, id, error = format!("{error:#}"), "a task failed");
    });
    let retry = Next::At(store.now() + RETRY_AFTER);
    release(store, lease, *next.as_ref().unwrap_or(&retry)).await;
    next.is_ok()
}

/// Ends only when the lease has passed to someone else.
async fn keep_alive(store: &Store, lease: &Lease, length: SignedDuration) {
    loop {
        sleep(length.unsigned_abs() / 3).await;
        match store.renew(lease, length).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => tracing::warn!(%error, "cannot renew a lease"),
        }
    }
}

async fn release(store: &Store, lease: &Lease, next: Next) {
    if let Err(error) = store.release(lease, next).await {
        tracing::warn!(%error, "cannot release a lease; it will expire");
    }
}

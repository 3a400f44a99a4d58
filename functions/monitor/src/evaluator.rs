//! Each tenant's `monitor` task: rounds, their commits, and when to run again.

use std::sync::Arc;

use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::sync::Semaphore;
use tokio::time::Instant;
use uam_blobs::Storage;
use uam_monitors::engine::earliest;
use uam_monitors::{Checkpoint, MonitorName};
use uam_runtime::Metrics;
use uam_store::table::{Condition, Write};
use uam_store::{Next, Store, StoreError, Stored, Task};
use uam_tasks::{Interval, State, Worker};

use crate::publish::publish;
use crate::round::Round;
use crate::snapshot::{News, Snapshot, sweep};

/// A tenant that has had no event for so long is looked at less often.
const QUIET_AFTER: SignedDuration = SignedDuration::from_hours(1);
const QUIET_FACTOR: i32 = 5;

pub struct Evaluator {
    store: Store,
    storage: Arc<dyn Storage>,
    metrics: Metrics,
    /// Between the runs of monitors whose interval is the shortest.
    pace: SignedDuration,
    /// Tenants take turns, a round each, so that memory does not grow with their number.
    turns: Semaphore,
}

#[async_trait]
impl Worker for Evaluator {
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next> {
        let outcome = loop {
            match self.round(task, deadline).await {
                Ok(Some(next)) => return Ok(next),
                Ok(None) if Instant::now() < deadline => {}
                other => break other,
            }
        };
        let Err(error) = outcome else {
            return Ok(Next::At(self.store.now()));
        };
        let cause = match error.downcast_ref() {
            // Another run, an acknowledgement or retention came between.
            Some(StoreError::Changed | StoreError::Trimmed { .. }) => {
                return Ok(Next::At(self.store.now()));
            }
            Some(damage @ StoreError::Damaged(_)) => damage.to_string(),
            _ => "the service could not run the monitors; its log has the cause".to_owned(),
        };
        let about = [("tenant", task.tenant.as_str())];
        self.metrics.record(&[("MonitorFailures", 1.0)], &about);
        if let Err(error) = self.set_failure(&task.tenant, Some(cause)).await {
            tracing::warn!(tenant = task.tenant, %error, "cannot note that the monitors failed");
        }
        Err(error)
    }
}

impl Evaluator {
    pub fn new(
        store: Store,
        storage: Arc<dyn Storage>,
        metrics: Metrics,
        pace: SignedDuration,
    ) -> Self {
        Self {
            store,
            storage,
            metrics,
            pace,
            turns: Semaphore::new(2),
        }
    }

    /// None while there is more to do.
    async fn round(&self, task: &Task, deadline: Instant) -> anyhow::Result<Option<Next>> {
        let (store, storage, tenant) = (&self.store, &*self.storage, task.tenant.as_str());
        let _turn = self.turns.acquire().await?;
        let mut checkpoint = self.checkpoint(tenant).await?;
        let round = Round::begin(store, tenant).await?;
        if !round.has_nothing_to_do(&checkpoint.value) {
            let log = store.log(tenant);
            log.check_end(&checkpoint.value.position, &round.heads)
                .await?;
            let mut snapshot = self.snapshot(&round, &mut checkpoint).await?;
            publish(store, tenant, &mut checkpoint, &snapshot).await?;
            round.advance(&mut snapshot, deadline).await?;

            let next = &mut checkpoint.value;
            next.generation += 1;
            let (snapshot, file) = snapshot.store(storage, tenant, next.generation).await?;
            next.file = Some(file);
            match snapshot.outbox.is_empty() {
                true => snapshot.summarize(next, round.now),
                false => next.published = Some(0),
            }
            let held = earliest(round.running(&snapshot).map(|watch| &watch.position));
            checkpoint
                .save(store, &[log.lapsing_hold(held.as_ref())?])
                .await?;
            publish(store, tenant, &mut checkpoint, &snapshot).await?;
            self.report(&round, &snapshot);
            sweep(storage, tenant, &checkpoint.value).await?;
        }
        if checkpoint.value.is_failing {
            self.set_failure(tenant, None).await?;
        }
        let is_settled = checkpoint.value.settled.is_some();
        Ok(is_settled.then(|| self.next_run(task, &round, &checkpoint.value)))
    }

    async fn checkpoint(&self, tenant: &str) -> uam_store::Result<Stored<Checkpoint>> {
        let key = Checkpoint::key(tenant);
        if let Some(stored) = self.store.get(&key).await? {
            return Ok(stored);
        }
        let first = Write::document(key.clone(), &Checkpoint::default(), Condition::Absent)?;
        self.store.commit(&[first]).await?;
        self.store.get(&key).await?.ok_or(StoreError::Changed)
    }

    async fn snapshot(
        &self,
        round: &Round<'_>,
        checkpoint: &mut Stored<Checkpoint>,
    ) -> anyhow::Result<Snapshot> {
        let Some(file) = &checkpoint.value.file else {
            return Ok(Snapshot::default());
        };
        if let Some(snapshot) = Snapshot::load(&*self.storage, file).await? {
            return Ok(snapshot);
        }
        // This fails if the file is only gone because another run has replaced it.
        checkpoint.value.published = None;
        checkpoint.value.settled = None;
        checkpoint.save(&self.store, &[]).await?;
        tracing::error!(
            tenant = round.tenant,
            "making the monitors' lost counts again"
        );
        Ok(round.recover(&checkpoint.value).await?)
    }

    /// The checkpoint says whether the monitors show a failure, so that a sound run reads none of them.
    async fn set_failure(&self, tenant: &str, cause: Option<String>) -> uam_store::Result<()> {
        let (store, mut checkpoint) = (&self.store, self.checkpoint(tenant).await?);
        let (mut writes, mut differs) =
            (Vec::new(), checkpoint.value.is_failing != cause.is_some());
        for monitor in MonitorName::all(store, tenant).await? {
            let name = MonitorName::new(tenant, &monitor.common.id);
            if let Some(mut state) = State::load(store, name).await? {
                let shown = state.progress.value.failure.as_ref();
                differs |= shown.map(|it| &it.message) != cause.as_ref();
                state.set_failure(store.now(), cause.clone(), false);
                writes.push(state.progress.replace(&state.progress.value)?);
            }
        }
        checkpoint.value.is_failing = cause.is_some();
        match differs {
            true => checkpoint.save(store, &writes).await,
            false => Ok(()),
        }
    }

    fn next_run(&self, task: &Task, round: &Round<'_>, checkpoint: &Checkpoint) -> Next {
        let now = self.store.now();
        let intervals = round.enabled().map(|monitor| monitor.common.interval);
        let pause = match intervals.min_by_key(|interval| interval.length()) {
            None => return Next::Never,
            Some(Interval::Minute) if now.duration_since(checkpoint.advanced_at) > QUIET_AFTER => {
                self.pace * QUIET_FACTOR
            }
            Some(Interval::Minute) => self.pace,
            Some(longer) => longer.length(),
        };
        match (Next::on_the_clock(task, now, pause), checkpoint.due_at) {
            (Next::At(usual), Some(due)) => Next::At(usual.min(due)),
            (next, _) => next,
        }
    }

    fn report(&self, round: &Round<'_>, snapshot: &Snapshot) {
        let is_raised = |news: &&News| matches!(news, News::Raised { .. });
        let raised = snapshot.outbox.iter().filter(is_raised).count();
        if raised > 0 {
            tracing::info!(tenant = round.tenant, raised, "raised alerts");
        }
        let live = round
            .running(snapshot)
            .filter(|it| it.learning_until.is_none());
        let oldest = live.filter_map(|watch| watch.behind_since).min();
        let lag = oldest.map_or(0.0, |since| round.now.duration_since(since).as_secs_f64());
        let limited = round.running(snapshot);
        let limited = limited.filter(|watch| watch.tally.has_notice_since(round.now));
        let values = [
            ("MonitorLagSeconds", lag),
            ("MonitorsPastLimits", limited.count() as f64),
        ];
        self.metrics.record(&values, &[("tenant", round.tenant)]);
    }
}

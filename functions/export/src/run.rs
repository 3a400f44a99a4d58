//! One run of one export: job after job, until it has caught up, fails or runs out of time.

use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::time::Instant;
use uam_exports::{Export, ExportName, Failure, Progress};
use uam_runtime::Worker;
use uam_store::{Next, StoreError, Stored, Task};

use crate::deliver::Delivery;
use crate::error::JobError;
use crate::prepare::{Draft, Goal};
use crate::{Exporter, staging};

const FIRST_RETRY: SignedDuration = SignedDuration::from_secs(5);
const LONGEST_RETRY: SignedDuration = SignedDuration::from_mins(15);

/// How long a deleted export's last job is tried, and so its credentials kept.
const LAST_JOB_TIME: SignedDuration = SignedDuration::from_hours(7 * 24);

struct Run<'a> {
    exporter: &'a Exporter,
    name: ExportName<'a>,
    deadline: Instant,
    /// Fixed for the run, so that it ends even while events pour in.
    goal: Option<Goal>,
    goal_is_committed: bool,
}

#[async_trait]
impl Worker for Exporter {
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next> {
        let (tenant, id) = (&*task.tenant, &*task.id);
        let mut run = Run {
            exporter: self,
            name: ExportName { tenant, id },
            deadline,
            goal: None,
            goal_is_committed: false,
        };
        loop {
            if let Some(next) = run.step().await? {
                return Ok(next);
            }
        }
    }
}

impl Run<'_> {
    /// Reads everything afresh, so that each step obeys the latest settings. None means go on.
    async fn step(&mut self) -> anyhow::Result<Option<Next>> {
        let store = &self.exporter.store;
        // The progress first: if a pause comes after these reads, so does a change to the progress.
        let progress = store.get::<Progress>(&self.name.progress_key()).await?;
        let settings = store.get::<Export>(&self.name.settings_key()).await?;
        let deleted = progress.as_ref().and_then(|it| it.value.deleted.clone());
        let (export, mut progress) = match (settings, progress, deleted) {
            (None, None, _) => return self.clear(None).await,
            (_, Some(progress), Some(deleted)) => {
                if !progress.value.is_mid_job() || store.now() > deleted.at + LAST_JOB_TIME {
                    return self.clear(Some(progress)).await;
                }
                (deleted.export, progress)
            }
            (Some(settings), Some(progress), None) => (settings.value, progress),
            // They are made and deleted together, but a read can see half of a commit.
            _ => return Err(StoreError::Changed.into()),
        };
        // Files without their manifest would leave a folder that does not verify.
        if !export.enabled && !progress.value.is_mid_job() {
            // The write keeps an overlapping run from beginning a job that nobody would finish.
            return match progress.save(store, &[]).await {
                Err(StoreError::Changed) => Ok(None),
                saved => Ok(saved.map(|()| Some(Next::Never))?),
            };
        }
        let has_caught_up = self.goal_is_committed && progress.value.committed.is_none();
        if has_caught_up || Instant::now() >= self.deadline {
            self.report(&export, &progress.value, false);
            let (task, interval) = (self.name.task(), export.interval.length());
            return Ok(Some(match has_caught_up {
                true => Next::on_the_clock(&task, store.now(), interval),
                false => Next::At(store.now()),
            }));
        }
        match self.advance(&export, &mut progress).await {
            Ok(()) | Err(JobError::Overtaken) => Ok(None),
            Err(error) => self.record_failure(&export, &progress, error).await,
        }
    }

    /// Removes what is left of a deleted export.
    async fn clear(&self, progress: Option<Stored<Progress>>) -> anyhow::Result<Option<Next>> {
        let Exporter { store, staging, .. } = self.exporter;
        if let Some(progress) = progress {
            if progress.value.committed.is_some() {
                let ExportName { tenant, id } = self.name;
                tracing::warn!(tenant, export = id, "gave up a deleted export's last job");
            }
            let log = store.log(self.name.tenant);
            let mut writes = log.unregister(&self.name.label()).await?;
            // Another run may have begun the job meanwhile.
            writes.push(progress.delete());
            store.commit(&writes).await?;
        }
        staging::clear_through(&**staging, self.name, u64::MAX).await?;
        Ok(Some(Next::Never))
    }

    async fn advance(
        &mut self,
        export: &Export,
        progress: &mut Stored<Progress>,
    ) -> Result<(), JobError> {
        let Self { exporter, name, .. } = *self;
        if exporter.store.table_identity().await? != progress.value.table_identity {
            return Err(JobError::Restored);
        }
        if let Some(job) = progress.value.committed.clone() {
            return Delivery::new(exporter, name, export, progress, job)?
                .run()
                .await;
        }
        let goal = match &mut self.goal {
            Some(goal) => goal,
            none => {
                // The time first: whatever was acknowledged before it is then behind the heads.
                let (cut_off, log) = (exporter.store.now(), exporter.store.log(name.tenant));
                let heads = log.heads().await?;
                let heads = log.check_end(&progress.value.position, &heads).await?;
                none.insert(Goal { cut_off, heads })
            }
        };
        let draft = Draft::new(exporter, name, export.format, &progress.value, goal);
        self.goal_is_committed = draft.commit(progress, self.deadline).await?;
        Ok(())
    }

    async fn record_failure(
        &self,
        export: &Export,
        progress: &Stored<Progress>,
        error: JobError,
    ) -> anyhow::Result<Option<Next>> {
        let (store, before) = (&self.exporter.store, &progress.value);
        let count = before.failure.as_ref().map_or(0, |failure| failure.count);
        let failure = Some(Failure {
            at: store.now(),
            message: error.to_string(),
            count: count.saturating_add(1),
            halted: error.needs_a_person(),
        });
        let write = progress.replace(&Progress {
            failure,
            ..before.clone()
        })?;
        let recorded = store.commit(&[write]).await;
        // Then the error was only that of falling behind another run.
        if matches!(recorded, Err(StoreError::Changed)) {
            return Ok(None);
        }

        let cause = match &error {
            JobError::Service { cause, .. } => Some(cause),
            _ => None,
        };
        let ExportName { tenant, id } = self.name;
        tracing::warn!(tenant, export = id, %error, cause, "an export failed");
        self.report(export, before, true);
        recorded?;
        let pause = LONGEST_RETRY.min(FIRST_RETRY * (1 << count.min(16)));
        Ok(Some(Next::At(store.now() + pause)))
    }

    fn report(&self, export: &Export, progress: &Progress, has_failed: bool) {
        let now = self.exporter.store.now();
        let mut values = vec![
            ("ExportLagSeconds", progress.lag(export, now).as_secs_f64()),
            ("ExportFailures", f64::from(u8::from(has_failed))),
        ];
        if let Some(expiry) = export.credential_summary.expires_at {
            let days = expiry.duration_since(now).as_secs_f64() / 86_400.0;
            values.push(("CredentialDaysLeft", days));
        }
        let about = [("tenant", self.name.tenant), ("export", self.name.id)];
        self.exporter.metrics.record(&values, &about);
    }
}

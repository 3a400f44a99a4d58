//! One run of one export: job after job, until it has caught up, fails or runs out of time.

use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::time::Instant;
use uam_exports::{Export, ExportName, Progress};
use uam_store::table::Condition;
use uam_store::{Next, StoreError, Stored, Task};
use uam_tasks::{State, Worker};

use crate::deliver::Delivery;
use crate::error::JobError;
use crate::prepare::{Draft, Goal};
use crate::{Exporter, staging};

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
        let mut run = Run {
            exporter: self,
            name: ExportName::new(&task.tenant, &task.id),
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

impl<'a> Run<'a> {
    /// Reads everything afresh, so that each step obeys the latest settings. None means go on.
    async fn step(&mut self) -> anyhow::Result<Option<Next>> {
        let Exporter { store, staging, .. } = self.exporter;
        let Some(mut state) = self.load().await? else {
            staging::clear_through(&**staging, self.name, u64::MAX).await?;
            return Ok(Some(Next::Never));
        };
        let progress = &state.progress.value;
        // Files without their manifest would leave a folder that does not verify.
        if !state.settings.common.enabled && !progress.is_mid_job() {
            // The write keeps an overlapping run from beginning a job that nobody would finish.
            return match state.progress.save(store, &[]).await {
                Err(StoreError::Changed) => Ok(None),
                saved => Ok(saved.map(|()| Some(Next::Never))?),
            };
        }
        let has_caught_up = self.goal_is_committed && progress.committed.is_none();
        if has_caught_up || Instant::now() >= self.deadline {
            self.report(&state, false);
            return Ok(Some(match has_caught_up {
                true => state.next_run(store.now()),
                false => Next::At(store.now()),
            }));
        }
        match self.advance(&state.settings, &mut state.progress).await {
            Ok(()) | Err(JobError::Overtaken) => Ok(None),
            Err(error) => self.record_failure(state, error).await,
        }
    }

    /// A deleted export is still there until its last job is over.
    async fn load(&self) -> uam_store::Result<Option<State<'a, Export>>> {
        let (store, name) = (&self.exporter.store, self.name);
        if let Some(state) = State::load(store, name).await?
            && state.progress.value.deleted.is_none()
        {
            return Ok(Some(state));
        }
        let Some(progress) = store.get::<Progress>(&name.progress_key()).await? else {
            return Ok(None);
        };
        // Otherwise the read has seen half of a commit.
        let deleted = progress.value.deleted.clone().ok_or(StoreError::Changed)?;
        if progress.value.is_mid_job() && store.now() <= deleted.at + LAST_JOB_TIME {
            return Ok(Some(State {
                name,
                settings: deleted.export,
                settings_unchanged: Condition::Absent,
                progress,
            }));
        }
        if progress.value.committed.is_some() {
            let (tenant, export) = (name.tenant, name.id);
            tracing::warn!(tenant, export, "gave up a deleted export's last job");
        }
        let mut writes = store.log(name.tenant).unregister(&name.label()).await?;
        // Another run may have begun the job meanwhile.
        writes.push(progress.delete());
        store.commit(&writes).await?;
        Ok(None)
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
        mut state: State<'_, Export>,
        error: JobError,
    ) -> anyhow::Result<Option<Next>> {
        let store = &self.exporter.store;
        state.set_failure(store.now(), Some(error.to_string()), error.needs_a_person());
        let recorded = state.progress.save(store, &[]).await;
        // Then the error was only that of falling behind another run.
        if matches!(recorded, Err(StoreError::Changed)) {
            return Ok(None);
        }

        let cause = match &error {
            JobError::Service { cause, .. } => Some(cause),
            _ => None,
        };
        let (tenant, export) = (self.name.tenant, self.name.id);
        tracing::warn!(tenant, export, %error, cause, "an export failed");
        self.report(&state, true);
        recorded?;
        Ok(Some(state.next_run(store.now())))
    }

    fn report(&self, state: &State<'_, Export>, has_failed: bool) {
        let (export, now) = (&state.settings, self.exporter.store.now());
        let mut values = vec![
            (
                "ExportLagSeconds",
                state.progress.value.lag(export, now).as_secs_f64(),
            ),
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

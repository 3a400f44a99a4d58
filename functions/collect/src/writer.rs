//! What a run keeps count of and saves: each stream's progress, and at last its line in the history.

use jiff::Timestamp;
use uam_collectors::{Collector, Counts, NotKept, Progress, Run, RunStatus};
use uam_collectors::{StreamProgress, SyncProgress, Warning};
use uam_platforms::{PlatformError, Stream};
use uam_registry::{RegistryError, SyncCounts};
use uam_store::{Next, Rejection, Result, Store, StoreError};
use uam_tasks::{Failure, State};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error(transparent)]
    Platform(#[from] PlatformError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl From<RegistryError> for ReadError {
    fn from(error: RegistryError) -> Self {
        Self::Store(match error {
            RegistryError::Store(error) => error,
            other => StoreError::Broken(other.to_string()),
        })
    }
}

pub(crate) struct RunWriter<'a> {
    pub store: &'a Store,
    pub state: State<'a, Collector>,
    pub counts: Counts,
    pub synced: Option<SyncCounts>,
    pub started_at: Timestamp,
    not_kept: Option<NotKept>,
    /// Of the first stream that failed in this run.
    error: Option<String>,
}

impl<'a> RunWriter<'a> {
    pub fn new(store: &'a Store, mut state: State<'a, Collector>) -> Self {
        state.progress.value.pin_streams(&state.settings);
        Self {
            store,
            state,
            counts: Counts::default(),
            synced: None,
            started_at: store.now(),
            not_kept: None,
            error: None,
        }
    }

    pub fn collector(&self) -> &Collector {
        &self.state.settings
    }

    pub fn progress(&mut self) -> &mut Progress {
        &mut self.state.progress.value
    }

    pub fn stream(&mut self, stream: Stream) -> &mut StreamProgress {
        let progress = &mut self.state.progress.value;
        let current = progress.stream(&self.state.settings, stream);
        progress.streams.entry(stream).or_insert(current)
    }

    pub fn sync(&mut self, stream: Stream) -> &mut SyncProgress {
        self.progress().syncs.entry(stream).or_default()
    }

    pub fn shrinkage(&mut self, stream: Stream) -> &mut u8 {
        match stream.is_listing() {
            true => &mut self.sync(stream).shrinkage,
            false => &mut self.stream(stream).shrinkage,
        }
    }

    pub fn fail(&mut self, stream: Stream, message: String) {
        let at = self.store.now();
        if stream.is_listing() {
            self.sync(stream).first_failed_at.get_or_insert(at);
        }
        self.error.get_or_insert(message.clone());
        let failures = &mut self.progress().failures;
        let count = failures.get(&stream).map_or(0, |it| it.count);
        let failure = Failure {
            at,
            message,
            count: count.saturating_add(1),
            halted: false,
        };
        failures.insert(stream, failure);
    }

    /// Whether the pause after its last failure has yet to end. A clock that went back ends it.
    pub fn is_paused(&self, stream: Stream) -> bool {
        let failure = self.state.progress.value.failures.get(&stream);
        let pause = |it: &Failure| it.at..it.at + self.state.pause_after(it.count);
        failure.is_some_and(|it| pause(it).contains(&self.started_at))
    }

    /// Whether it waits for the registry's first sync.
    pub fn is_held(&self, stream: Stream) -> bool {
        let progress = &self.state.progress.value;
        !stream.is_listing() && progress.awaits_first_sync(self.collector(), self.started_at)
    }

    pub fn is_working(&self, stream: Stream) -> bool {
        !self.state.progress.value.failures.contains_key(&stream) && !self.is_held(stream)
    }

    /// On the clock if any stream works, or sooner for one whose pause ends. A failing stream that
    /// got no turn pauses again, so that the warehouse rests.
    pub fn next_run(&self, now: Timestamp) -> Next {
        let retry = |failure: &Failure| {
            let pause = self.state.pause_after(failure.count);
            Some(failure.at + pause)
                .filter(|at| *at > now)
                .unwrap_or(now + pause)
        };
        let retry = self.state.progress.value.failures.values().map(retry).min();
        let (collector, task) = (self.collector(), self.state.name.task());
        let works = collector.histories().any(|it| self.is_working(it));
        match (
            Next::on_the_clock(&task, now, collector.common.interval.length()),
            retry,
        ) {
            (Next::At(usual), Some(retry)) if !works || retry < usual => Next::At(retry),
            (usual, _) => usual,
        }
    }

    /// Keeps as many as it may, and notes the others by the times of their page.
    pub async fn reject(
        &mut self,
        rejections: Vec<Rejection>,
        from: Timestamp,
        until: Timestamp,
    ) -> Result<()> {
        let (tenant, count) = (self.state.name.tenant, rejections.len() as u64);
        let rows = count - self.store.keep_rejections(tenant, rejections).await? as u64;
        self.counts.rows += count;
        self.counts.rejected += count;
        if rows > 0 {
            let all = self.not_kept.get_or_insert(NotKept {
                rows: 0,
                from,
                until,
            });
            (all.from, all.until) = (all.from.min(from), all.until.max(until));
            all.rows += rows;
        }
        Ok(())
    }

    pub async fn save(&mut self) -> Result<()> {
        self.state.progress.save(self.store, &[]).await
    }

    /// Saves how the run ended, with its line in the history. `fault` is one that no stream has alone.
    pub async fn close(&mut self, fault: Option<String>) -> Result<()> {
        let (now, counts) = (self.store.now(), self.counts);
        self.state.set_failure(now, fault.clone(), false);
        let progress = &mut self.state.progress.value;
        if fault.is_none() {
            let failures = progress.failures.values().rev();
            progress.failure = failures.max_by_key(|it| it.at).cloned();
        }
        if counts.rows > 0 {
            progress.set_warning(Warning::LateRows, counts.late > 0);
            progress.set_warning(Warning::RowsRejected, counts.rejected > 0);
        }
        let (millisecond, error) = (
            self.started_at.as_millisecond(),
            fault.or(self.error.take()),
        );
        let run = Run {
            id: format!("{millisecond:015}-{}", uam_store::random_hex(2)),
            status: error
                .as_ref()
                .map_or(RunStatus::Succeeded, |_| RunStatus::Failed),
            started_at: self.started_at,
            finished_at: now,
            counts,
            position: progress.position(&self.state.settings),
            error,
            synced: self.synced,
            not_kept: self.not_kept,
        };
        let line = self.state.name.history_write(self.store, &run)?;
        self.state.progress.save(self.store, &[line]).await
    }

    pub fn sender(&self) -> String {
        format!("collector:{}", self.state.name.id)
    }

    pub fn rejection(&self, record: &str, cause: uam_native::Rejection) -> Rejection {
        let route = format!("/v1/collectors/{}", self.state.name.id);
        Rejection {
            code: cause.code.to_owned(),
            message: cause.message,
            ..Rejection::new(&route, &self.sender(), self.store.now(), record)
        }
    }
}

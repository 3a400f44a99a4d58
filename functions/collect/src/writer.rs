//! All that a run writes: events, then the position, and at last its line in the history.

use std::sync::Arc;

use jiff::Timestamp;
use uam_collectors::{Collector, Counts, Run, RunStatus};
use uam_collectors::{StreamProgress, Warning};
use uam_platforms::{Source, Stream};
use uam_registry::{Conversion, Converted, Outcome, RegistryError};
use uam_store::{Rejection, Result, Store, StoreError};
use uam_tasks::State;

use crate::plan::Reading;

pub(crate) struct RunWriter<'a> {
    pub store: &'a Store,
    pub state: State<'a, Collector>,
    pub counts: Counts,
    pub started_at: Timestamp,
}

impl<'a> RunWriter<'a> {
    pub fn new(store: &'a Store, state: State<'a, Collector>) -> Self {
        Self {
            store,
            state,
            counts: Counts::default(),
            started_at: store.now(),
        }
    }

    pub fn collector(&self) -> &Collector {
        &self.state.settings
    }

    pub fn stream(&mut self, stream: Stream) -> &mut StreamProgress {
        let progress = &mut self.state.progress.value;
        let current = progress.stream(&self.state.settings, stream);
        progress.streams.entry(stream).or_insert(current)
    }

    /// Makes events of `records`, and returns once they are durable.
    pub async fn append(&mut self, records: Vec<String>, reading: Reading) -> Result<()> {
        let (tenant, now) = (self.state.name.tenant, self.store.now());
        let source = match self.collector().source {
            Source::Snowflake(_) => uam_native::Source::Snowflake,
            Source::Databricks(_) => uam_native::Source::Databricks,
        };
        let failure = |error| match error {
            RegistryError::Store(error) => error,
            other => StoreError::Broken(other.to_string()),
        };
        let records = Arc::new(records);
        let conversion = Conversion::start(self.store, tenant, source, records.clone(), now);
        let mut conversion = conversion.await.map_err(failure)?;
        // Even a first reading repeats rows after a crash, but the log finds that out by itself.
        let expect_repeats = reading == Reading::Second;
        while let Some(slice) = conversion
            .next_slice(expect_repeats)
            .await
            .map_err(failure)?
        {
            self.store_slice(&records, slice, reading).await?;
        }
        self.counts.rows += records.len() as u64;
        Ok(())
    }

    async fn store_slice(
        &mut self,
        records: &[String],
        slice: Vec<Converted>,
        reading: Reading,
    ) -> Result<()> {
        let tenant = self.state.name.tenant;
        let (mut events, mut rejections, mut ignored) = (Vec::new(), Vec::new(), 0);
        for record in slice {
            match record.outcome {
                Outcome::Event(event) => events.push(event),
                Outcome::Duplicate => self.counts.duplicates += 1,
                Outcome::Ignored(_) => ignored += 1,
                Outcome::Rejected(cause) => {
                    rejections.push(self.rejection(&records[record.index], cause));
                }
            }
        }
        let appended = self
            .store
            .log(tenant)
            .append(&self.sender(), &events)
            .await?;
        let (accepted, rejected) = (appended.accepted as u64, rejections.len() as u64);
        self.store.keep_rejections(tenant, rejections).await?;

        self.state.progress.value.collected_events += accepted;
        let counts = &mut self.counts;
        counts.accepted += accepted;
        counts.duplicates += appended.duplicates as u64;
        counts.ignored += ignored;
        counts.rejected += rejected;
        if reading == Reading::Second {
            counts.late += accepted;
        }
        Ok(())
    }

    pub async fn save(&mut self) -> Result<()> {
        self.state.progress.save(self.store, &[]).await
    }

    /// Saves how the run ended, with its line in the history.
    pub async fn close(&mut self, error: Option<&str>) -> Result<()> {
        let (now, counts) = (self.store.now(), self.counts);
        self.state.set_failure(now, error.map(str::to_owned), false);
        let progress = &mut self.state.progress.value;
        if counts.rows > 0 {
            progress.set_warning(Warning::LateRows, counts.late > 0);
            progress.set_warning(Warning::RowsRejected, counts.rejected > 0);
        }
        let millisecond = self.started_at.as_millisecond();
        let run = Run {
            id: format!("{millisecond:015}-{}", uam_store::random_hex(2)),
            status: error.map_or(RunStatus::Succeeded, |_| RunStatus::Failed),
            started_at: self.started_at,
            finished_at: now,
            counts,
            position: progress.position(&self.state.settings),
            error: error.map(str::to_owned),
        };
        let line = self.state.name.history_write(self.store, &run)?;
        self.state.progress.save(self.store, &[line]).await
    }

    fn sender(&self) -> String {
        format!("collector:{}", self.state.name.id)
    }

    fn rejection(&self, record: &str, cause: uam_native::Rejection) -> Rejection {
        let (route, sender) = (
            format!("/v1/collectors/{}", self.state.name.id),
            self.sender(),
        );
        Rejection {
            code: cause.code.to_owned(),
            message: cause.message,
            ..Rejection::new(&route, &sender, self.store.now(), record)
        }
    }
}

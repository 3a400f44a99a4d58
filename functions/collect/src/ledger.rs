//! All that a run writes: events, then the position, and at last its line in the history.

use std::sync::Arc;

use jiff::Timestamp;
use uam_collectors::{Collector, CollectorName, Counts, Failure, Progress, Run, RunStatus};
use uam_collectors::{Source, Stream, StreamProgress, Warning};
use uam_registry::{Conversion, Converted, Outcome, RegistryError};
use uam_store::table::{Condition, Key, Write};
use uam_store::{Rejection, Result, Store, StoreError, Stored};

use crate::plan::Reading;

pub(crate) struct Ledger<'a> {
    pub store: &'a Store,
    pub name: CollectorName<'a>,
    pub progress: Progress,
    pub counts: Counts,
    pub started_at: Timestamp,
    settings: Stored<Collector>,
    /// Holds while the stored progress is the one that this run last read or wrote.
    unchanged: Condition,
}

impl<'a> Ledger<'a> {
    pub fn new(
        store: &'a Store,
        name: CollectorName<'a>,
        settings: Stored<Collector>,
        progress: Stored<Progress>,
    ) -> Self {
        Self {
            store,
            name,
            unchanged: progress.unchanged(),
            progress: progress.value,
            counts: Counts::default(),
            started_at: store.now(),
            settings,
        }
    }

    pub fn collector(&self) -> &Collector {
        &self.settings.value
    }

    pub fn stream(&mut self, stream: Stream) -> &mut StreamProgress {
        let current = self.progress.stream(&self.settings.value, stream);
        self.progress.streams.entry(stream).or_insert(current)
    }

    /// True once the collector has been changed, paused or deleted.
    pub async fn settings_changed(&self) -> Result<bool> {
        let stored = self.store.get::<Collector>(&self.settings.key).await?;
        Ok(stored.is_none_or(|stored| stored.unchanged() != self.settings.unchanged()))
    }

    /// Makes events of `records`, and returns once they are durable.
    pub async fn append(&mut self, records: Vec<String>, reading: Reading) -> Result<()> {
        let (tenant, now) = (self.name.tenant, self.store.now());
        let source = match self.collector().source {
            Source::Snowflake(_) => uam_sources::Source::Snowflake,
            Source::Databricks(_) => uam_sources::Source::Databricks,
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
        let tenant = self.name.tenant;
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

        self.progress.collected_events += accepted;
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
        self.commit(None).await
    }

    /// Saves how the run ended, with its line in the history.
    pub async fn close(&mut self, error: Option<&str>) -> Result<()> {
        let (now, counts) = (self.store.now(), self.counts);
        let earlier_failures = self.progress.failure.as_ref().map_or(0, |it| it.count);
        self.progress.failure = error.map(|message| Failure {
            at: now,
            message: message.to_owned(),
            count: earlier_failures.saturating_add(1),
        });
        if counts.rows > 0 {
            self.progress
                .set_warning(Warning::LateRows, counts.late > 0);
            self.progress
                .set_warning(Warning::RowsRejected, counts.rejected > 0);
        }
        let millisecond = self.started_at.as_millisecond();
        let run = Run {
            id: format!("{millisecond:015}-{}", uam_store::random_hex(2)),
            status: error.map_or(RunStatus::Succeeded, |_| RunStatus::Failed),
            started_at: self.started_at,
            finished_at: now,
            counts,
            position: self.progress.position(self.collector()),
            error: error.map(str::to_owned),
        };
        let key = Key::new(self.name.runs_partition(), &run.id);
        let line = Write::document(key, &run, Condition::None)?;
        self.commit(Some(line.expiring(now + self.store.retention())))
            .await
    }

    async fn commit(&mut self, alongside: Option<Write>) -> Result<()> {
        let progress = Write::document(self.name.progress_key(), &self.progress, self.unchanged)?;
        let writes: Vec<_> = [progress].into_iter().chain(alongside).collect();
        self.store.commit(&writes).await?;
        if let Write::Put(item, _) = &writes[0] {
            self.unchanged = Condition::Revision(item.revision);
        }
        Ok(())
    }

    fn sender(&self) -> String {
        format!("collector:{}", self.name.id)
    }

    fn rejection(&self, record: &str, cause: uam_sources::Rejection) -> Rejection {
        let (route, sender) = (format!("/v1/collectors/{}", self.name.id), self.sender());
        Rejection {
            code: cause.code.to_owned(),
            message: cause.message,
            ..Rejection::new(&route, &sender, self.store.now(), record)
        }
    }
}

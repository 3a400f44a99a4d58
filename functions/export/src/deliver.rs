//! Sends a committed job: its files, then its manifest. Only then does the position move.
//!
//! A destination says only that a name is taken, not by what. So each attempt at each file is
//! counted in the table before it is made, and a name counts as delivered only if an earlier attempt
//! may have written it.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;
use uam_backoff::Backoff;
use uam_blobs::StorageError;
use uam_destination::{Credentials, Destination, DestinationError, Outcome};
use uam_exports::{CommittedJob, Export, ExportName, Job, Progress};
use uam_manifest::{Manifest, manifest_name, sha256_hex};
use uam_store::{StoreError, Stored};

use crate::error::{JobError, could_not};
use crate::prepare::{Draft, Goal};
use crate::{Exporter, staging};

const UPLOAD_TIMEOUT: Duration = Duration::from_secs(300);
const QUICK_FAILURE: Duration = Duration::from_secs(10);
const QUICK_RETRIES: Backoff = Backoff {
    pause: Duration::from_millis(200),
    factor: 10,
    retries: 2,
    ..Backoff::REMOTE
};

pub(crate) struct Delivery<'a> {
    exporter: &'a Exporter,
    name: ExportName<'a>,
    export: &'a Export,
    /// As this run last read or wrote it.
    progress: &'a mut Stored<Progress>,
    job: CommittedJob,
    manifest: Manifest,
}

impl<'a> Delivery<'a> {
    pub fn new(
        exporter: &'a Exporter,
        name: ExportName<'a>,
        export: &'a Export,
        progress: &'a mut Stored<Progress>,
        mut job: CommittedJob,
    ) -> Result<Self, JobError> {
        let manifest = Manifest::parse(job.manifest.as_bytes());
        let manifest = manifest.map_err(could_not("read a committed manifest"))?;
        job.count_version_1();
        if job.attempts.len() != manifest.files.len() + 1
            || job.staged.len() != manifest.files.len()
        {
            return Err(could_not("read a committed job")(
                "it does not fit its manifest",
            ));
        }
        Ok(Self {
            exporter,
            name,
            export,
            progress,
            job,
            manifest,
        })
    }

    pub async fn run(mut self) -> Result<(), JobError> {
        self.check_not_halted()?;
        let destination = self.connect().await?;
        for (place, file) in self.manifest.files.clone().into_iter().enumerate() {
            match self.staged(place).await? {
                Some(bytes) if sha256_hex(&bytes) == file.sha256 => {
                    self.send(&*destination, place, &file.name, bytes).await?;
                }
                _ => return self.stage_again().await,
            }
        }
        let (place, job) = (self.manifest.files.len(), self.manifest.job);
        let bytes = self.job.manifest.clone().into();
        self.send(&*destination, place, &manifest_name(job), bytes)
            .await?;

        while let Err(error) = self.record().await {
            match error {
                JobError::Overtaken => self.refresh().await?,
                other => return Err(other),
            }
            self.check_not_halted()?;
        }
        if !self.job.staged.is_empty()
            && let Err(error) =
                staging::clear_through(&*self.exporter.staging, self.name, job).await
        {
            tracing::warn!(%error, "cannot clear staged files; a later job will");
        }
        Ok(())
    }

    async fn connect(&self) -> Result<Box<dyn Destination>, JobError> {
        let (
            Self {
                exporter,
                name,
                export,
                ..
            },
            label,
        ) = (self, self.name.label());
        let open = async {
            let sealed = &export.sealed_credentials;
            let plain = exporter.vault.open(name.tenant, &label, sealed).await?;
            anyhow::Ok(Credentials::from_bytes(&plain)?)
        };
        let credentials = open.await.map_err(could_not("open the credentials"))?;
        let external_id = exporter.store.tenant(name.tenant).await?.external_id;
        let connection = (exporter.connector).connect(&export.location, &credentials, &external_id);
        Ok(connection.await?)
    }

    async fn staged(&self, place: usize) -> Result<Option<Bytes>, JobError> {
        match self.exporter.staging.get(&self.job.staged[place]).await {
            Err(StorageError::NotFound(_)) => Ok(None),
            bytes => Ok(Some(bytes.map_err(could_not("read a staged file"))?)),
        }
    }

    /// Makes the job's files from the log again. They serve only if they are the very same bytes.
    async fn stage_again(mut self) -> Result<(), JobError> {
        // Usually another run has delivered the job, and cleared its files.
        self.refresh().await?;
        let goal = Goal {
            cut_off: self.manifest.cut_off,
            heads: self.job.end.clone(),
        };
        let before = self.progress.value.clone();
        let draft = Draft::new(self.exporter, self.name, self.export.format, &before, &goal);
        if let Some(staged) = draft.stage_again(&self.manifest.files).await? {
            return self.update(|job| job.staged.clone_from(&staged)).await;
        }
        if !self.job.has_begun() {
            self.progress.value.committed = None;
            return Ok(self.progress.save(&self.exporter.store, &[]).await?);
        }
        let (job, last) = (self.manifest.job, before.last_job);
        let cause = format!(
            "the staged files of job {job} are lost, and cannot be made again byte for byte; remove \
             that job's files from the destination and rebind this export with the last job {last}, \
             or make a new export (see the runbook)"
        );
        self.update(|job| job.halted = Some(cause.clone())).await?;
        self.check_not_halted()
    }

    async fn send(
        &mut self,
        destination: &dyn Destination,
        place: usize,
        file: &str,
        bytes: Bytes,
    ) -> Result<(), JobError> {
        let (path, mut pauses) = (self.name.file(file), QUICK_RETRIES);
        loop {
            self.update(|job| job.attempts[place] += u32::from(job.halted.is_none()))
                .await?;
            self.check_not_halted()?;
            let (is_only_attempt, started) = (self.job.attempts[place] == 1, Instant::now());
            let error = match upload(destination, &path, bytes.clone()).await {
                Ok(Outcome::Created) => return Ok(()),
                Ok(Outcome::AlreadyThere) if !is_only_attempt => return Ok(()),
                Ok(taken) => return self.halt_at(place, file, taken).await,
                Err(error) => error,
            };
            if !error.may_have_written() {
                self.update(|job| job.uncount(place)).await?;
            }
            // A destination that hangs should show as failing now, not after two more waits.
            let was_quick = started.elapsed() < QUICK_FAILURE;
            if !(error.is_transient() && was_quick && pauses.wait().await) {
                return Err(error.into());
            }
        }
    }

    async fn halt_at(&mut self, place: usize, file: &str, taken: Outcome) -> Result<(), JobError> {
        let job = self.manifest.job;
        let cause = format!(
            "the destination already holds {file}, which job {job} did not write; the table may \
             have been restored, or someone else writes to this folder; check the destination, then \
             rebind this export or make a new one (see the runbook)"
        );
        self.update(|job| {
            job.uncount(place);
            // Otherwise an overlapping run has tried meanwhile, and the file may well be its.
            if job.attempts[place] == 0 || taken == Outcome::HoldsOtherContent {
                job.halted = Some(cause.clone());
            }
        })
        .await?;
        self.check_not_halted()
    }

    fn check_not_halted(&self) -> Result<(), JobError> {
        (self.job.halted.clone()).map_or(Ok(()), |cause| Err(JobError::Halted(cause)))
    }

    /// Stores a change to the job, on top of whatever an overlapping run has stored of it.
    async fn update(&mut self, change: impl Fn(&mut CommittedJob)) -> Result<(), JobError> {
        loop {
            let (mut progress, mut job) = (self.progress.clone(), self.job.clone());
            change(&mut job);
            progress.value.committed = Some(job.clone());
            match progress.save(&self.exporter.store, &[]).await {
                Err(StoreError::Changed) => self.refresh().await?,
                outcome => {
                    outcome?;
                    (*self.progress, self.job) = (progress, job);
                    return Ok(());
                }
            }
        }
    }

    /// Reads the progress again. Unless this job is under way, the run has to look at everything.
    async fn refresh(&mut self) -> Result<(), JobError> {
        let stored = self.exporter.store.get(&self.name.progress_key()).await?;
        let stored: Stored<Progress> = stored.ok_or(JobError::Overtaken)?;
        if stored.unchanged() == self.progress.unchanged() {
            return Ok(());
        }
        let is_under_way =
            |job: &CommittedJob| job.manifest == self.job.manifest && job.has_begun();
        let job = stored.value.committed.clone().filter(is_under_way);
        (self.job, *self.progress) = (job.ok_or(JobError::Overtaken)?, stored);
        self.job.count_version_1();
        Ok(())
    }

    async fn record(&mut self) -> Result<(), JobError> {
        let (store, name, manifest) = (&self.exporter.store, self.name, &self.manifest);
        let (before, now) = (&self.progress.value, store.now());
        let record = Job::new(manifest, &self.job.manifest, Some(now));
        let through = manifest.complete.then_some(manifest.cut_off);
        let after = Progress {
            position: self.job.end.clone(),
            last_job: manifest.job,
            last_manifest_sha256: Some(record.manifest_sha256.clone()),
            committed: None,
            delivered_events: before.delivered_events + manifest.events,
            delivered_through: through.or(before.delivered_through),
            failure: None,
            ..before.clone()
        };
        let writes = [
            self.progress.replace(&after)?,
            store.log(name.tenant).hold(&name.label(), &self.job.end)?,
            name.history_write(store, &record)?,
        ];
        store.commit(&writes).await?;
        let (tenant, export, job, events) = (name.tenant, name.id, manifest.job, manifest.events);
        tracing::info!(tenant, export, job, events, "delivered a job");
        Ok(())
    }
}

async fn upload(
    destination: &dyn Destination,
    path: &str,
    bytes: Bytes,
) -> Result<Outcome, DestinationError> {
    let upload = tokio::time::timeout(UPLOAD_TIMEOUT, destination.create(path, bytes));
    upload.await.unwrap_or_else(|_| {
        let seconds = UPLOAD_TIMEOUT.as_secs();
        let cause = format!("the destination did not answer in {seconds} s for {path}");
        Err(DestinationError::transient(cause))
    })
}

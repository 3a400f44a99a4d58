//! Sends a committed job: its files, then its manifest. Only then does the position move.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;
use uam_destination::{Credentials, Destination};
use uam_exports::{CommittedJob, Export, ExportName, Job, Progress};
use uam_manifest::{Manifest, manifest_name, sha256_hex};
use uam_store::Stored;
use uam_store::table::{Condition, Write};

use crate::error::{JobError, could_not};
use crate::{Exporter, staging};

const UPLOAD_TIME: Duration = Duration::from_secs(300);
const QUICK_FAILURE: Duration = Duration::from_secs(10);
const QUICK_RETRIES: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(2)];

impl Exporter {
    pub(crate) async fn deliver(
        &self,
        name: ExportName<'_>,
        export: &Export,
        progress: &Stored<Progress>,
        job: &CommittedJob,
    ) -> Result<(), JobError> {
        let manifest = Manifest::parse(job.manifest.as_bytes());
        let manifest = manifest.map_err(could_not("read a committed manifest"))?;
        let destination = self.connect(name, export).await?;
        for (file, staged) in manifest.files.iter().zip(&job.staged) {
            let bytes = self.staging.get(staged).await;
            let bytes = bytes.map_err(could_not("read a staged file"))?;
            if sha256_hex(&bytes) != file.sha256 {
                return Err(could_not("read a staged file")(format!(
                    "{staged} has changed"
                )));
            }
            create(&*destination, &name.file(&file.name), bytes).await?;
        }
        let file = name.file(&manifest_name(manifest.job));
        create(&*destination, &file, job.manifest.clone().into()).await?;

        self.record_delivery(name, progress, job, &manifest).await?;
        if !job.staged.is_empty()
            && let Err(error) = staging::clear_through(&*self.staging, name, manifest.job).await
        {
            tracing::warn!(%error, "cannot clear staged files; a later job will");
        }
        Ok(())
    }

    async fn connect(
        &self,
        name: ExportName<'_>,
        export: &Export,
    ) -> Result<Box<dyn Destination>, JobError> {
        let open = async {
            let (label, sealed) = (name.label(), &export.sealed_credentials);
            let plain = self.vault.open(name.tenant, &label, sealed).await?;
            anyhow::Ok(Credentials::from_bytes(&plain)?)
        };
        let credentials = open.await.map_err(could_not("open the credentials"))?;
        let external_id = self.store.tenant(name.tenant).await?.external_id;
        let connection = self
            .connector
            .connect(&export.location, &credentials, &external_id);
        let connected = connection.await;
        connected.map_err(|error| JobError::Destination(error.to_string()))
    }

    async fn record_delivery(
        &self,
        name: ExportName<'_>,
        progress: &Stored<Progress>,
        job: &CommittedJob,
        manifest: &Manifest,
    ) -> Result<(), JobError> {
        let (before, now) = (&progress.value, self.store.now());
        let record = Job::new(manifest, &job.manifest, Some(now));
        let through = manifest.complete.then_some(manifest.cut_off);
        let after = Progress {
            table_identity: before.table_identity.clone(),
            position: job.end.clone(),
            last_job: manifest.job,
            last_manifest_sha256: Some(record.manifest_sha256.clone()),
            committed: None,
            delivered_events: before.delivered_events + manifest.events,
            delivered_through: through.or(before.delivered_through),
            failure: None,
        };
        let history = Write::document(name.job_key(manifest.job), &record, Condition::None)?;
        let writes = [
            progress.replace(&after)?,
            self.store.log(name.tenant).hold(&name.label(), &job.end)?,
            history.expiring(now + self.store.retention()),
        ];
        self.store.commit(&writes).await?;
        let (tenant, export, job, events) = (name.tenant, name.id, manifest.job, manifest.events);
        tracing::info!(tenant, export, job, events, "delivered a job");
        Ok(())
    }
}

/// A file that is already there is this very file, since a name is only ever given one content.
async fn create(destination: &dyn Destination, file: &str, bytes: Bytes) -> Result<(), JobError> {
    let mut pauses = QUICK_RETRIES.into_iter();
    loop {
        let started = Instant::now();
        let upload = tokio::time::timeout(UPLOAD_TIME, destination.create(file, bytes.clone()));
        let Ok(outcome) = upload.await else {
            let seconds = UPLOAD_TIME.as_secs();
            let cause = format!("the destination did not answer in {seconds} s for {file}");
            return Err(JobError::Destination(cause));
        };
        let Err(error) = outcome else {
            return Ok(());
        };
        // A destination that hangs should show as failing now, not after two more waits.
        let was_quick = started.elapsed() < QUICK_FAILURE;
        match pauses.next().filter(|_| error.is_passing() && was_quick) {
            Some(pause) => tokio::time::sleep(pause).await,
            None => return Err(JobError::Destination(error.to_string())),
        }
    }
}

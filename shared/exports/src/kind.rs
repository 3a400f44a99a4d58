//! How an export is made, changed and deleted.

use async_trait::async_trait;
use jiff::SignedDuration;
use serde::Deserialize;
use serde_json::{Value, json};
use uam_destination::{DestinationRequest, parse_destination};
use uam_http::Problem;
use uam_manifest::Manifest;
use uam_store::log::Start;
use uam_store::table::Write;
use uam_store::{Result, Store, Stored, TaskKind};
use uam_tasks::{Common, Edit, Edited, Interval, Kind, Name, Spec, Status};
use utoipa::ToSchema;

use crate::archive;
use crate::credentials::{Services, invalid_destination};
use crate::history::Job;
use crate::progress::{Deleted, Progress};
use crate::settings::{Export, Format, StartAt};
use crate::status::{ExportView, status};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewExport {
    #[schema(max_length = 200)]
    name: Option<String>,
    interval: Interval,
    format: Option<Format>,
    start: Option<StartAt>,
    /// True unless told. A paused export still keeps its events from retention.
    enabled: Option<bool>,
    #[schema(value_type = DestinationRequest)]
    destination: Value,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExportChange {
    /// New credentials, in the fields of a new export. The location cannot change.
    #[schema(value_type = Option<Object>)]
    destination: Option<Value>,
    #[schema(max_length = 200)]
    name: Option<String>,
    enabled: Option<bool>,
    interval: Option<Interval>,
    /// Cannot change.
    format: Option<Format>,
    /// Cannot change.
    start: Option<StartAt>,
}

#[async_trait]
impl Kind for Export {
    const SPEC: Spec = Spec {
        task: TaskKind::Export,
        title: "Export",
        record: "Job",
        settings_prefix: "export",
        progress_prefix: "progress",
        history_prefix: "job",
        too_many: "too_many_exports",
        about_create: "Create an export\n\n\
            The destination is proved first, by writing a small object under `probes/`.",
        about_update: "Change or pause an export, keeping its position",
        about_delete: "Delete an export, leaving its files\n\n\
            A job that is partly delivered is still finished, so that the folder verifies.",
    };

    type Progress = Progress;
    type Record = Job;
    type New = NewExport;
    type Change = ExportChange;
    type View = ExportView;
    type Services = Services;

    uam_tasks::common_fields!();

    fn retry_pauses(_: Interval) -> (SignedDuration, SignedDuration) {
        (SignedDuration::from_secs(5), SignedDuration::from_mins(15))
    }

    fn audit_details(&self, _: &Progress) -> Value {
        json!({"format": self.format, "start": self.start, "destination": self.location})
    }

    fn record_key(job: &Job) -> String {
        format!("{:020}", job.job)
    }

    async fn create(
        services: &Services,
        name: Name<'_, Self>,
        common: Common,
        new: NewExport,
    ) -> Result<(Self, Progress), Problem> {
        let parsed = parse_destination(new.destination, &services.endpoints);
        let (location, credentials) = parsed.map_err(invalid_destination)?;
        archive::check_path(&services.store, name.tenant, &location).await?;
        let export = Self {
            common,
            format: new.format.unwrap_or_default(),
            start: new.start.unwrap_or_default(),
            sealed_credentials: services
                .prove_and_seal(name, &location, &credentials)
                .await?,
            credential_summary: credentials.summary(),
            location,
        };
        Ok((export, Progress::default()))
    }

    async fn creation_writes(
        &self,
        store: &Store,
        name: Name<'_, Self>,
        progress: &mut Progress,
    ) -> Result<Vec<Write>> {
        let start = match self.start {
            StartAt::Beginning => Start::Floor,
            StartAt::Now => Start::Heads,
        };
        let reader = store
            .log(name.tenant)
            .register(&name.label(), start)
            .await?;
        progress.position = reader.position;
        progress.table_identity = store.table_identity().await?;
        Ok(reader.writes)
    }

    async fn change(
        &self,
        services: &Services,
        name: Name<'_, Self>,
        change: ExportChange,
    ) -> Result<Edit<Self>, Problem> {
        if change.format.is_some_and(|format| format != self.format)
            || change.start.is_some_and(|start| start != self.start)
        {
            let detail = "`format` and `start` cannot change; create another export";
            return Err(Problem::invalid("invalid_request", detail));
        }
        let mut credentials = None;
        if let Some(fields) = change.destination {
            let given = self.location.with_credentials(fields, &services.endpoints);
            let given = given.map_err(invalid_destination)?;
            let sealed = services
                .prove_and_seal(name, &self.location, &given)
                .await?;
            credentials = Some((sealed, given.summary()));
        }
        Ok(Box::new(move |export, _| {
            if let Some(new) = credentials.clone() {
                (export.sealed_credentials, export.credential_summary) = new;
            }
            Edited {
                details: json!({"credentialsChanged": credentials.is_some()}),
                // A run that has not seen a pause can then begin nothing new.
                writes_progress: change.enabled == Some(false),
            }
        }))
    }

    /// Its last run finishes a job that has begun, and clears what it has staged.
    async fn deletion_writes(
        &self,
        store: &Store,
        name: Name<'_, Self>,
        progress: &Stored<Progress>,
    ) -> Result<(Vec<Write>, Value)> {
        let details = json!({"lastJob": progress.value.last_job});
        if !progress.value.is_mid_job() {
            let mut writes = store.log(name.tenant).unregister(&name.label()).await?;
            writes.push(progress.delete());
            return Ok((writes, details));
        }
        let (at, export) = (store.now(), self.clone());
        let finishing = Progress {
            deleted: Some(Deleted { at, export }),
            ..progress.value.clone()
        };
        Ok((vec![progress.replace(&finishing)?], details))
    }

    fn pending_record(progress: &Progress) -> Result<Option<Job>, Problem> {
        let Some(job) = &progress.committed else {
            return Ok(None);
        };
        let manifest = Manifest::parse(job.manifest.as_bytes()).map_err(Problem::internal)?;
        Ok(Some(Job::new(&manifest, &job.manifest, None)))
    }

    async fn status(
        self,
        store: &Store,
        tenant: &str,
        progress: Progress,
    ) -> Result<Status<ExportView>> {
        let heads = store.log(tenant).heads().await?;
        Ok(status(self, &progress, &heads, store.now()))
    }
}

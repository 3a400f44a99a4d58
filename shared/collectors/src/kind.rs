//! How a collector is made and changed.

use async_trait::async_trait;
use jiff::SignedDuration;
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};
use uam_http::Problem;
use uam_platforms::{Proof, Source, SourceRequest};
use uam_store::{Result, Store, TaskKind};
use uam_tasks::{Common, Edit, Edited, Interval, Kind, Name, Spec, Status};
use utoipa::ToSchema;

use crate::connection::{Services, invalid_source};
use crate::history::Run;
use crate::progress::Progress;
use crate::settings::Collector;
use crate::status::{CollectorView, status};
use crate::timing::{check_kept, checked_delay, parse_start};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct NewCollector {
    #[schema(value_type = SourceRequest)]
    source: Value,
    #[schema(max_length = 200)]
    name: Option<String>,
    /// `EVERY_HOUR` unless told. Each run wakes the warehouse.
    interval: Option<Interval>,
    /// `now`, `beginning` (a year ago) or an RFC 3339 time. A day ago unless told.
    start: Option<String>,
    /// How old a row must be before it is read. Each stream has its own default.
    #[schema(maximum = 720)]
    delay_minutes: Option<u16>,
    /// True unless told.
    enabled: Option<bool>,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CollectorChange {
    #[schema(max_length = 200)]
    name: Option<String>,
    enabled: Option<bool>,
    interval: Option<Interval>,
    /// Null brings back each stream's default.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<u16>, maximum = 720)]
    delay_minutes: Option<Option<u16>>,
    /// A new start moves the position there: back to read again, or forward to skip rows.
    start: Option<String>,
    /// Any fields of a new collector's source. `type`, `account`, `host` and `endpoint` cannot change.
    #[schema(value_type = Option<Object>)]
    source: Option<Value>,
}

/// Tells null from absent.
fn given<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Option<u16>>, D::Error> {
    Option::deserialize(field).map(Some)
}

#[async_trait]
impl Kind for Collector {
    const SPEC: Spec = Spec {
        task: TaskKind::Collect,
        title: "Collector",
        record: "Run",
        settings_prefix: "collector#settings",
        progress_prefix: "collector#progress",
        history_prefix: "collector#run",
        too_many: "too_many_collectors",
        about_create: "Create a collector\n\n\
            The source is proved first, by running the collector's statements for one row. If a stopped\n\
            warehouse holds them up, the collector is made all the same, with the status `PENDING`.",
        about_update: "Change or pause a collector",
        about_delete: "Delete a collector, leaving its events",
    };

    type Progress = Progress;
    type Record = Run;
    type New = NewCollector;
    type Change = CollectorChange;
    type View = CollectorView;
    type Services = Services;

    uam_tasks::common_fields!();

    /// Each try can wake a warehouse.
    fn retry_pauses(interval: Interval) -> (SignedDuration, SignedDuration) {
        let longest = interval.length().max(SignedDuration::from_hours(1));
        (SignedDuration::from_mins(1), longest)
    }

    fn audit_details(&self, progress: &Progress) -> Value {
        json!({
            "start": self.start,
            "delayMinutes": self.delay_minutes,
            "source": self.source,
            "position": progress.position(self),
        })
    }

    fn record_key(run: &Run) -> String {
        run.id.clone()
    }

    async fn create(
        services: &Services,
        name: Name<'_, Self>,
        common: Common,
        new: NewCollector,
    ) -> Result<(Self, Progress), Problem> {
        let (now, delay_minutes) = (common.created_at, checked_delay(new.delay_minutes)?);
        let start = check_kept(parse_start(new.start.as_deref(), now)?, now)?;
        let (source, credentials) =
            Source::parse(new.source, &services.endpoints).map_err(invalid_source)?;
        let credential_summary = credentials.summary();
        let (proof, sealed_credentials) =
            services.prove_and_seal(name, &source, credentials).await?;
        let collector = Self {
            common,
            start,
            delay_minutes,
            source,
            sealed_credentials,
            credential_summary,
        };
        let progress = Progress {
            proved: proof == Proof::Whole,
            ..Progress::default()
        };
        Ok((collector, progress))
    }

    async fn change(
        &self,
        services: &Services,
        name: Name<'_, Self>,
        change: CollectorChange,
    ) -> Result<Edit<Self>, Problem> {
        let now = services.store.now();
        let start = change.start.map(|text| parse_start(Some(&text), now));
        let start = start.transpose()?.filter(|start| *start != self.start);
        let start = start.map(|start| check_kept(start, now)).transpose()?;
        let delay = change.delay_minutes.map(checked_delay).transpose()?;
        let (mut new_source, mut new_credentials) = (None, None);
        if let Some(fields) = change.source {
            let changed = self.source.changed(fields, &services.endpoints);
            let (source, given) = changed.map_err(invalid_source)?;
            let summary = given.as_ref().map(|credentials| credentials.summary());
            let credentials = match given {
                Some(credentials) => credentials,
                None => services.open(name, self).await?,
            };
            let (_, sealed) = services.prove_and_seal(name, &source, credentials).await?;
            (new_source, new_credentials) =
                (Some(source), summary.map(|summary| (sealed, summary)));
        }
        Ok(Box::new(move |collector, progress| {
            collector.delay_minutes = delay.unwrap_or(collector.delay_minutes);
            collector.source = new_source.as_ref().unwrap_or(&collector.source).clone();
            if let Some(new) = new_credentials.clone() {
                (collector.sealed_credentials, collector.credential_summary) = new;
            }
            // The position before any move, so that skipped rows leave a trace.
            let position = progress.position(collector);
            if let Some(start) = start {
                collector.start = start;
                progress.streams.clear();
            }
            Edited {
                details: json!({"credentialsChanged": new_credentials.is_some(), "position": position}),
                writes_progress: start.is_some(),
            }
        }))
    }

    async fn status(
        self,
        store: &Store,
        _: &str,
        progress: Progress,
    ) -> Result<Status<CollectorView>> {
        Ok(status(self, &progress, store.now()))
    }
}

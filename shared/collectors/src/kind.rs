//! How a collector is made and changed.

use std::collections::BTreeSet;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};
use uam_http::Problem;
use uam_platforms::{OptionalStream, Proof, Source, SourceRequest};
use uam_store::{Result, Store, TaskKind};
use uam_tasks::{Common, Edit, Edited, Interval, Kind, Name, Spec, Status};
use utoipa::openapi::request_body::RequestBodyBuilder;
use utoipa::openapi::{Content, OpenApi};
use utoipa::{PartialSchema, ToSchema};

use crate::connection::{Services, invalid_source};
use crate::history::Run;
use crate::progress::{Progress, Warning};
use crate::settings::Collector;
use crate::status::{CollectorView, status};
use crate::timing::{check_kept, checked_delay, checked_from, parse_start};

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
    /// The streams to read beside queries. Each needs grants of its own. None unless told.
    also_collect: Option<BTreeSet<OptionalStream>>,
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
    /// Replaces the list. The connection is tested if it grows.
    also_collect: Option<BTreeSet<OptionalStream>>,
    /// A new start moves the position there: back to read again, or forward to skip rows.
    start: Option<String>,
    /// Any fields of a new collector's source. `type`, `account`, `host` and `endpoint` cannot change.
    #[schema(value_type = Option<Object>)]
    source: Option<Value>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RunRequest {
    /// Read again from this time. Nothing is skipped: a stream that is not yet there stays where it is.
    #[schema(value_type = Option<String>, format = DateTime)]
    from: Option<Timestamp>,
}

/// The collectors' routes.
pub fn openapi() -> OpenApi {
    let mut api = uam_tasks::openapi::<Collector>();
    let run = api.paths.paths.get_mut("/v1/collectors/{id}/run");
    if let Some(run) = run.and_then(|path| path.post.as_mut()) {
        let content = Content::new(Some(RunRequest::schema()));
        let body = RequestBodyBuilder::new().content("application/json", content);
        run.request_body = Some(body.build().into());
    }
    api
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
            "alsoCollect": self.also_collect,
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
        let also_collect = new.also_collect.unwrap_or_default();
        let proving = services.prove_and_seal(name, &source, &also_collect, credentials);
        let (proof, sealed_credentials) = proving.await?;
        let collector = Self {
            common,
            start,
            delay_minutes,
            also_collect,
            source,
            sealed_credentials,
            credential_summary,
        };
        let mut progress = Progress {
            proved: proof != Proof::Partial,
            ..Progress::default()
        };
        progress.set_warning(Warning::NoTables, proof == Proof::NoTables);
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
        let also = change.also_collect.as_ref().unwrap_or(&self.also_collect);
        let has_grown = !also.is_subset(&self.also_collect);
        if let Some(fields) = change.source.or(has_grown.then(|| json!({}))) {
            let changed = self.source.changed(fields, &services.endpoints);
            let (source, given) = changed.map_err(invalid_source)?;
            let summary = given.as_ref().map(|credentials| credentials.summary());
            let credentials = match given {
                Some(credentials) => credentials,
                None => services.open(name, self).await?,
            };
            let (_, sealed) = services
                .prove_and_seal(name, &source, also, credentials)
                .await?;
            (new_source, new_credentials) =
                (Some(source), summary.map(|summary| (sealed, summary)));
        }
        let also = change.also_collect;
        Ok(Box::new(move |collector, progress| {
            // The position before any move, so that skipped rows leave a trace.
            let position = progress.position(collector);
            collector.delay_minutes = delay.unwrap_or(collector.delay_minutes);
            collector.source = new_source.as_ref().unwrap_or(&collector.source).clone();
            if let Some(new) = new_credentials.clone() {
                (collector.sealed_credentials, collector.credential_summary) = new;
            }
            if let Some(also) = &also {
                collector.also_collect.clone_from(also);
                progress.forget_unused(collector);
            }
            if let Some(start) = start {
                collector.start = start;
                progress.streams.clear();
            }
            Edited {
                details: json!({"credentialsChanged": new_credentials.is_some(), "position": position}),
                writes_progress: progress.make_due() || start.is_some() || also.is_some(),
            }
        }))
    }

    fn before_run(
        &self,
        progress: &mut Progress,
        body: &[u8],
        now: Timestamp,
    ) -> Result<Edited, Problem> {
        let request: Option<RunRequest> = match body.trim_ascii() {
            [] => None,
            body => uam_http::parse_json(body)?,
        };
        let mut details = Value::Null;
        if let Some(from) = request.and_then(|it| it.from) {
            details = json!({"readAgainFrom": from, "position": progress.position(self)});
            progress.rewind(self, checked_from(from, now)?);
        }
        Ok(Edited {
            writes_progress: progress.make_due() || !details.is_null(),
            details,
        })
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

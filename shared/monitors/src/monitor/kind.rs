//! How a monitor is made and changed.

use async_trait::async_trait;
use jiff::SignedDuration;
use serde_json::{Value, json};
use uam_http::Problem;
use uam_store::{Result, Store, TaskKind};
use uam_tasks::{Common, Edit, Edited, Interval, Kind, Name, Spec, Status};

use super::request::{MonitorChange, NewMonitor, check_channels, checked};
use super::settings::{Monitor, Progress};
use super::status::{MonitorView, status};

#[async_trait]
impl Kind for Monitor {
    const SPEC: Spec = Spec {
        task: TaskKind::Monitor,
        title: "Monitor",
        record: "",
        settings_prefix: "monitor#settings",
        progress_prefix: "monitor#progress",
        history_prefix: "",
        too_many: "too_many_monitors",
        about_create: "Create a monitor\n\nIt sees the events that are committed from now on.",
        about_update: "Change or pause a monitor\n\n\
            An episode that has alerted does not alert again, unless the groups or the kind of rule change. A paused monitor catches up when it is enabled.",
        about_delete: "Delete a monitor, leaving its alerts",
    };
    const RUN_TOGETHER: bool = true;
    const DEFAULT_INTERVAL: Interval = Interval::Minute;

    type Progress = Progress;
    type Record = ();
    type New = NewMonitor;
    type Change = MonitorChange;
    type View = MonitorView;
    type Services = Store;

    uam_tasks::common_fields!();

    fn retry_pauses(_: Interval) -> (SignedDuration, SignedDuration) {
        (SignedDuration::from_secs(5), SignedDuration::from_mins(5))
    }

    fn audit_details(&self, _: &Progress) -> Value {
        let mut details = json!(self.definition);
        details["severity"] = json!(self.severity);
        details["channels"] = json!(self.channels);
        details
    }

    fn record_key((): &()) -> String {
        String::new()
    }

    async fn create(
        store: &Store,
        name: Name<'_, Self>,
        common: Common,
        new: NewMonitor,
    ) -> Result<(Self, Progress), Problem> {
        let monitor = new.into_monitor(common);
        checked(&monitor.definition)?;
        check_channels(store, name.tenant, &monitor.channels).await?;
        let progress = Progress {
            start: store.log(name.tenant).heads().await?,
            failure: None,
        };
        Ok((monitor, progress))
    }

    async fn change(
        &self,
        store: &Store,
        name: Name<'_, Self>,
        change: MonitorChange,
    ) -> Result<Edit<Self>, Problem> {
        let definition = change.definition(&self.definition);
        definition.as_ref().map(checked).transpose()?;
        if let Some(ids) = &change.channels {
            check_channels(store, name.tenant, ids).await?;
        }
        Ok(Box::new(move |monitor, _| {
            if let Some(definition) = &definition {
                monitor.definition = definition.clone();
            }
            change.apply_rest(monitor);
            Edited {
                details: Value::Null,
                writes_progress: false,
            }
        }))
    }

    async fn status(
        self,
        store: &Store,
        tenant: &str,
        progress: Progress,
    ) -> Result<Status<MonitorView>> {
        status(self, store, tenant, &progress).await
    }
}

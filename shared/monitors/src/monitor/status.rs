//! What the API shows of a monitor, beside what it shows of every task.

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use uam_store::log::Position;
use uam_store::{Result, Store};
use uam_tasks::Status;
use utoipa::ToSchema;

use super::settings::{Monitor, Progress};
use crate::channel::ChannelName;
use crate::checkpoint::{Checkpoint, Summary};
use crate::definition::{Rule, Severity};
use crate::engine::Matcher;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct MonitorView {
    q: String,
    group_by: Vec<String>,
    rule: Rule,
    /// The rule in words.
    summary: String,
    severity: Severity,
    channels: Vec<String>,
    /// Events that it has still to read.
    pending_events: u64,
    /// It is reading kept history in silence, and goes on to new events after that.
    learning: bool,
    /// Since it was made, or its `q` or fields were changed.
    matched_events: u64,
    /// The groups that it remembers.
    groups: usize,
    raised_alerts: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_alert_at: Option<Timestamp>,
}

pub(super) async fn status(
    monitor: Monitor,
    store: &Store,
    tenant: &str,
    progress: &Progress,
) -> Result<Status<MonitorView>> {
    let (common, definition, now) = (monitor.common, monitor.definition, store.now());
    let checkpoint = store.get::<Checkpoint>(&Checkpoint::key(tenant)).await?;
    let summary = checkpoint.and_then(|mut it| it.value.monitors.remove(&common.id));
    let summary = summary.unwrap_or_else(|| Summary {
        events: Position::default().events_until(&progress.start),
        is_learning: definition.rule == Rule::FirstSeen {},
        ..Summary::default()
    });
    let events = Position::default().events_until(&store.log(tenant).heads().await?);

    let mut warnings = [summary.tally.warnings(now), definition.notes()].concat();
    let unreadable = Matcher::new(&definition).err();
    warnings.extend(unreadable.map(|cause| format!("it cannot run until it is changed: {cause}")));
    for id in &monitor.channels {
        match ChannelName::new(tenant, id).settings(store).await? {
            None => warnings.push(format!("its channel {id} has been deleted")),
            Some(channel) if !channel.value.common.enabled => {
                warnings.push(format!("its channel {id} is paused"));
            }
            Some(_) => {}
        }
    }
    let behind_since = summary.behind_since.filter(|_| common.enabled);
    let lag = behind_since.map(|since| now.duration_since(since) - common.interval.length());
    Ok(Status {
        lag: lag.unwrap_or_default().max(SignedDuration::ZERO),
        warnings,
        own: MonitorView {
            summary: definition.rule.to_string(),
            q: definition.q,
            group_by: definition.group_by,
            rule: definition.rule,
            severity: monitor.severity,
            channels: monitor.channels,
            pending_events: events.saturating_sub(summary.events),
            learning: summary.is_learning,
            matched_events: summary.tally.matched,
            groups: summary.groups,
            raised_alerts: summary.tally.alerts,
            last_alert_at: summary.tally.last_alert_at,
        },
    })
}

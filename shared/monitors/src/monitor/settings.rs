use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_store::log::Position;
use uam_tasks::{Common, Failure};

use crate::alert::{Alert, AlertStatus};
use crate::definition::{Definition, Severity};
use crate::engine::Finding;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Monitor {
    #[serde(flatten)]
    pub common: Common,
    #[serde(flatten)]
    pub definition: Definition,
    pub severity: Severity,
    pub channels: Vec<String>,
}

/// How far it has come is in the tenant's checkpoint.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Progress {
    /// The end of the log when the monitor was made.
    pub start: Position,
    pub failure: Option<Failure>,
}

impl Monitor {
    /// The alert for what was found under `definition`, which may since have been changed.
    pub fn alert(&self, definition: &Definition, finding: Finding, now: Timestamp) -> Alert {
        let mut alert = Alert {
            id: finding.alert_id,
            monitor_id: self.common.id.clone(),
            monitor_name: self.common.name.clone(),
            severity: self.severity,
            q: definition.q.clone(),
            rule: definition.rule.clone(),
            summary: definition.rule.to_string(),
            group: finding.group,
            status: AlertStatus::Open,
            raised_at: now,
            count: 0,
            first_at: now,
            last_at: now,
            event_ids: Vec::new(),
            events_url: String::new(),
            about_alert: finding.episode.is_about_alert,
            acknowledged_by: None,
            acknowledged_at: None,
        };
        alert.cover(&finding.episode);
        alert
    }
}

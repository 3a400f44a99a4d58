//! An alert as it is stored, shown and sent.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uam_model::Event;
use uam_model::facet::{Facet, may_be_truncated};
use uam_store::table::{Condition, Key, Write};
use uam_store::{Author, Change, Result, Store};
use url::form_urlencoded::Serializer;
use utoipa::ToSchema;

use crate::definition::{Rule, Severity};
use crate::engine::{Episode, hidden_types};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Alert {
    /// Also the id of its `ServiceAlertRaised` event, and of the message that tells of it alone.
    pub id: String,
    pub monitor_id: String,
    /// This and the next three are the monitor's when it raised the alert.
    pub monitor_name: Option<String>,
    pub severity: Severity,
    pub q: String,
    pub rule: Rule,
    /// The rule in words.
    pub summary: String,
    /// The value of each name in `groupBy`: null for events that have none.
    pub group: BTreeMap<String, Option<String>>,
    pub status: AlertStatus,
    #[schema(value_type = String, format = DateTime)]
    pub raised_at: Timestamp,
    /// The events of its episode so far.
    pub count: u64,
    /// The time of the first of them. For a silence, when it began.
    #[schema(value_type = String, format = DateTime)]
    pub first_at: Timestamp,
    #[schema(value_type = String, format = DateTime)]
    pub last_at: Timestamp,
    /// The one that set it off, and up to 9 that joined it.
    pub event_ids: Vec<String>,
    /// The search that finds them, as a path with its parameters.
    pub events_url: String,
    /// It was set off by another alert, so it sets off none itself.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub about_alert: bool,
    pub acknowledged_by: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub acknowledged_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum AlertStatus {
    Open,
    Acknowledged,
}

/// An id for an alert or a summary. Ids sort by `now`, and then by `number`.
pub fn new_id(now: Timestamp, number: usize) -> String {
    let random = uam_store::random_hex(4);
    format!("{:012x}{number:04x}{random}", now.as_millisecond())
}

/// Whether a caller's text can be such an id, and so be made a key.
pub(crate) fn is_id(text: &str) -> bool {
    text.len() == 24 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

impl Alert {
    pub fn key(tenant: &str, id: &str) -> Key {
        Key::new(format!("alert#{tenant}"), id)
    }

    /// It is kept as long as its event.
    pub fn write(&self, store: &Store, tenant: &str, condition: Condition) -> Result<Write> {
        let write = Write::document(Self::key(tenant, &self.id), self, condition)?;
        Ok(write.expiring(self.raised_at + store.retention()))
    }

    /// Always the same, so the log stores it once.
    pub fn raised_event(&self, tenant: &str) -> Result<Event> {
        let id = format!("monitor:{}", self.monitor_id);
        let author = Author::service(tenant, id, self.title().to_owned());
        let change = self.change("ServiceAlertRaised", "CREATE", json!(self));
        change.event(&author, &self.id, self.raised_at)
    }

    pub(super) fn change(
        &self,
        name: &str,
        action: &'static str,
        details: serde_json::Value,
    ) -> Change {
        Change {
            event_type: name.to_owned(),
            action,
            target_type: "ALERT".to_owned(),
            target_id: self.id.clone(),
            details,
        }
    }

    pub fn title(&self) -> &str {
        self.monitor_name.as_deref().unwrap_or("Unnamed monitor")
    }

    /// Takes on the episode as it now is.
    pub fn cover(&mut self, episode: &Episode) {
        let time = |micros| Timestamp::from_microsecond(micros).unwrap_or_default();
        (self.first_at, self.last_at) = (time(episode.first), time(episode.last));
        self.count = episode.count;
        self.event_ids = episode.event_ids.iter().map(|id| id.to_string()).collect();
        self.events_url = format!("/v1/events?{}", self.search());
    }

    /// A facet is an exact filter. For any other field, search can only look for its words.
    fn search(&self) -> String {
        let (mut parameters, mut q) = (Serializer::new(String::new()), self.q.trim().to_owned());
        for (name, value) in &self.group {
            let mut facets = Facet::ALL.map(Facet::name).into_iter();
            let facet = facets.find(|it| it.eq_ignore_ascii_case(name));
            let term = match (facet, value) {
                (Some(facet), Some(value)) => {
                    parameters.append_pair(facet, value);
                    continue;
                }
                (None, Some(value)) => {
                    let quoted = value.replace('\\', r"\\").replace('"', r#"\""#);
                    let more = if may_be_truncated(value) { "*" } else { "" };
                    format!("{name}:\"{quoted}\"{more}")
                }
                (_, None) => format!("NOT {name}:*"),
            };
            let narrower = match q.as_str() {
                "" => term,
                q => format!("({q}) {term}"),
            };
            if uam_query::parse(&narrower).is_ok() {
                q = narrower;
            }
        }
        if !q.is_empty() {
            parameters.append_pair("q", &q);
        }
        if !self.rule.is_silence() {
            let end = self.last_at.checked_add(Duration::from_micros(1));
            parameters.append_pair("from", &self.first_at.to_string());
            parameters.append_pair("to", &end.unwrap_or(self.last_at).to_string());
        }
        for hidden in uam_query::parse(&self.q).iter().flat_map(hidden_types) {
            parameters.append_pair("excludeEventType", hidden);
        }
        parameters.finish()
    }
}

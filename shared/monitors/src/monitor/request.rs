//! The bodies that make and change a monitor.

use serde::Deserialize;
use uam_http::Problem;
use uam_store::Store;
use uam_tasks::{Common, Interval};
use utoipa::ToSchema;

use super::settings::Monitor;
use crate::channel::ChannelName;
use crate::definition::{Definition, Rule, Severity};
use crate::engine::Matcher;

const MAX_CHANNELS: usize = 10;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct NewMonitor {
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// A query in the search language. Without one, every event.
    q: Option<String>,
    /// Up to 4 facets or fields. Each combination of their values is counted apart.
    group_by: Option<Vec<String>>,
    rule: Rule,
    /// `medium` unless told.
    severity: Option<Severity>,
    /// The ids of up to 10 channels.
    channels: Option<Vec<String>>,
    /// It runs at least this often: `EVERY_MINUTE` unless told.
    pub interval: Option<Interval>,
    /// True unless told.
    pub enabled: Option<bool>,
}

/// What is left out stays as it is.
#[derive(Clone, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct MonitorChange {
    #[schema(max_length = 200)]
    pub name: Option<String>,
    q: Option<String>,
    group_by: Option<Vec<String>>,
    rule: Option<Rule>,
    severity: Option<Severity>,
    pub channels: Option<Vec<String>>,
    pub interval: Option<Interval>,
    pub enabled: Option<bool>,
}

impl NewMonitor {
    pub(super) fn into_monitor(self, common: Common) -> Monitor {
        Monitor {
            common,
            definition: Definition {
                q: self.q.unwrap_or_default(),
                group_by: self.group_by.unwrap_or_default(),
                rule: self.rule,
            },
            severity: self.severity.unwrap_or(Severity::Medium),
            channels: self.channels.unwrap_or_default(),
        }
    }
}

impl MonitorChange {
    /// The parts of a definition are checked together, so a change to any of them replaces all.
    pub(super) fn definition(&self, old: &Definition) -> Option<Definition> {
        let is_changed = self.q.is_some() || self.group_by.is_some() || self.rule.is_some();
        // Another order gives the same groups, which must keep their episodes.
        let is_same = |new: &[String]| {
            let has = |name: &String| new.iter().any(|it| it.eq_ignore_ascii_case(name));
            new.len() == old.group_by.len() && old.group_by.iter().all(has)
        };
        let group_by = self.group_by.as_ref().filter(|new| !is_same(new));
        is_changed.then(|| Definition {
            q: self.q.as_ref().unwrap_or(&old.q).clone(),
            group_by: group_by.unwrap_or(&old.group_by).clone(),
            rule: self.rule.as_ref().unwrap_or(&old.rule).clone(),
        })
    }

    pub(super) fn apply_rest(&self, monitor: &mut Monitor) {
        monitor.severity = self.severity.unwrap_or(monitor.severity);
        if let Some(channels) = &self.channels {
            monitor.channels.clone_from(channels);
        }
    }
}

pub(super) fn checked(definition: &Definition) -> Result<Matcher, Problem> {
    let code = match uam_query::parse(&definition.q) {
        Ok(_) => "invalid_request",
        Err(_) => "invalid_query",
    };
    Matcher::new(definition).map_err(|detail| Problem::invalid(code, detail))
}

pub(super) async fn check_channels(
    store: &Store,
    tenant: &str,
    ids: &[String],
) -> Result<(), Problem> {
    let invalid = |detail| Err(Problem::invalid("invalid_request", detail));
    if ids.len() > MAX_CHANNELS {
        return invalid(format!("`channels` holds at most {MAX_CHANNELS} ids"));
    }
    let channels = ChannelName::all(store, tenant).await?;
    for (place, id) in ids.iter().enumerate() {
        // It is not quoted: it may be a channel's URL, by mistake.
        if !channels.iter().any(|channel| channel.common.id == *id) {
            return invalid(format!("`channels[{place}]` is not the id of a channel"));
        }
        if ids[..place].contains(id) {
            return invalid(format!("`channels` holds {id} twice"));
        }
    }
    Ok(())
}

//! A run, gathered from events that come in any order and any number of times.
//!
//! Its query is given as soon as it has ended, and under the same identity from then on, so the log
//! stores it once. A stored event never changes, so a later event that tells who ran it, that it
//! failed, or of more data gives the whole query again under a new identity.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::event::RunEvent;
use super::facts::Facts;
use crate::databricks::fields::{set_account, set_error};
use crate::name::Technology::Databricks;
use crate::outcome::{Ignored, quoted};
use crate::query::Query;
use crate::reading::Reading;

/// The most that [`Run::fitted`] takes as JSON.
pub const MAX_RUN_BYTES: usize = 64 * 1024;

/// How many identities and digests a run remembers.
const REMEMBERED: usize = 32;

/// All that is known of a run. It is stored, so its fields keep their names.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Run {
    facts: Facts,
    /// Of its latest events. Once facts are cut, a repeat would seem to add again.
    digests: Vec<String>,
    /// Those that its query was given under, in hex, the current one last.
    identities: Vec<String>,
    /// The user in the current one, who may be a parent's.
    given_user: Option<String>,
    /// The current one was caused by an event that ends nothing, whose repeat must give it again.
    is_given_late: bool,
    /// Its id as the event that first ended it spelled it. An event's id is part of its identity.
    #[serde(skip_serializing_if = "Option::is_none")]
    spelling: Option<String>,
}

impl Run {
    pub fn parent(&self) -> Option<&str> {
        self.facts.parent.as_deref()
    }

    /// Whether it has ended with a gap that a START still on its way would fill.
    pub fn awaits_start(&self, ancestors: &[&Self]) -> bool {
        let is_whole = self.user(ancestors).is_some() && self.facts.datasets.has_inputs();
        self.facts.end.is_some() && self.facts.start.is_none() && !is_whole
    }

    /// Whether its query has been given before.
    pub fn is_given(&self) -> bool {
        !self.identities.is_empty()
    }

    /// Adds the facts of `events`, and gives nothing.
    pub fn learn(&mut self, events: &[RunEvent]) {
        for event in events {
            self.facts.absorb(&event.facts);
        }
    }

    /// Adds `events`. Unless it gives a reason to ignore them, the log must hold [`Self::reading`]
    /// before they are acknowledged. `ancestors` starts with the parent.
    pub fn advance(&mut self, events: &[RunEvent], ancestors: &[&Self]) -> Result<(), Ignored> {
        let mut events: Vec<&RunEvent> = events.iter().collect();
        events.sort_by_key(|it| (it.facts.end, it.facts.start.is_none(), &it.digest));
        let mut news = Vec::new();
        for event in &events {
            let has_more = self.facts.absorb(&event.facts);
            if !self.digests.contains(&event.digest) {
                remember(&mut self.digests, event.digest.clone());
                if has_more || self.is_given() && self.user_key(ancestors) != self.given_user {
                    news.push(*event);
                }
            }
        }
        if self.facts.end.is_none() {
            return Err(Ignored::NotFinished);
        }
        let is_empty = self.facts.datasets.is_empty() && self.facts.texts.is_empty();
        if is_empty && self.facts.failure.is_none() && self.lender(ancestors).is_none() {
            return Err(Ignored::NotAQuery);
        }
        if !self.is_given() || !news.is_empty() {
            let causes = if self.is_given() { &news } else { &events };
            let identity = self.next_identity(causes);
            if !self.is_given() {
                let mut ends = causes.iter().filter_map(|it| it.alone.as_ref());
                let end = ends.find(|it| hex::encode(it.identity) == identity);
                self.spelling = end.and_then(|it| it.spelling.clone());
            }
            remember(&mut self.identities, identity);
            self.given_user = self.user_key(ancestors);
            self.is_given_late = !causes.iter().any(|event| event.is_end());
        }
        match self.is_given_late || events.iter().any(|event| event.is_end()) {
            true => Ok(()),
            false => Err(Ignored::NotFinished),
        }
    }

    /// Its query. As for [`crate::read`], call this on the parser's stack.
    pub fn reading(&self, id: &str, ancestors: &[&Self]) -> Reading {
        let mut reading = self.query(Some(id), ancestors);
        if let Reading::Query(query) = &mut reading {
            crate::infer::infer(query);
        }
        reading
    }

    /// The run as it can be stored.
    #[must_use]
    pub fn fitted(mut self) -> Self {
        let mut bytes = MAX_RUN_BYTES / 2;
        while self.bytes() > MAX_RUN_BYTES && bytes > 0 {
            self.facts.cut(bytes);
            bytes /= 2;
        }
        self
    }

    /// Its size as JSON.
    pub fn bytes(&self) -> usize {
        serde_json::to_vec(self).map_or(0, |json| json.len())
    }

    fn next_identity(&self, causes: &[&RunEvent]) -> String {
        let ends = causes
            .iter()
            .filter_map(|it| Some((it.alone.as_ref()?, it.facts.severity())));
        // Of equals, the earliest.
        let end = ends
            .rev()
            .max_by_key(|(alone, severity)| (*severity, alone.was_stored));
        let identity = end.map(|(alone, _)| hex::encode(alone.identity));
        identity
            .filter(|it| !self.identities.contains(it))
            .unwrap_or_else(|| {
                let digests = causes.iter().map(|event| &event.digest);
                let hash = digests
                    .chain(self.identities.last())
                    .fold(Sha256::new(), Sha256::chain_update);
                hex::encode(hash.finalize())
            })
    }

    /// The nearest session's user, or else the nearest process's, and the run that names them.
    fn user<'a>(&'a self, ancestors: &[&'a Self]) -> Option<(&'a String, &'a Facts)> {
        let family = || {
            std::iter::once(self)
                .chain(ancestors.iter().copied())
                .map(|run| &run.facts)
        };
        let mut sessions = family().filter_map(|facts| Some((facts.users.first()?, facts)));
        let mut processes =
            family().filter_map(|facts| Some((facts.process_user.as_ref()?, facts)));
        sessions.next().or_else(|| processes.next())
    }

    fn user_key(&self, ancestors: &[&Self]) -> Option<String> {
        let (user, _) = self.user(ancestors)?;
        Some(hex::encode(&Sha256::digest(user)[..12]))
    }

    /// The nearest ancestor that names inputs, if this run has nothing to tell its own from.
    fn lender<'a>(&self, ancestors: &[&'a Self]) -> Option<&'a Facts> {
        let has_own = self.facts.datasets.has_inputs() || !self.facts.texts.is_empty();
        let mut inherited = ancestors.iter().map(|run| &run.facts);
        inherited.find(|facts| !has_own && facts.datasets.has_inputs())
    }

    pub(crate) fn query(&self, id: Option<&str>, ancestors: &[&Self]) -> Reading {
        let facts = &self.facts;
        let Some(end) = facts.end else {
            return Reading::Ignored(Ignored::NotFinished);
        };
        let start = facts.start.filter(|start| *start <= end);
        let mut query = Query::new(Databricks, start.unwrap_or(end), facts.status());
        query.id = self.spelling.as_deref().or(id).map(str::to_owned);
        let identity = self.identities.last().and_then(|it| hex::decode(it).ok());
        query.identity = identity.and_then(|bytes| bytes.try_into().ok());
        query.text = (!facts.texts.is_empty()).then(|| facts.texts.join("\n;\n"));
        (query.details.start, query.details.end) = (start, Some(end));
        query.details.warnings.clone_from(&facts.warnings);
        query.details.address.clone_from(&facts.address);
        set_error(&mut query, facts.failure.clone());
        self.add_user(ancestors, &mut query);
        self.add_data(ancestors, &mut query);
        query.describe("service", Some("SPARK"));
        // A parent shares its cluster with its children, but not its job.
        let inherited = ancestors.iter().rev().flat_map(|run| &run.facts.context);
        let inherited =
            inherited.filter(|(key, _)| key.starts_with("cluster") || *key == "workspaceId");
        for (key, value) in inherited.chain(&facts.context) {
            query.describe(key, Some(value.clone()));
        }
        if self.awaits_start(ancestors) {
            query.mark_incomplete(
                "the run's START had not arrived, and may name its user or more data",
            );
        }
        if facts.is_cut {
            query.details.is_truncated = true;
            query.mark_incomplete("the run's earlier events were too large to keep whole");
        }
        if self.identities.len() > 1 {
            query
                .warn("more of this run arrived late: this replaces any earlier event with its id");
        }
        query.into()
    }

    fn add_user(&self, ancestors: &[&Self], query: &mut Query) {
        let (user, holder) = self.user(ancestors).unzip();
        let holder = holder.unwrap_or(&self.facts);
        set_account(query, user.cloned(), holder.user_id.clone());
        if query.user.is_none() {
            query.warn("no event of the run or its parents had named a user");
        } else if !std::ptr::eq(holder, &self.facts) {
            query.warn("the run names no user of its own, so this is its parent's");
        }
        for other in self.facts.users.iter().skip(1) {
            query.warn(format!("the run also names the user {}", quoted(other)));
        }
    }

    fn add_data(&self, ancestors: &[&Self], query: &mut Query) {
        let datasets = &self.facts.datasets;
        datasets.objects(true).for_each(|object| query.add(object));
        query.describe("rowsProduced", datasets.rows_written());
        query.describe("rowsWritten", datasets.rows_written());
        if let Some(lender) = self.lender(ancestors) {
            for mut object in lender.datasets.inputs() {
                object.is_inferred = true;
                query.add(object);
            }
            query.mark_incomplete("the run names no inputs of its own, so these are its parent's");
        }
    }
}

fn remember(list: &mut Vec<String>, item: String) {
    if list.len() == REMEMBERED {
        list.remove(0);
    }
    list.push(item);
}

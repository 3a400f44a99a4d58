//! A query as its platform reported it, in one form for all platforms.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use crate::message::Refusal;
use crate::name::{MAX_NAME_BYTES, Technology};
use crate::naming::Names;
use crate::object::{self, Object, Objects};
use crate::outcome::quoted;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Success,
    Failure,
    Unauthorized,
}

/// A row filter or column mask that the platform says it evaluated.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct AppliedPolicy {
    pub object: Option<String>,
    pub column: Option<String>,
    pub kind: Option<String>,
    pub id: Option<String>,
    pub name: Option<String>,
    pub expression: Option<String>,
}

/// More would not fit in an event.
const MAX_POLICIES: usize = 10_000;
/// Bounds the memory of one record. An object counts as three columns.
const MAX_LISTED: usize = 500_000;

pub(crate) const MASKING: &str = "MASKING";
pub(crate) const ROW_RESTRICTION: &str = "ROW_RESTRICTION";

/// A finished query or a refusal, not yet enriched.
#[derive(Debug, Clone)]
pub struct Query {
    pub(crate) technology: Technology,
    pub(crate) time: Timestamp,
    pub(crate) status: Status,
    pub(crate) id: Option<String>,
    pub(crate) user: Option<String>,
    pub(crate) text: Option<String>,
    pub(crate) inference: Inference,
    pub(crate) objects: Objects,
    pub(crate) details: Details,
    /// The digest of other facts than its own, by which it may already be stored.
    pub(crate) identity: Option<[u8; 32]>,
}

/// What the text and the error message tell before the registry is read.
#[derive(Debug, Clone)]
pub(crate) struct Inference {
    pub access: uam_sql::Access,
    pub names: Names,
    pub refusal: Option<Refusal>,
}

/// Makes the record a sign-in or a sign-out, which has a query's user, time and outcome.
#[derive(Debug, Clone, Default)]
pub(crate) struct SignIn {
    pub is_sign_out: bool,
    pub first_factor: Option<String>,
    pub second_factor: Option<String>,
}

/// What is reported about a query but is no part of its identity.
#[derive(Debug, Clone, Default)]
pub(crate) struct Details {
    pub sign_in: Option<SignIn>,
    /// Who acted, where the record's user did not or is missing.
    pub actor: Option<String>,
    pub impersonated_by: Option<String>,
    /// Who else took part, by acting as the user or by lending their privileges.
    pub other_users: Vec<String>,
    pub statement_type: Option<String>,
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    pub seconds: Option<f64>,
    pub reason: Option<String>,
    pub error_code: Option<String>,
    pub session_id: Option<String>,
    pub request_id: Option<String>,
    pub address: Option<String>,
    pub user_agent: Option<String>,
    pub context: Map<String, Value>,
    pub policies: BTreeSet<AppliedPolicy>,
    pub groups: Vec<String>,
    pub roles: Vec<String>,
    pub warnings: Vec<String>,
    /// The session's database and schema, in stored form, which complete a short name.
    pub database: Option<String>,
    pub schema: Option<String>,
    /// Reported objects and columns that have never been part of the identity.
    pub further_objects: Vec<Object>,
    /// The platform gave its own list of all that was read.
    pub reads_are_listed: bool,
    pub text_is_cut: bool,
    /// The platform left out some of the objects.
    pub objects_are_partial: bool,
    pub is_truncated: bool,
    pub is_incomplete: bool,
    /// Counts towards [`MAX_LISTED`].
    pub listed: usize,
}

impl Query {
    pub(crate) fn new(technology: Technology, time: Timestamp, status: Status) -> Self {
        Self {
            technology,
            time,
            status,
            id: None,
            user: None,
            text: None,
            inference: Inference {
                access: uam_sql::Access::default(),
                names: Names::none(technology),
                refusal: None,
            },
            objects: Objects::new(),
            details: Details::default(),
            identity: None,
        }
    }

    pub fn technology(&self) -> Technology {
        self.technology
    }

    pub(crate) fn add(&mut self, object: Object) {
        self.details.listed += 3 + object.columns.len();
        if self.details.listed > MAX_LISTED {
            (self.details.is_truncated, self.details.objects_are_partial) = (true, true);
            return self.warn("the record lists more objects and columns than are read");
        }
        object::add(&mut self.objects, self.technology, object.with_uses());
    }

    /// The platform's name for whoever acted.
    pub(crate) fn actor_name(&self) -> Option<&String> {
        self.details.actor.as_ref().or(self.user.as_ref())
    }

    /// An export pads names. Trino's events are no export, and there " ada" is not "ada".
    pub(crate) fn check_padding(&mut self) {
        let Some(name) = self.actor_name().filter(|it| it.trim() != *it) else {
            return;
        };
        let warning = format!("the user's name {} has spaces around it", quoted(name));
        if self.technology != Technology::StarburstTrino && !name.trim().is_empty() {
            self.details.actor = Some(name.trim().to_owned());
        }
        self.warn(warning);
    }

    pub(crate) fn mark_text_cut(&mut self) {
        (self.details.is_truncated, self.details.text_is_cut) = (true, true);
        self.warn("the query text arrived cut short");
    }

    /// Records a policy on an object, or on one of its columns.
    pub(crate) fn apply(
        &mut self,
        object: Option<&str>,
        column: Option<&str>,
        mut policy: AppliedPolicy,
    ) {
        if self.details.policies.len() == MAX_POLICIES {
            self.details.is_truncated = true;
            return;
        }
        let bounded = |name: &str| name[..name.floor_char_boundary(MAX_NAME_BYTES)].to_owned();
        (policy.object, policy.column) = (object.map(bounded), column.map(bounded));
        self.details.policies.insert(policy);
    }

    /// Sets a field of `technologyContext`, if it is known.
    pub(crate) fn describe(&mut self, key: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            self.details.context.insert(key.to_owned(), value.into());
        }
    }

    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.details.warnings.contains(&warning) {
            self.details.warnings.push(warning);
        }
    }

    pub(crate) fn mark_incomplete(&mut self, reason: impl Into<String>) {
        self.details.is_incomplete = true;
        self.warn(reason);
    }

    pub(crate) fn identity(&self) -> [u8; 32] {
        self.identity
            .unwrap_or_else(|| Sha256::digest(self.facts()).into())
    }

    /// What makes this query the same query when it is sent again. Stored markers depend on these
    /// bytes, so they can never change, and nothing inferred or classified here may enter them.
    fn facts(&self) -> String {
        let reported = self.objects.iter().filter(|(_, it)| !it.is_inferred);
        let objects: Vec<(&String, Vec<&String>)> = reported
            .map(|(key, object)| {
                let columns = object.columns.iter().filter(|(_, it)| !it.is_inferred);
                (key, columns.map(|(name, _)| name).collect())
            })
            .collect();
        // Exports of one record differ in precision. Only without an id is all of it needed.
        let time = match self.id {
            Some(_) => self.time.as_second(),
            None => self.time.as_microsecond(),
        };
        let succeeded = self.status == Status::Success;
        let (technology, id, user, text) = (self.technology, &self.id, &self.user, &self.text);
        let facts = (technology, id, user, time, text, succeeded, objects);
        serde_json::to_string(&facts).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_past_the_limit_are_left_out_and_marked() {
        let technology = Technology::Snowflake;
        let mut query = Query::new(technology, Timestamp::UNIX_EPOCH, Status::Success);
        query.details.listed = MAX_LISTED - 3;
        query.add(Object::named(technology, "D.S.LAST"));
        assert!(!query.details.is_truncated);
        query.add(Object::named(technology, "D.S.PAST"));
        assert_eq!(query.objects.len(), 1);
        assert!(query.details.is_truncated && query.details.warnings.len() == 1);
    }
}

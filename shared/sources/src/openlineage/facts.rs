//! What one or more events say of their run.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::datasets::Datasets;
use crate::databricks::failure_kind;
use crate::query::Status;

/// The most users, texts or warnings of one run.
const MAX_VARIANTS: usize = 100;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Facts {
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    /// The message of a FAIL or an ABORT, or else that word.
    pub failure: Option<String>,
    pub parent: Option<String>,
    /// Of the session. Only a faulty sender names several.
    pub users: Vec<String>,
    /// Of the Spark process, which many people may share.
    pub process_user: Option<String>,
    pub user_id: Option<String>,
    pub address: Option<String>,
    pub texts: Vec<String>,
    pub context: BTreeMap<String, String>,
    pub datasets: Datasets,
    pub warnings: Vec<String>,
    /// Something was dropped for its size.
    pub is_cut: bool,
}

impl Facts {
    pub fn status(&self) -> Status {
        match &self.failure {
            Some(message) => failure_kind(Some(message)),
            None => Status::Success,
        }
    }

    /// A refusal outweighs another failure, one with a message one without, and any a success.
    pub fn severity(&self) -> (bool, bool, bool) {
        let message = self.failure.as_deref();
        let is_bare = matches!(message, None | Some("FAIL" | "ABORT"));
        (
            self.status() == Status::Unauthorized,
            !is_bare,
            message.is_some(),
        )
    }

    /// True if `other` changed the outcome, or added a text, an object, a column or a second user.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let before = (self.status(), self.texts.len(), self.users.len().max(1));
        self.start = self.start.into_iter().chain(other.start).min();
        self.end = self.end.max(other.end);
        if other.severity() > self.severity() {
            self.failure.clone_from(&other.failure);
        }
        for (known, other) in [
            (&mut self.parent, &other.parent),
            (&mut self.process_user, &other.process_user),
            (&mut self.user_id, &other.user_id),
            (&mut self.address, &other.address),
        ] {
            *known = known.take().or_else(|| other.clone());
        }
        // A text that was kept only in part gives way to the whole.
        for text in self.texts.iter_mut().filter(|_| self.is_cut) {
            if let Some(whole) = other.texts.iter().find(|it| it.starts_with(&**text)) {
                text.clone_from(whole);
            }
        }
        for (known, other) in [
            (&mut self.users, &other.users),
            (&mut self.texts, &other.texts),
            (&mut self.warnings, &other.warnings),
        ] {
            for text in other {
                match known.contains(text) {
                    true => {}
                    false if known.len() < MAX_VARIANTS => known.push(text.clone()),
                    false => self.is_cut = true,
                }
            }
        }
        for (key, value) in &other.context {
            let entry = self.context.entry(key.clone());
            entry.or_insert_with(|| value.clone());
        }
        let has_more_data = self.datasets.absorb(&other.datasets);
        has_more_data || before != (self.status(), self.texts.len(), self.users.len().max(1))
    }

    /// Brings the texts and the datasets down to about `bytes` each, and the rest to less.
    pub fn cut(&mut self, bytes: usize) {
        let shorten = |text: &mut String, most| text.truncate(text.floor_char_boundary(most));
        self.is_cut = true;
        self.datasets.cut(bytes);
        let share = bytes / self.texts.len().max(1);
        self.texts.iter_mut().for_each(|text| shorten(text, share));
        self.texts.retain(|text| !text.is_empty());
        let status = self.status();
        self.failure
            .iter_mut()
            .for_each(|text| shorten(text, bytes / 8));
        if self.status() != status {
            let is_refusal = status == Status::Unauthorized;
            self.failure = Some(
                if is_refusal {
                    "PERMISSION_DENIED"
                } else {
                    "FAIL"
                }
                .to_owned(),
            );
        }
        self.users.truncate(2);
        self.warnings.truncate(2);
        let lists = self.users.iter_mut().chain(&mut self.warnings);
        let singles = [
            &mut self.parent,
            &mut self.process_user,
            &mut self.user_id,
            &mut self.address,
        ];
        let short = lists
            .chain(singles.into_iter().flatten())
            .chain(self.context.values_mut());
        short.for_each(|text| shorten(text, 256));
    }
}

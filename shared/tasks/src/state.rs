//! One task as it was read: what a run starts from, and how it ends.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use uam_backoff::Backoff;
use uam_store::table::{Condition, Key, Write};
use uam_store::{Author, Change, Next, Result, Store, StoreError, Stored};

use crate::common::Failure;
use crate::kind::{Kind, Name};

pub struct State<'a, K: Kind> {
    pub name: Name<'a, K>,
    pub settings: K,
    /// Holds while the stored settings are these.
    pub settings_unchanged: Condition,
    pub progress: Stored<K::Progress>,
}

impl<'a, K: Kind> State<'a, K> {
    pub async fn load(store: &Store, name: Name<'a, K>) -> Result<Option<Self>> {
        let mut backoff = Backoff::within(Duration::from_secs(8));
        loop {
            // The progress first: a change that writes both is then either seen, or fails the next save.
            let progress = store.get(&name.progress_key()).await?;
            let Some(settings) = name.settings(store).await? else {
                return Ok(None);
            };
            if let Some(progress) = progress {
                return Ok(Some(Self {
                    name,
                    settings_unchanged: settings.unchanged(),
                    settings: settings.value,
                    progress,
                }));
            }
            // They are made and deleted together, but a read can see half of a commit.
            if !backoff.wait().await {
                let Key { partition, sort } = name.progress_key();
                return Err(StoreError::Broken(format!(
                    "item {partition} {sort} is lost"
                )));
            }
        }
    }

    /// True once the task has been changed, paused or deleted.
    pub async fn is_outdated(&self, store: &Store) -> Result<bool> {
        let stored = self.name.settings(store).await?;
        Ok(stored.is_none_or(|stored| stored.unchanged() != self.settings_unchanged))
    }

    /// Notes in the progress that this run has failed, or with None that it has not.
    pub fn set_failure(&mut self, at: Timestamp, message: Option<String>, halted: bool) {
        let failure = K::failure(&mut self.progress.value);
        let count = failure.as_ref().map_or(0, |it| it.count).saturating_add(1);
        *failure = message.map(|message| Failure {
            at,
            message,
            count,
            halted,
        });
    }

    /// After a pause that grows with each failure in a row, or else on the clock.
    pub fn next_run(&mut self, now: Timestamp) -> Next {
        let interval = self.settings.common().interval;
        let Some(failure) = K::failure(&mut self.progress.value) else {
            return Next::on_the_clock(&self.name.task(), now, interval.length());
        };
        let failures = failure.count;
        Next::At(now + self.pause_after(failures))
    }

    /// The pause after so many failures in a row.
    pub fn pause_after(&self, failures: u32) -> SignedDuration {
        let (first, longest) = K::retry_pauses(self.settings.common().interval);
        longest.min(first * (1 << failures.saturating_sub(1).min(16)))
    }

    /// Commits `writes` with their audit event. `verb` is such as `Updated`, `action` such as `UPDATE`.
    pub async fn commit_audited(
        &self,
        store: &Store,
        author: &Author,
        (verb, action): (&str, &'static str),
        details: Value,
        writes: &[Write],
    ) -> Result<()> {
        let change = audit(
            &self.settings,
            &self.progress.value,
            (verb, action),
            details,
        );
        store.commit_audited(author, change, writes).await
    }
}

/// The task as it then is, and `more`.
pub(crate) fn audit<K: Kind>(
    settings: &K,
    progress: &K::Progress,
    (verb, action): (&str, &'static str),
    more: Value,
) -> Change {
    let common = settings.common();
    let mut details =
        json!({"name": common.name, "enabled": common.enabled, "interval": common.interval});
    for part in [settings.audit_details(progress), more] {
        for (key, value) in part.as_object().into_iter().flatten() {
            details[key] = value.clone();
        }
    }
    Change {
        event_type: format!("{}{verb}", K::SPEC.title),
        action,
        target_type: K::SPEC.title.to_uppercase(),
        target_id: common.id.clone(),
        details,
    }
}

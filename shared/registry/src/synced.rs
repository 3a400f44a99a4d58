//! The reports of platforms: how they join what people entered, and how they are changed.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp};
use uam_native::{DataSource, TagRule, User};
use uam_store::Stored;
use uam_store::table::{Condition, Key, Write};

use crate::layout::{Document, Entry, Report};
use crate::{Registry, Result};

/// Where the tables of a loaded `information_schema` query are from.
pub(crate) const FILE: &str = "file";

/// Queries are read hours after they ran, and again after a day. So what was dropped goes on
/// enriching them for this long, though it is no longer listed.
const KEPT_AFTER_DROP: SignedDuration = SignedDuration::from_hours(48);

impl Report {
    pub fn is_listed(&self) -> bool {
        self.dropped_at.is_none()
    }

    pub fn enriches(&self, now: Timestamp) -> bool {
        self.dropped_at.is_none_or(|at| now < at + KEPT_AFTER_DROP)
    }
}

/// The entry as it is shown, and as it enriches events.
pub(crate) fn merged(
    entered: Option<Entry>,
    reports: Vec<Report>,
    rules: &[TagRule],
) -> Option<Entry> {
    let (mut sources, mut users) = (Vec::new(), Vec::new());
    for report in reports {
        match report.entry.into_entry() {
            Some(Entry::DataSource(source)) => sources.push((report.from, source)),
            Some(Entry::User(user)) => users.push((report.from, user)),
            None => {}
        }
    }
    match entered {
        Some(Entry::User(user)) => User::merged(Some(user), users).map(Entry::User),
        None if sources.is_empty() => User::merged(None, users).map(Entry::User),
        Some(Entry::DataSource(source)) => {
            DataSource::merged(Some(source), sources, rules).map(Entry::DataSource)
        }
        None => DataSource::merged(None, sources, rules).map(Entry::DataSource),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Created,
    Updated,
    Unchanged,
}

/// Some documents of reports, as they were read and as they are to be.
pub(crate) struct Reports {
    stored: HashMap<Key, Stored<Document>>,
    changed: HashMap<Key, Vec<Report>>,
    now: Timestamp,
}

impl Reports {
    pub async fn read(registry: &Registry<'_>, keys: &[Key]) -> Result<Self> {
        let stored = registry.store.get_many(keys).await?.into_iter();
        Ok(Self {
            stored: stored.map(|it| (it.key.clone(), it)).collect(),
            changed: HashMap::new(),
            now: registry.store.now(),
        })
    }

    pub fn at(&self, key: &Key) -> &[Report] {
        match (self.changed.get(key), self.stored.get(key)) {
            (Some(reports), _) => reports,
            (
                None,
                Some(Stored {
                    value: Document::Synced(reports),
                    ..
                }),
            ) => reports,
            _ => &[],
        }
    }

    pub fn listed(&self, key: &Key) -> impl Iterator<Item = Report> {
        self.at(key).iter().filter(|it| it.is_listed()).cloned()
    }

    pub fn find(&self, key: &Key, from: &str, place: &str) -> Option<&Report> {
        let mut reports = self.at(key).iter();
        reports.find(|it| it.from == from && it.place == place)
    }

    /// Adds the report, or replaces the earlier one from the same place.
    pub fn put(&mut self, key: &Key, report: Report) -> Effect {
        let effect = match self.find(key, &report.from, &report.place) {
            Some(earlier) if *earlier == report => return Effect::Unchanged,
            Some(earlier) if earlier.is_listed() => Effect::Updated,
            _ => Effect::Created,
        };
        let is_other = |it: &&Report| (&it.from, &it.place) != (&report.from, &report.place);
        let others = self.at(key).iter().filter(is_other);
        let mut reports: Vec<_> = others.filter(|it| it.enriches(self.now)).cloned().collect();
        reports.push(report);
        reports.sort_by(|a, b| (&a.from, &a.place).cmp(&(&b.from, &b.place)));
        self.changed.insert(key.clone(), reports);
        effect
    }

    /// The write for a document that has changed, once.
    pub fn take_write(&mut self, key: &Key) -> Result<Option<Write>> {
        let Some(reports) = self.changed.remove(key) else {
            return Ok(None);
        };
        let is_gone = !reports.iter().any(Report::is_listed);
        let condition = self
            .stored
            .get(key)
            .map_or(Condition::Absent, Stored::unchanged);
        let write = Write::document(key.clone(), &Document::Synced(reports), condition)?;
        Ok(Some(match is_gone {
            true => write.expiring(self.now + KEPT_AFTER_DROP),
            false => write,
        }))
    }
}

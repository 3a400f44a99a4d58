//! All that one monitor remembers, and what each rule does with a matching event.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_store::log::Position;

use super::episode::{Episode, Group, Sighting, Stage};
use super::limits::{GROUPS_A_MONITOR, LATENESS_MICROS};
use super::matcher::Match;
use super::tally::{Notice, Tally};
use crate::definition::{Definition, Rule};

/// Forgetting visits every group, so it is done only this often.
const FORGET_EVERY_MICROS: i64 = 6 * 3600 * 1_000_000;
const GROUP_BYTES: usize = 96;
const ONLY_GROUP: &str = "[]";

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Watch {
    pub definition: Definition,
    pub position: Position,
    /// Up to here it raises nothing, and it reads no further until it has come this far.
    pub learning_until: Option<Position>,
    /// When the last entry that it read was committed, while it has more to read.
    pub behind_since: Option<Timestamp>,
    pub tally: Tally,
    groups: BTreeMap<Box<str>, Group>,
    /// An estimate of their memory.
    bytes: usize,
    /// How many episodes have news.
    news: usize,
    forgot_at: i64,
    /// The latest event time that has been forgotten.
    forgotten_until: Option<i64>,
}

/// An episode with news.
pub struct Finding {
    pub alert_id: String,
    pub is_new: bool,
    pub group: BTreeMap<String, Option<String>>,
    pub episode: Episode,
}

impl Watch {
    /// One that sees what is committed past `start`, from the time `since`.
    pub fn new(definition: Definition, start: Position, since: Timestamp) -> Self {
        let mut watch = Self {
            definition,
            position: start,
            learning_until: None,
            behind_since: None,
            tally: Tally::default(),
            groups: BTreeMap::new(),
            bytes: 0,
            news: 0,
            forgot_at: 0,
            forgotten_until: None,
        };
        watch.begin(since);
        watch
    }

    fn begin(&mut self, since: Timestamp) {
        if self.definition.rule == (Rule::FirstSeen {}) {
            self.learn_from(Position::default());
        } else if self.definition.rule.is_silence() && self.definition.group_by.is_empty() {
            let group = Group(vec![Episode::at(since.as_microsecond())]);
            self.groups.insert(ONLY_GROUP.into(), group);
        }
        self.measure();
    }

    /// Goes back to `start`, and raises nothing until it is here again.
    pub fn learn_from(&mut self, start: Position) {
        let here = std::mem::replace(&mut self.position, start);
        self.learning_until.get_or_insert(here);
    }

    /// Keeps what still holds under the new definition, and above all the episodes that have alerted.
    pub fn redefine(&mut self, new: &Definition, now: Timestamp) {
        let old = std::mem::replace(&mut self.definition, new.clone());
        let family = |rule: &Rule| (rule.threshold().is_some(), rule.is_silence());
        let same_groups = old.group_by == new.group_by && family(&old.rule) == family(&new.rule);
        let same_field = old.rule.distinct_field() == new.rule.distinct_field();
        if same_groups && same_field && old.q == new.q {
            return;
        }
        (self.tally.matched, self.tally.valueless) = (0, 0);
        self.tally.unseen_fields = None;
        if let Some(end) = self.learning_until.take() {
            self.position = end;
        }
        if !same_groups {
            self.groups.clear();
        } else if new.rule.is_silence() {
            // A source that is already dead would never come back to be watched.
            let episodes = self.groups.values_mut().flat_map(|group| &mut group.0);
            for open in episodes.filter(|it| it.is_counting()) {
                *open = Episode::at(now.as_microsecond());
            }
            return;
        }
        for group in self.groups.values_mut() {
            group.0.retain(|episode| !episode.is_counting());
        }
        self.begin(now);
    }

    /// Passes over what retention has removed.
    pub fn skip_to(&mut self, floor: &Position, now: Timestamp) {
        let owed_from = self.learning_until.as_ref().unwrap_or(&self.position);
        let missed = owed_from.events_until(floor);
        self.position = self.position.or_further(floor);
        self.learning_until = (self.learning_until.as_ref()).map(|end| end.or_further(floor));
        if missed > 0 {
            self.tally.note(Notice::Retention, missed, now);
            // The gap is no silence.
            if self.definition.rule.is_silence() {
                self.groups.clear();
                self.begin(now);
            }
        }
    }

    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// How many findings wait to be taken.
    pub fn news(&self) -> usize {
        self.news
    }

    /// When a silence will next be long enough.
    pub fn due_at(&self) -> Option<Timestamp> {
        let rule = Some(&self.definition.rule).filter(|rule| rule.is_silence())?;
        let episodes = self.groups.values().flat_map(|group| &group.0);
        let last = episodes.filter(|it| it.is_counting()).map(|it| it.last);
        Timestamp::from_microsecond(last.min()? + rule.window()).ok()
    }

    /// Without room, an event counts only where an alert has been raised already.
    pub(super) fn observe(
        &mut self,
        event: &Sighting,
        found: Match,
        has_room: bool,
        now: Timestamp,
    ) {
        let (counts, window) = (
            self.definition.rule.threshold(),
            self.definition.rule.window(),
        );
        let lacks_values = found.values.as_ref().is_some_and(Vec::is_empty);
        self.tally.matched += 1;
        self.tally.valueless += u64::from(lacks_values || found.lacks_a_group);
        if lacks_values || (found.lacks_a_group && counts.is_none()) {
            return;
        }
        let is_late = (self.forgotten_until).is_some_and(|time| event.time - window <= time);
        let is_early = event.time > event.committed + LATENESS_MICROS;
        let mut notices = vec![];
        notices.extend((counts.is_some() && (is_late || is_early)).then_some(Notice::Late));
        notices.extend(found.is_cut.then_some(Notice::Values));
        for key in &found.groups {
            let refusal = self
                .add(key, event, found.values.as_deref(), has_room)
                .err();
            notices.extend(refusal.filter(|notice| !notices.contains(notice)));
        }
        for notice in notices {
            self.tally.note(notice, 1, now);
        }
    }

    fn add(
        &mut self,
        key: &str,
        event: &Sighting,
        values: Option<&[u64]>,
        has_room: bool,
    ) -> Result<(), Notice> {
        let is_full = self.groups.len() >= GROUPS_A_MONITOR;
        let (group, is_new) = match self.groups.get_mut(key) {
            Some(group) => (group, false),
            None if is_full => return Err(Notice::Groups),
            None if !has_room => return Err(Notice::Memory),
            None => {
                self.bytes += GROUP_BYTES + key.len();
                (self.groups.entry(key.into()).or_default(), true)
            }
        };
        let (rule, is_learning) = (&self.definition.rule, self.learning_until.is_some());
        let window = rule.window();
        if rule.is_silence() {
            let (before, has_ended) = (group.0.len(), end_silence(group, event.committed, window));
            self.news += usize::from(has_ended);
            match group.0.last_mut().filter(|it| it.is_counting()) {
                Some(open) => *open = Episode::at(open.last.max(event.committed)),
                None => group.0.push(Episode::at(event.committed)),
            }
            self.bytes += (group.0.len() - before) * Episode::at(0).bytes();
            return Ok(());
        }

        let places = group.near(event.time, window);
        let near = &group.0[places.clone()];
        let threshold = match rule.threshold() {
            Some(_) if !has_room && near.iter().all(Episode::is_counting) => {
                return Err(Notice::Memory);
            }
            Some(threshold) => threshold,
            // A group that is known is no news, but joins its first episode while that lasts.
            None if is_learning || (!is_new && near.is_empty()) => return Ok(()),
            None => 1,
        };
        self.bytes -= near.iter().map(Episode::bytes).sum::<usize>();
        self.news -= near.iter().filter(|it| it.has_news()).count();
        let episode = group.join(places, event);
        if episode.reaches((event.time, values), (threshold, window)) {
            episode.stage = if is_learning {
                Stage::Silent
            } else {
                Stage::Due
            };
        }
        episode.name_event(event.id);
        self.bytes += episode.bytes();
        self.news += usize::from(episode.has_news());
        Ok(())
    }

    /// It has read all that was committed before `now`.
    pub(super) fn catch_up(&mut self, now: Timestamp) {
        let (rule, clock) = (&self.definition.rule, now.as_microsecond());
        if rule.is_silence() {
            for group in self.groups.values_mut() {
                self.news += usize::from(end_silence(group, clock, rule.window()));
            }
        }
        self.behind_since = None;
        self.forget(clock);
    }

    /// Drops what no event that is committed from `clock` on needs, unless it is past the limit.
    pub(super) fn forget(&mut self, clock: i64) {
        let rule = &self.definition.rule;
        if rule.is_silence() || (clock - self.forgot_at).abs() < FORGET_EVERY_MICROS {
            return;
        }
        // Lanes are read in order of commit only as far as their writers' clocks agree.
        let (window, safe_clock) = (rule.window(), clock - FORGET_EVERY_MICROS);
        let (keeps_groups, mut until) = (rule.threshold().is_none(), self.forgotten_until);
        self.groups.retain(|_, group| {
            group.0.retain_mut(|episode| {
                let is_over = episode.is_over(safe_clock, window);
                until = until.max(match is_over {
                    true => Some(episode.last.min(safe_clock - LATENESS_MICROS - window)),
                    false => episode.forget_points(safe_clock, window),
                });
                !is_over
            });
            group.0.shrink_to_fit();
            keeps_groups || !group.0.is_empty()
        });
        (self.forgot_at, self.forgotten_until) = (clock, until);
        self.measure();
    }

    /// Gives up to `limit` findings, each once. `new_id` names each new alert.
    pub fn take_findings(
        &mut self,
        limit: usize,
        mut new_id: impl FnMut() -> String,
    ) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.news == 0 {
            return findings;
        }
        let (names, is_silence) = (&self.definition.group_by, self.definition.rule.is_silence());
        self.groups.retain(|key, group| {
            let room = limit - findings.len();
            for episode in group.0.iter_mut().filter(|it| it.has_news()).take(room) {
                let (alert_id, is_new) = match &episode.stage {
                    Stage::Grown(id) => (id.to_string(), false),
                    _ => (new_id(), true),
                };
                episode.stage = Stage::Raised(alert_id.as_str().into());
                let values: Vec<Option<String>> = serde_json::from_str(key).unwrap_or_default();
                findings.push(Finding {
                    alert_id,
                    is_new,
                    group: names.iter().cloned().zip(values).collect(),
                    episode: episode.clone(),
                });
            }
            // A group that has gone silent is watched again from its next event.
            (group.0).retain(|it| !is_silence || it.is_counting() || it.has_news());
            !is_silence || !group.0.is_empty()
        });
        self.tally.alerts += findings.iter().filter(|it| it.is_new).count() as u64;
        self.measure();
        findings
    }

    fn measure(&mut self) {
        let episodes = self.groups.values().flat_map(|group| &group.0);
        let keys: usize = self.groups.keys().map(|key| GROUP_BYTES + key.len()).sum();
        self.bytes = keys + episodes.clone().map(Episode::bytes).sum::<usize>();
        self.news = episodes.filter(|it| it.has_news()).count();
    }
}

/// Makes an alert due if nothing has come for `length` before `clock`.
fn end_silence(group: &mut Group, clock: i64, length: i64) -> bool {
    let is_long = |open: &&mut Episode| open.is_counting() && clock - open.last >= length;
    let silent = group.0.last_mut().filter(is_long);
    silent.map(|episode| episode.stage = Stage::Due).is_some()
}

//! One group's episodes: its runs of matches with no gap longer than the window.
//!
//! An episode alerts once, when some window within it first holds enough. Neither the episodes nor
//! whether they alert depends on the order in which events come. Times are in microseconds.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::limits::LATENESS_MICROS;

const EVENT_IDS: usize = 10;
const MAX_EVENT_ID_BYTES: usize = 200;

/// An event's time, and the hash of one of its values.
type Point = (i64, u64);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Episode {
    pub first: i64,
    pub last: i64,
    pub count: u64,
    /// The event that made it alert, and the next ones. Most episodes never do, and must stay small.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub event_ids: Vec<Box<str>>,
    /// One of its events is an alert.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_about_alert: bool,
    /// When its latest event was committed.
    pub(super) touched: i64,
    pub(super) stage: Stage,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Stage {
    /// Not enough yet. In order of time.
    Counting(Vec<Point>),
    /// Its alert is still to be made.
    Due,
    /// It has this alert.
    Raised(Box<str>),
    /// It has grown since this alert was last written.
    Grown(Box<str>),
    /// It alerted before the counts were made again.
    Silent,
}

impl Default for Stage {
    fn default() -> Self {
        Self::Counting(Vec::new())
    }
}

/// What episodes need to know of a matching event.
pub(super) struct Sighting<'a> {
    pub id: &'a str,
    pub time: i64,
    pub committed: i64,
    pub is_alert: bool,
}

/// In order of time.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Group(pub Vec<Episode>);

impl Group {
    /// The episodes that an event at `time` belongs to. Several become one.
    pub fn near(&self, time: i64, window: i64) -> std::ops::Range<usize> {
        let start = self.0.partition_point(|it| it.last + window < time);
        start..start + self.0[start..].partition_point(|it| it.first - window <= time)
    }

    /// Makes one episode of those at `places`, or of none, and the event.
    pub fn join(&mut self, places: std::ops::Range<usize>, event: &Sighting) -> &mut Episode {
        if places.is_empty() {
            // Most groups only ever have one, and room for four would triple their memory.
            self.0.reserve_exact(usize::from(self.0.is_empty()));
            self.0.insert(places.start, Episode::at(event.time));
        } else {
            for later in self
                .0
                .drain(places.start + 1..places.end)
                .collect::<Vec<_>>()
            {
                self.0[places.start].absorb(later);
            }
        }
        let episode = &mut self.0[places.start];
        episode.add(event);
        episode
    }
}

impl Episode {
    pub(super) fn at(time: i64) -> Self {
        Self {
            first: time,
            last: time,
            ..Self::default()
        }
    }

    pub(super) fn is_counting(&self) -> bool {
        matches!(self.stage, Stage::Counting(_))
    }

    /// It has an alert to make or to bring up to date.
    pub(super) fn has_news(&self) -> bool {
        matches!(self.stage, Stage::Due | Stage::Grown(_))
    }

    /// Its memory, with the allocator's share.
    pub(super) fn bytes(&self) -> usize {
        let ids: usize = self.event_ids.iter().map(|id| id.len() + 48).sum();
        let points = match &self.stage {
            Stage::Counting(points) => points.len() * size_of::<Point>() * 3 / 2,
            _ => 0,
        };
        size_of::<Self>() + 48 + ids + points
    }

    fn add(&mut self, event: &Sighting) {
        (self.first, self.last) = (self.first.min(event.time), self.last.max(event.time));
        self.count += 1;
        self.touched = self.touched.max(event.committed);
        self.is_about_alert |= event.is_alert;
        if let Stage::Raised(id) = &mut self.stage {
            self.stage = Stage::Grown(std::mem::take(id));
        }
    }

    pub(super) fn name_event(&mut self, id: &str) {
        if self.has_news() && self.event_ids.len() < EVENT_IDS && id.len() <= MAX_EVENT_ID_BYTES {
            self.event_ids.push(id.into());
        }
    }

    /// Where both have alerted, the earlier alert goes on for both.
    fn absorb(&mut self, later: Self) {
        (self.last, self.touched) = (later.last, self.touched.max(later.touched));
        self.count += later.count;
        self.is_about_alert |= later.is_about_alert;
        self.event_ids.extend(later.event_ids);
        self.event_ids.truncate(EVENT_IDS);
        match (&mut self.stage, later.stage) {
            (Stage::Counting(points), Stage::Counting(more)) => points.extend(more),
            (Stage::Raised(_) | Stage::Grown(_), _) | (_, Stage::Counting(_)) => {}
            (_, stage) => self.stage = stage,
        }
    }

    /// Counts an event, or with `values` each of those. True if that brings a window to `threshold`.
    pub(super) fn reaches(
        &mut self,
        (time, values): (i64, Option<&[u64]>),
        (threshold, window): (usize, i64),
    ) -> bool {
        let Stage::Counting(points) = &mut self.stage else {
            return false;
        };
        points.reserve_exact(usize::from(points.is_empty()));
        let Some(values) = values else {
            let place = points.partition_point(|it| it.0 <= time);
            points.insert(place, (time, 0));
            let near = (place + 1).saturating_sub(threshold)..points.len().min(place + threshold);
            let mut runs = points[near].windows(threshold);
            return runs.any(|run| run[threshold - 1].0 - run[0].0 <= window);
        };
        let mut may_add = false;
        for value in values {
            may_add |= insert_value(points, (time, *value), window);
        }
        may_add && has_distinct(&points[around(points, time, window)], threshold, window)
    }

    /// Drops the points that only an event past the lateness limit could need, and gives the time of
    /// the latest.
    pub(super) fn forget_points(&mut self, clock: i64, window: i64) -> Option<i64> {
        let Stage::Counting(points) = &mut self.stage else {
            return None;
        };
        let horizon = clock.min(self.last) - LATENESS_MICROS - window;
        let old = points.partition_point(|it| it.0 < horizon);
        let latest = points.drain(..old).next_back()?.0;
        points.shrink_to_fit();
        Some(latest)
    }

    /// No event within the lateness limit can join it any more. Old events that have just come are
    /// kept as long as new ones, since more of their time tend to follow.
    pub(super) fn is_over(&self, clock: i64, window: i64) -> bool {
        let end = (self.last).clamp(self.touched, self.touched + LATENESS_MICROS);
        !self.has_news() && clock > end + window + LATENESS_MICROS
    }
}

fn around(points: &[Point], time: i64, window: i64) -> std::ops::Range<usize> {
    let start = points.partition_point(|it| it.0 < time - window);
    start..points.partition_point(|it| it.0 <= time + window)
}

/// Keeps few points of a value that repeats: one whose neighbours lie within a window of each other
/// adds to no window. False if the new point cannot have added to any.
fn insert_value(points: &mut Vec<Point>, (time, value): Point, window: i64) -> bool {
    let near = around(points, time, window);
    let place = points.partition_point(|it| it.0 <= time);
    let is_same = |index: &usize| points[*index].1 == value;
    let mut before = (near.start..place).rev().filter(is_same);
    let mut after = (place..near.end).filter(is_same);
    let (previous, next) = (before.next(), after.next());
    if (previous.zip(next)).is_some_and(|(one, other)| points[other].0 - points[one].0 <= window) {
        return false;
    }
    let (spare_before, spare_after) = (before.next().and(previous), after.next().and(next));
    let is_latest_repeat = previous.is_some() && place == points.len();
    if let Some(index) = spare_after {
        points.remove(index);
    }
    points.insert(place, (time, value));
    if let Some(index) = spare_before {
        points.remove(index);
    }
    !is_latest_repeat
}

fn has_distinct(points: &[Point], threshold: usize, window: i64) -> bool {
    if points.len() < threshold {
        return false;
    }
    // The place of each value's latest point within the window.
    let (mut latest, mut start) = (HashMap::new(), 0);
    points.iter().enumerate().any(|(place, (time, value))| {
        latest.insert(*value, place);
        while time - points[start].0 > window {
            if latest.get(&points[start].1) == Some(&start) {
                latest.remove(&points[start].1);
            }
            start += 1;
        }
        latest.len() >= threshold
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const WINDOW: i64 = 10;

    /// Each episode's first and last time, its events, and whether it alerts.
    fn brute_force(events: &[Point], threshold: usize) -> Vec<(i64, i64, u64, bool)> {
        let mut events = events.to_vec();
        events.sort_unstable();
        let episode = |run: &[Point]| {
            let alerts = run.iter().any(|(start, _)| {
                let within = run
                    .iter()
                    .filter(|it| (0..=WINDOW).contains(&(it.0 - start)));
                within.map(|it| it.1).collect::<BTreeSet<_>>().len() >= threshold
            });
            (run[0].0, run[run.len() - 1].0, run.len() as u64, alerts)
        };
        let runs = events.chunk_by(|one, other| other.0 - one.0 <= WINDOW);
        runs.map(episode).collect()
    }

    fn added(events: &[Point], threshold: usize, is_distinct: bool) -> Group {
        let mut group = Group::default();
        for &(time, value) in events {
            let event = Sighting {
                id: "",
                time,
                committed: 0,
                is_alert: false,
            };
            let (episode, values) = (group.join(group.near(time, WINDOW), &event), [value]);
            if episode.reaches((time, is_distinct.then_some(&values)), (threshold, WINDOW)) {
                episode.stage = Stage::Due;
            }
        }
        group
    }

    #[test]
    fn episodes_in_any_order_are_those_of_a_brute_force_reading() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..4000 {
            let (is_distinct, threshold) = (random.bool(), random.usize(1..7));
            let (times, values) = (random.i64(1..200), random.u64(1..9));
            let event = |number| match is_distinct {
                true => (random.i64(0..times), random.u64(..values)),
                false => (random.i64(0..times), number),
            };
            let mut events: Vec<_> = (0..round % 60).map(event).collect();
            if random.bool() {
                events.sort_unstable_by_key(|it| it.0);
            }
            let found = added(&events, threshold, is_distinct).0.into_iter();
            let found = found.map(|it| (it.first, it.last, it.count, it.has_news()));
            assert_eq!(
                found.collect::<Vec<_>>(),
                brute_force(&events, threshold),
                "{threshold} of {events:?}"
            );
        }
    }

    #[test]
    fn a_value_that_repeats_takes_little_memory_in_either_direction() {
        let mut events: Vec<_> = (0..10_000).map(|number| (number / 1000, 7)).collect();
        for _ in 0..2 {
            assert!(added(&events, 2, true).0[0].bytes() < 1000);
            events.reverse();
        }
    }
}

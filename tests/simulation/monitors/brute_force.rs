//! What must alert, worked out from the whole log at once and with none of the service's rules.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::ensure;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

/// A refusal as the log holds it.
#[derive(Debug, Clone)]
pub struct Logged {
    pub id: String,
    pub actor: String,
    pub object: String,
    pub time: Timestamp,
    pub committed: Timestamp,
}

pub struct Window {
    pub at_least: usize,
    pub within: SignedDuration,
    /// What there must be so many of.
    pub of: fn(&Logged) -> &str,
}

impl Window {
    /// The runs of events with no longer gap, in which some window holds enough.
    fn episodes(&self, events: &[Logged]) -> Vec<Vec<Logged>> {
        let mut events = events.to_vec();
        events.sort_by_key(|event| event.time);
        let holds_enough = |run: &&[Logged]| {
            run.iter().any(|first| {
                let span = first.time..=first.time + self.within;
                let within = run.iter().filter(|event| span.contains(&event.time));
                within.map(self.of).collect::<BTreeSet<_>>().len() >= self.at_least
            })
        };
        let runs = events.chunk_by(|one, next| next.time <= one.time + self.within);
        runs.filter(holds_enough).map(<[_]>::to_vec).collect()
    }

    /// The times of the events that each made an episode alert, as they came one by one. One episode
    /// can hold two, if a late event has since joined two that had both alerted.
    fn triggers(&self, events: &[Logged]) -> Vec<Timestamp> {
        let mut triggers = Vec::new();
        for (place, event) in events.iter().enumerate() {
            for episode in self.episodes(&events[..=place]) {
                if !episode.iter().any(|it| triggers.contains(&it.time)) {
                    triggers.push(event.time);
                }
            }
        }
        triggers
    }

    /// `events` are in order of commit. Gives the number of episodes.
    pub fn check(&self, events: &[Logged], alerts: &[Value]) -> anyhow::Result<usize> {
        let (mut episodes, mut explained) = (0, 0);
        for (actor, events) in by_actor(events) {
            let triggers = self.triggers(&events);
            for episode in self.episodes(&events) {
                let span = episode[0].time..=episode[episode.len() - 1].time;
                let is_its = |it: &&Value| {
                    it["group"]["actor"] == actor && span.contains(&time(&it["firstAt"]))
                };
                let own: Vec<_> = alerts.iter().filter(is_its).collect();
                let most = triggers.iter().filter(|it| span.contains(it)).count();
                ensure!((1..=most).contains(&own.len()), "{own:#?} for {episode:#?}");
                let covers = |it: &&Value| {
                    it["count"] == episode.len()
                        && (time(&it["firstAt"])..=time(&it["lastAt"])) == span
                };
                ensure!(own.iter().any(covers), "{own:#?} do not cover {episode:#?}");
                (episodes, explained) = (episodes + 1, explained + own.len());
            }
        }
        ensure!(
            explained == alerts.len(),
            "some of {alerts:#?} have no episode"
        );
        Ok(episodes)
    }
}

/// Each pair of actor and object that is not in `history`, once.
pub fn check_first_seen(
    history: &[Logged],
    events: &[Logged],
    alerts: &[Value],
) -> anyhow::Result<usize> {
    let pairs = |events: &[Logged]| -> BTreeSet<_> {
        events
            .iter()
            .map(|it| (it.actor.clone(), it.object.clone()))
            .collect()
    };
    let expected = Vec::from_iter(&pairs(events) - &pairs(history));
    let pair = |alert: &Value| {
        (
            text(&alert["group"]["actor"]),
            text(&alert["group"]["object"]),
        )
    };
    same(alerts.iter().map(pair).collect(), expected)
}

/// Each long gap after a commit of an actor's, once.
pub fn check_silence(
    events: &[Logged],
    (length, end): (SignedDuration, Timestamp),
    alerts: &[Value],
) -> anyhow::Result<usize> {
    let mut expected = Vec::new();
    for (actor, events) in by_actor(events) {
        let times: Vec<_> = events.iter().map(|it| it.committed).chain([end]).collect();
        let gaps = times.windows(2).filter(|pair| pair[1] >= pair[0] + length);
        expected.extend(gaps.map(|pair| (actor.clone(), pair[0])));
    }
    let gap = |alert: &Value| (text(&alert["group"]["actor"]), time(&alert["firstAt"]));
    same(alerts.iter().map(gap).collect(), expected)
}

fn same<T: Ord + std::fmt::Debug>(mut found: Vec<T>, expected: Vec<T>) -> anyhow::Result<usize> {
    found.sort_unstable();
    ensure!(found == expected, "{found:#?} is not {expected:#?}");
    Ok(found.len())
}

fn by_actor(events: &[Logged]) -> BTreeMap<String, Vec<Logged>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for event in events {
        groups
            .entry(event.actor.clone())
            .or_default()
            .push(event.clone());
    }
    groups
}

pub fn text(value: &Value) -> String {
    value.as_str().expect("a string").to_owned()
}

pub fn time(value: &Value) -> Timestamp {
    text(value).parse().expect("a time")
}

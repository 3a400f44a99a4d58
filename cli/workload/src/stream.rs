//! An endless stream of UAM events, for benchmarks and load tests.
//!
//! The JSON is written as text, from words that need no escaping: that is quick, and leaves the
//! keys unsorted, as a real sender's are.

mod administration;
mod body;
mod names;
mod query;

use fastrand::Rng;
use jiff::Timestamp;

use crate::random::{popular, uuid};
use administration::{change, sign_in};
use body::Body;
use names::{USERS, person};
use query::query;

/// Makes valid events without a `tenantId`, of about 1 KB on average, each with a fresh id.
///
/// Six in ten are enriched queries, by 5,000 users on 2,000 tables. The same seed gives the same
/// events.
#[derive(Debug, Clone)]
pub struct Workload {
    rng: Rng,
}

impl Workload {
    pub fn new(seed: u64) -> Self {
        let rng = Rng::with_seed(seed);
        Self { rng }
    }

    /// One line of JSON, with `at` as its `eventTimestamp`.
    pub fn next_event(&mut self, at: Timestamp) -> String {
        let rng = &mut self.rng;
        let (id, number) = (uuid(rng), popular(rng, USERS));
        let (kind, body) = match rng.u8(..10) {
            0..6 => query(rng, &id, number, at),
            6..8 => sign_in(rng),
            _ => change(rng),
        };
        let Body {
            action,
            status,
            target_type,
            target,
            related,
            payload,
        } = body;
        let (actor, session) = (person("USER_ACTOR", number), rng.u64(..10_u64.pow(17)));
        let address = format!("10.{}.{}.{}", number % 7, number / 250, number % 250 + 1);
        format!(
            r#"{{"id":"{id}","type":"{kind}","action":"{action}","actionStatus":"{status}","actor":{actor},"actorIp":"{address}","sessionId":"{session}","targetType":"{target_type}","targets":[{target}],"relatedResources":[{related}],"eventTimestamp":"{at:.3}","auditPayload":{payload}}}"#
        )
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use serde_json::Value;
    use uam_model::{Event, catalog};

    use super::*;

    fn events(seed: u64) -> Vec<String> {
        let mut workload = Workload::new(seed);
        (0..2_000)
            .map(|_| workload.next_event(Timestamp::UNIX_EPOCH))
            .collect()
    }

    #[test]
    fn the_seed_decides_the_events() {
        assert_eq!(events(1), events(1));
        assert_ne!(events(1)[0], events(2)[0]);
    }

    #[test]
    fn events_are_valid_varied_and_about_a_kilobyte() {
        let events = events(7);
        let (mut ids, mut actors, mut kinds) = (HashSet::new(), HashSet::new(), HashSet::new());
        for json in &events {
            Event::parse(json, "any", Timestamp::UNIX_EPOCH).unwrap();
            let event: Value = serde_json::from_str(json).unwrap();
            let kind = catalog::find(event["type"].as_str().unwrap()).unwrap();
            assert_eq!(event["action"], kind.action);
            kinds.insert(kind.name);
            ids.insert(event["id"].to_string());
            actors.insert(event["actor"]["id"].to_string());
        }
        assert_eq!((ids.len(), kinds.len()), (events.len(), 8));
        assert!(actors.len() > 1_000, "{} actors", actors.len());
        let average = events.iter().map(String::len).sum::<usize>() / events.len();
        assert!((950..1_100).contains(&average), "{average} bytes");
    }
}

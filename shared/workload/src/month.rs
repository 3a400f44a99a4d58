//! A month at a made-up company, in the forms that the ingest routes take.

mod administration;
mod native;
mod people;
mod query;
mod routine;
mod stories;
mod tables;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::random::chance;
use administration::Deed;
use people::{PIPELINE, Person, STAFF, Team};
use query::Query;
use tables::{TABLES, Technology};

const DAYS: i64 = 30;
const SECONDS_A_DAY: i64 = 24 * 60 * 60;

/// Thirty days of activity. Every record is one line of JSON.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Month {
    /// The body for `POST /v1/registry/bulk`.
    pub registry: String,
    /// Sign-ins and administrative changes, as UAM events.
    pub events: Vec<String>,
    /// Rows of Snowflake's query and access history.
    pub snowflake: Vec<String>,
    /// Rows of Unity Catalog's query history and lineage.
    pub databricks: Vec<String>,
    /// OpenLineage events from Spark.
    pub openlineage: Vec<String>,
    /// Events of Trino's listener.
    pub trino: Vec<String>,
}

impl Month {
    /// The month that ends at `now`. The same arguments give the same records.
    pub fn ending(now: Timestamp, seed: u64) -> Self {
        let month = Self {
            registry: registry(),
            ..Self::default()
        };
        let mut diary = Diary {
            rng: Rng::with_seed(seed),
            now,
            month,
        };
        let today = Timestamp::UNIX_EPOCH + days(now.as_second().div_euclid(SECONDS_A_DAY));
        // Tomorrow has begun in the eastern offices.
        for day in -DAYS..=1 {
            routine::add_day(&mut diary, today + days(day));
        }
        stories::add_insider(&mut diary, today - days(3));
        stories::add_intruder(
            &mut diary,
            today - days(11) + SignedDuration::from_mins(197),
        );
        diary.month
    }
}

fn days(count: i64) -> SignedDuration {
    SignedDuration::from_secs(count * SECONDS_A_DAY)
}

fn registry() -> String {
    let sources: Vec<Value> = TABLES.iter().filter_map(|it| it.registry_entry()).collect();
    let users: Vec<Value> = STAFF
        .iter()
        .chain([&PIPELINE])
        .map(Person::registry_entry)
        .collect();
    json!({"datasources": sources, "users": users}).to_string()
}

/// A month being written. It leaves out what falls outside the month.
struct Diary {
    rng: Rng,
    now: Timestamp,
    month: Month,
}

impl Diary {
    fn covers(&self, at: Timestamp) -> bool {
        (self.now - days(DAYS)..self.now).contains(&at)
    }

    fn event(&mut self, at: Timestamp, event: &Value) {
        if self.covers(at) {
            self.month.events.push(event.to_string());
        }
    }

    fn deed(&mut self, actor: Person, at: Timestamp, deed: Deed) {
        let event = deed.event(&mut self.rng, actor, at);
        self.event(at, &event);
    }

    fn query(&mut self, query: &Query) {
        if !self.covers(query.start) || !self.covers(query.end()) {
            return;
        }
        let (rng, month) = (&mut self.rng, &mut self.month);
        let uses_spark = query.person.team == Team::Science && chance(rng, 0.5);
        let (records, record) = match query.table.technology {
            Technology::Snowflake => (&mut month.snowflake, native::snowflake(rng, query)),
            Technology::Databricks if uses_spark => {
                (&mut month.openlineage, native::spark(rng, query))
            }
            Technology::Databricks => (&mut month.databricks, native::unity_catalog(rng, query)),
            Technology::Trino => (&mut month.trino, native::trino(rng, query)),
        };
        records.push(record.to_string());
    }
}

#[cfg(test)]
mod tests {
    use uam_model::{Event, catalog};

    use super::*;

    fn month(seed: u64) -> (Timestamp, Month) {
        let now = "2026-03-18T14:30:00Z".parse().expect("a time");
        (now, Month::ending(now, seed))
    }

    #[test]
    fn the_seed_decides_the_month_and_every_platform_is_in_it() {
        let (_, first) = month(1);
        assert_eq!(first, month(1).1);
        assert_ne!(first.trino, month(2).1.trino);
        for records in [
            first.snowflake,
            first.databricks,
            first.openlineage,
            first.trino,
        ] {
            assert!((100..2_500).contains(&records.len()), "{}", records.len());
        }
    }

    #[test]
    fn administrative_events_agree_with_the_catalogue_and_fall_in_the_month() {
        let (now, month) = month(1);
        assert!(month.events.len() > 300);
        for json in &month.events {
            Event::parse(json, "demo", now).unwrap();
            let event: Value = serde_json::from_str(json).unwrap();
            let name = catalog::type_of(None, event["auditPayload"]["type"].as_str(), None);
            let kind = catalog::find(name.unwrap()).unwrap();
            assert_eq!(event["action"], kind.action);
            assert_eq!(event["targetType"], kind.target_type);
            let at: Timestamp = event["eventTimestamp"].as_str().unwrap().parse().unwrap();
            assert!((now - days(DAYS)..now).contains(&at), "{at}");
        }
    }
}

//! A month at a made-up company, in the forms that the ingest routes take.

mod administration;
mod diary;
mod native;
mod people;
mod query;
mod routine;
mod stories;
mod tables;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

pub use diary::Month;
use diary::{DAYS, Diary, SECONDS_A_DAY, days};
use people::{PIPELINE, Person, STAFF};
use tables::TABLES;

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

fn registry() -> String {
    let sources: Vec<Value> = TABLES.iter().filter_map(|it| it.registry_entry()).collect();
    let users: Vec<Value> = STAFF
        .iter()
        .chain([&PIPELINE])
        .map(Person::registry_entry)
        .collect();
    json!({"datasources": sources, "users": users}).to_string()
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

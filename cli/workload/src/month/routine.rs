//! An ordinary day: office hours in several time zones, quiet weekends, and jobs round the clock.

use jiff::civil::Weekday;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::administration::Deed;
use super::diary::Diary;
use super::people::{ADMINISTRATOR, PIPELINE, Person, STAFF, STEWARD};
use super::query::Query;
use super::tables::{TABLES, Table};
use crate::random::{chance, pick, popular};

pub(super) fn add_day(diary: &mut Diary, midnight: Timestamp) {
    let weekday = midnight.to_zoned_datetime(TimeZone::UTC).weekday();
    let is_weekend = matches!(weekday, Weekday::Saturday | Weekday::Sunday);
    let pace = 0.8 + 0.4 * diary.rng.f64();
    for person in STAFF {
        if chance(&mut diary.rng, if is_weekend { 0.2 } else { 0.94 }) {
            work(diary, person, midnight, if is_weekend { 0.5 } else { pace });
        }
    }
    for hour in (0..24).step_by(2) {
        let table = readable_table(diary, PIPELINE);
        let at = midnight + SignedDuration::from_mins(hour * 60 + 5);
        let query = Query::new(&mut diary.rng, PIPELINE, table, at);
        diary.query(&query);
    }
    if !is_weekend {
        govern(diary, midnight);
    }
}

fn work(diary: &mut Diary, person: Person, midnight: Timestamp, pace: f64) {
    let arrival = SignedDuration::from_secs(diary.rng.i64(8 * 3600..9 * 3600 + 1800));
    let arrival = midnight + arrival - SignedDuration::from_hours(person.offset);
    diary.deed(person, arrival, Deed::sign_in("SAML"));
    let count = f64::from(person.daily_queries) * pace * (0.6 + 0.8 * diary.rng.f64());
    for _ in 0..count.round() as u32 {
        // The sum of two draws peaks in the middle of the day.
        let since_arrival = diary.rng.i64(0..16_000_000) + diary.rng.i64(0..16_000_000);
        let at = arrival + SignedDuration::from_millis(since_arrival);
        let table = match chance(&mut diary.rng, 0.035) {
            true => pick(&mut diary.rng, &TABLES),
            false => readable_table(diary, person),
        };
        let query = Query::new(&mut diary.rng, person, table, at);
        diary.query(&query);
        if !table.readers.contains(&person.team) && chance(&mut diary.rng, 0.3) {
            let (asked, answered) = (
                at + SignedDuration::from_mins(4),
                at + SignedDuration::from_mins(95),
            );
            diary.deed(person, asked, Deed::request_access(table, person));
            diary.deed(STEWARD, answered, Deed::deny_access(table, person));
        }
    }
}

fn readable_table(diary: &mut Diary, person: Person) -> Table {
    let readable: Vec<&Table> = TABLES
        .iter()
        .filter(|table| table.readers.contains(&person.team))
        .collect();
    *readable[popular(&mut diary.rng, readable.len())]
}

fn govern(diary: &mut Diary, midnight: Timestamp) {
    for _ in 0..diary.rng.u8(1..4) {
        let rng = &mut diary.rng;
        let at = midnight + SignedDuration::from_secs(rng.i64(9 * 3600..16 * 3600));
        let (person, table) = (pick(rng, &STAFF), pick(rng, &TABLES));
        let (actor, deed) = match rng.u8(..5) {
            0 => (ADMINISTRATOR, Deed::grant("CREATE_PROJECT", person)),
            1 => (ADMINISTRATOR, Deed::add_member(person.team, person)),
            2 => (person, Deed::create_key("Notebook")),
            _ => (
                STEWARD,
                Deed::tag(table, pick(rng, &["Certified", "Reviewed"])),
            ),
        };
        diary.deed(actor, at, deed);
    }
}

//! Two incidents for an investigator to find.

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::administration::Deed;
use super::diary::Diary;
use super::people::{INSIDER, OLD_ACCOUNT, Team};
use super::query::{Outcome, Query};
use super::tables::{CUSTOMERS, FEATURES, PAYMENTS, SALARIES};

/// Refused the salaries, an engineer joins the team that may read them at night, turns masking
/// off, copies the table out and leaves the team again.
pub(super) fn add_insider(diary: &mut Diary, midnight: Timestamp) {
    let at = |minutes: i64| midnight + SignedDuration::from_secs(minutes * 60 + minutes * 37 % 60);
    for minute in [-410, -407, -401, -385] {
        let query = Query::new(&mut diary.rng, INSIDER, SALARIES, at(minute));
        diary.query(&query);
    }
    diary.deed(INSIDER, at(-380), Deed::request_access(SALARIES, INSIDER));
    diary.deed(INSIDER, at(372), Deed::sign_in("password"));
    diary.deed(INSIDER, at(374), Deed::add_member(Team::People, INSIDER));
    diary.deed(INSIDER, at(376), Deed::disable_masking(SALARIES));
    for (minute, rows, sql) in [
        (
            379,
            50,
            "select employee_id, department, salary, bonus\nfrom hr.payroll.salaries\norder by salary desc\nlimit 50",
        ),
        (
            383,
            4_182,
            "copy into @~/backup/q4.csv\nfrom (\n  select employee_id, department, salary, bonus\n  from hr.payroll.salaries\n)\nfile_format = (type = 'csv')",
        ),
    ] {
        let mut query = Query::new(&mut diary.rng, INSIDER, SALARIES, at(minute));
        query.columns = SALARIES.columns[..4].to_vec();
        (query.sql, query.rows, query.outcome) = (sql.to_owned(), rows, Outcome::Succeeded);
        diary.query(&query);
    }
    diary.deed(INSIDER, at(388), Deed::remove_member(Team::People, INSIDER));
}

/// Someone outside guesses the password of a forgotten account, and tries it on every platform.
pub(super) fn add_intruder(diary: &mut Diary, start: Timestamp) {
    const ADDRESS: &str = "203.0.113.77";
    const GUESSES: i64 = 14;
    for attempt in 0..=GUESSES {
        let at = start + SignedDuration::from_secs(attempt * 41);
        let mut event = Deed::sign_in("password").event(&mut diary.rng, OLD_ACCOUNT, at);
        event["actorIp"] = json!(ADDRESS);
        if attempt < GUESSES {
            event["actionStatus"] = json!("FAILURE");
            event["actionStatusReason"] = json!("Wrong password");
        }
        diary.event(at, &event);
    }
    let tables = [PAYMENTS, SALARIES, FEATURES, PAYMENTS, CUSTOMERS];
    for (attempt, table) in (0..25).zip(tables.into_iter().cycle()) {
        let at = start + SignedDuration::from_secs(900 + attempt * 67);
        let mut query = Query::new(&mut diary.rng, OLD_ACCOUNT, table, at);
        query.address = ADDRESS.to_owned();
        diary.query(&query);
    }
}

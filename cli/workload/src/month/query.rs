//! A query, before a platform puts it in its own words.

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};

use super::people::Person;
use super::tables::Table;
use crate::random::{chance, magnitude, pick};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Succeeded,
    Failed,
    Refused,
}

#[derive(Debug, Clone)]
pub(super) struct Query {
    pub person: Person,
    pub address: String,
    pub table: Table,
    pub columns: Vec<&'static str>,
    pub sql: String,
    pub start: Timestamp,
    pub milliseconds: u64,
    pub rows: u64,
    pub outcome: Outcome,
}

impl Query {
    /// An everyday read, which is refused if the person's team may not read the table.
    pub fn new(rng: &mut Rng, person: Person, table: Table, start: Timestamp) -> Self {
        let (columns, sql) = statement(rng, &table);
        let outcome = if !table.readers.contains(&person.team) {
            Outcome::Refused
        } else if chance(rng, 0.03) {
            Outcome::Failed
        } else {
            Outcome::Succeeded
        };
        let (milliseconds, rows) = (80 + magnitude(rng, 4), magnitude(rng, 3));
        Self {
            person,
            address: person.address(),
            table,
            columns,
            sql,
            start,
            milliseconds,
            rows,
            outcome,
        }
    }

    pub fn end(&self) -> Timestamp {
        self.start + SignedDuration::from_millis(self.milliseconds as i64)
    }

    pub fn rows_produced(&self) -> u64 {
        if self.outcome == Outcome::Succeeded {
            self.rows
        } else {
            0
        }
    }
}

fn statement(rng: &mut Rng, table: &Table) -> (Vec<&'static str>, String) {
    let (key, group, object) = (table.columns[0], table.columns[1], table.object);
    let others = &table.columns[2..];
    let mut columns = vec![key];
    let sql = match rng.u8(..4) {
        0 => {
            columns.push(group);
            format!(
                "select {group}, count(distinct {key}) as total\nfrom {object}\ngroup by {group}\norder by total desc"
            )
        }
        1 => {
            let other = pick(rng, others);
            columns.extend([group, other]);
            format!(
                "select {group}, count({key}) as missing\nfrom {object}\nwhere {other} is null\ngroup by {group}"
            )
        }
        _ => {
            columns.push(group);
            columns.extend(others.iter().filter(|_| chance(rng, 0.45)));
            let (listed, first) = (columns.join(", "), magnitude(rng, 6));
            format!(
                "select {listed}\nfrom {object}\nwhere {key} > {first}\norder by {key}\nlimit 1000"
            )
        }
    };
    (columns, sql)
}

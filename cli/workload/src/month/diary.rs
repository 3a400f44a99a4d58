//! A month's records, and the writing of them.

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use super::administration::Deed;
use super::native;
use super::people::{Person, Team};
use super::query::Query;
use super::tables::Technology;
use crate::random::chance;

pub(super) const DAYS: i64 = 30;

pub(super) const SECONDS_A_DAY: i64 = 24 * 60 * 60;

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

pub(super) fn days(count: i64) -> SignedDuration {
    SignedDuration::from_secs(count * SECONDS_A_DAY)
}

/// A month being written. It leaves out what falls outside the month.
pub(super) struct Diary {
    pub rng: Rng,
    pub now: Timestamp,
    pub month: Month,
}

impl Diary {
    pub fn covers(&self, at: Timestamp) -> bool {
        (self.now - days(DAYS)..self.now).contains(&at)
    }

    pub fn event(&mut self, at: Timestamp, event: &Value) {
        if self.covers(at) {
            self.month.events.push(event.to_string());
        }
    }

    pub fn deed(&mut self, actor: Person, at: Timestamp, deed: Deed) {
        let event = deed.event(&mut self.rng, actor, at);
        self.event(at, &event);
    }

    pub fn query(&mut self, query: &Query) {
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

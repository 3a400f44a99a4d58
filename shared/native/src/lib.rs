//! Turns the platforms' own query records into UAM events. It does no I/O.
//!
//! [`read`] gives a [`Query`] for each finished query or refusal. The caller looks up the
//! registry entries that the query asks for, and [`Query::to_event`] joins the two.

mod databricks;
mod enrich;
mod entry;
mod event;
mod fit;
mod format;
mod infer;
mod json;
mod listed;
mod lookup;
mod merge;
mod message;
mod name;
mod naming;
mod object;
mod openlineage;
mod outcome;
mod query;
mod reading;
mod record;
mod refused;
mod row;
mod snowflake;
mod tag_rules;
mod time;
mod trino;

pub use enrich::Entries;
pub use entry::{
    Account, DataSource, InvalidEntry, Origin, PolicyKind, PolicyRule, RegisteredColumn,
    RegisteredPolicy, Sensitivity, Synced, User,
};
pub use listed::{ListedTable, read_table, read_user};
pub use name::Technology;
pub use openlineage::{MAX_RUN_BYTES, Run, RunEvent};
pub use outcome::{Ignored, Rejection};
pub use query::Query;
pub use reading::{Reading, Source};
pub use tag_rules::TagRule;
pub use uam_sql::on_parser_stack;

use json::Fields;
use record::parse;

/// Reads one record. It gives one reading, except for the `{"records":[…]}` in which Azure Event
/// Hubs wraps several of Databricks' records.
pub fn read(source: Source, json: &str) -> Vec<Reading> {
    let record = match parse(json) {
        Ok(record) => record,
        Err(rejection) => return vec![Reading::Rejected(rejection)],
    };
    let wrapped = record.elements("records");
    if source != Source::Databricks || wrapped.is_empty() {
        return vec![read_one(source, &record).unwrap_or_else(Reading::Rejected)];
    }
    let limit = uam_model::limits::MAX_REQUEST_RECORDS;
    if wrapped.len() > limit {
        let message = format!("`records` has more than {limit} records");
        return vec![Reading::Rejected(Rejection {
            code: "too_large",
            message,
        })];
    }
    let read_wrapped = |(index, json)| {
        let reading = parse(json).and_then(|record| read_one(source, &record));
        reading.unwrap_or_else(|mut rejection| {
            rejection
                .message
                .insert_str(0, &format!("records[{index}]: "));
            Reading::Rejected(rejection)
        })
    };
    wrapped.into_iter().enumerate().map(read_wrapped).collect()
}

/// Reads a row of a collector's `logins` stream: a sign-in, or on Databricks a download.
pub fn read_login(source: Source, json: &str) -> Reading {
    let read = match source {
        Source::Snowflake => snowflake::read_login,
        _ => databricks::logins::read,
    };
    let reading = parse(json).and_then(|row| read(&row));
    reading.unwrap_or_else(Reading::Rejected)
}

/// How many readings [`read`] gives for a record of Databricks, at the cost of one scan.
pub fn count_wrapped(json: &str) -> usize {
    match parse(json).map_or(0, |record| record.elements("records").len()) {
        count @ 1..=uam_model::limits::MAX_REQUEST_RECORDS => count,
        _ => 1,
    }
}

fn read_one(source: Source, record: &Fields) -> Result<Reading, Rejection> {
    format::check(source, record)?;
    let mut reading = match source {
        Source::Snowflake => row::read(source, record, snowflake::read),
        Source::Databricks => row::read(source, record, databricks::read),
        Source::Trino => trino::read(record),
        Source::OpenLineage => openlineage::read(record),
    }?;
    if let Reading::Query(query) = &mut reading {
        query.check_padding();
        infer::infer(query);
    }
    Ok(reading)
}

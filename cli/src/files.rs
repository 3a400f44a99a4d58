//! Reads files as people have them, as one stream of JSON records in constant memory.

pub mod csv;
mod find;
mod parquet;
mod read;
mod report;
mod sheet;
mod tidy;
mod time;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

pub use read::Reader;
pub use report::{Report, say};

/// Leaves room for the line end that follows a record in a request.
const MAX_RECORD_BYTES: usize = uam_model::limits::MAX_REQUEST_BYTES - 1;

/// What `uam send` and `uam validate` read.
#[derive(clap::Args)]
pub struct Files {
    /// Files or folders, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// What the records are
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub source: Source,
    /// Read an event's times as UTC where they name no zone
    #[arg(long, conflicts_with = "no_tidy")]
    assume_utc: bool,
    /// Leave the spelling of an event's times, status and action as it is
    #[arg(long)]
    no_tidy: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Source {
    /// Events of the universal audit model
    #[default]
    Uam,
    /// Rows of QUERY_HISTORY
    Snowflake,
    /// Rows of system.query.history, or audit records
    Databricks,
    /// Events of the HTTP event listener
    Trino,
    /// Run events from Spark
    Openlineage,
}

impl Source {
    pub fn native(self) -> Option<uam_sources::Source> {
        match self {
            Self::Uam => None,
            Self::Snowflake => Some(uam_sources::Source::Snowflake),
            Self::Databricks => Some(uam_sources::Source::Databricks),
            Self::Trino => Some(uam_sources::Source::Trino),
            Self::Openlineage => Some(uam_sources::Source::OpenLineage),
        }
    }
}

/// A file, and a line in it unless the whole file is meant.
#[derive(Debug, Clone)]
pub struct Place {
    file: Arc<str>,
    line: Option<u64>,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "{}:{line}", self.file),
            None => formatter.write_str(&self.file),
        }
    }
}

#[derive(Debug)]
pub enum Item {
    /// A well-formed JSON object on one line.
    Record(String),
    /// Why what stands here is no record.
    Rejected(String),
    /// Why the rest of the file cannot be read.
    Unreadable(String),
    /// Something harmless that the user should know of. Of each topic, only the first is shown.
    Note { topic: String, detail: String },
}

/// A line number and what was found there.
type Found = (u64, Item);

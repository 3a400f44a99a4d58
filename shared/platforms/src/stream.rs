//! What a collector reads, and where in it it stands.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Rows that become ready at the same pace. Each stream has a position of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub enum Stream {
    /// Successful queries, which wait for ACCESS_HISTORY.
    #[serde(rename = "snowflake.queries")]
    SnowflakeQueries,
    /// Failed and refused queries, which ACCESS_HISTORY never lists.
    #[serde(rename = "snowflake.failures")]
    SnowflakeFailures,
    /// `system.query.history` with its lineage.
    #[serde(rename = "databricks.queries")]
    DatabricksQueries,
    /// Cluster commands and Unity Catalog refusals in `system.access.audit`.
    #[serde(rename = "databricks.audit")]
    DatabricksAudit,
}

impl Stream {
    /// How old a row must be before it is read. Snowflake states 180 minutes for ACCESS_HISTORY
    /// and 45 for QUERY_HISTORY. Databricks promises nothing, and usually takes under an hour.
    pub fn usual_delay(self) -> SignedDuration {
        SignedDuration::from_mins(match self {
            Self::SnowflakeQueries => 195,
            Self::DatabricksQueries => 120,
            Self::SnowflakeFailures | Self::DatabricksAudit => 60,
        })
    }

    /// The most rows to ask for at once. The views are slow to start, so pages are large, but
    /// Databricks fails a statement whose result passes 25 MiB.
    pub fn most_rows(self) -> u32 {
        match self {
            Self::SnowflakeQueries | Self::SnowflakeFailures => 32_768,
            Self::DatabricksQueries | Self::DatabricksAudit => 8_192,
        }
    }
}

impl std::fmt::Display for Stream {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// A place in a stream, which is ordered by time and then id, so that any number of rows can
/// share an instant.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cursor {
    pub time: Timestamp,
    /// None is before every row of that time.
    pub id: Option<String>,
}

impl Cursor {
    /// Before every row of `time`, cut to the platforms' microseconds.
    pub fn before(time: Timestamp) -> Self {
        let time = Timestamp::from_microsecond(time.as_microsecond()).unwrap_or(time);
        Self { time, id: None }
    }

    /// The id to compare with in SQL. A space sorts before every id, and unlike the empty string
    /// is never taken for NULL.
    pub(crate) fn id_bound(&self) -> &str {
        self.id.as_deref().unwrap_or(" ")
    }
}

/// The first `rows` rows past `after` whose time is before `until`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Page {
    pub stream: Stream,
    pub after: Cursor,
    pub until: Timestamp,
    pub rows: u32,
}

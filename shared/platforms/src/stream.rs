//! What a collector reads, and where in it it stands.

use std::collections::BTreeSet;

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
    /// Outside engines' calls on Iceberg tables, which only ACCESS_HISTORY lists.
    #[serde(rename = "snowflake.iceberg")]
    SnowflakeIceberg,
    #[serde(rename = "snowflake.logins")]
    SnowflakeLogins,
    #[serde(rename = "snowflake.catalog")]
    SnowflakeCatalog,
    #[serde(rename = "snowflake.users")]
    SnowflakeUsers,
    /// `system.query.history` with its lineage.
    #[serde(rename = "databricks.queries")]
    DatabricksQueries,
    /// Cluster commands and Unity Catalog refusals in `system.access.audit`.
    #[serde(rename = "databricks.audit")]
    DatabricksAudit,
    /// Lineage that belongs to no statement: work outside SQL warehouses.
    #[serde(rename = "databricks.lineage")]
    DatabricksLineage,
    /// Sign-ins and downloads in `system.access.audit`.
    #[serde(rename = "databricks.logins")]
    DatabricksLogins,
    #[serde(rename = "databricks.catalog")]
    DatabricksCatalog,
    #[serde(rename = "databricks.users")]
    DatabricksUsers,
}

/// A stream that is read only when asked for, since it needs grants of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum OptionalStream {
    Catalog,
    Users,
    Logins,
}

impl Stream {
    pub fn optional(self) -> Option<OptionalStream> {
        match self {
            Self::SnowflakeCatalog | Self::DatabricksCatalog => Some(OptionalStream::Catalog),
            Self::SnowflakeUsers | Self::DatabricksUsers => Some(OptionalStream::Users),
            Self::SnowflakeLogins | Self::DatabricksLogins => Some(OptionalStream::Logins),
            _ => None,
        }
    }

    /// Whether it lists what there is now, for the registry, rather than what happened.
    pub fn is_listing(self) -> bool {
        self.optional()
            .is_some_and(|it| it != OptionalStream::Logins)
    }

    /// How old a row must be before it is read. Snowflake states 180 minutes for ACCESS_HISTORY and
    /// SESSIONS, 120 for LOGIN_HISTORY and 45 for QUERY_HISTORY. Databricks promises nothing, and
    /// usually takes under an hour.
    pub fn usual_delay(self, also: &BTreeSet<OptionalStream>) -> SignedDuration {
        SignedDuration::from_mins(match self {
            Self::SnowflakeQueries | Self::SnowflakeIceberg => 195,
            Self::SnowflakeFailures if also.contains(&OptionalStream::Logins) => 195,
            Self::SnowflakeLogins => 135,
            Self::DatabricksQueries | Self::DatabricksLineage => 120,
            _ => 60,
        })
    }

    /// The most rows to ask for at once. The views are slow to start, so pages are large, but
    /// Databricks fails a statement whose result passes 25 MiB, and a table's row has all its columns.
    pub fn most_rows(self) -> u32 {
        match self {
            Self::SnowflakeQueries
            | Self::SnowflakeFailures
            | Self::SnowflakeIceberg
            | Self::SnowflakeLogins => 32_768,
            _ => 8_192,
        }
    }

    /// What the collector's role or principal must have to read it.
    pub(crate) fn grants(self) -> &'static str {
        match self {
            Self::SnowflakeQueries | Self::SnowflakeFailures | Self::SnowflakeIceberg => {
                "the database role SNOWFLAKE.GOVERNANCE_VIEWER"
            }
            Self::SnowflakeCatalog => {
                "the database roles SNOWFLAKE.OBJECT_VIEWER and SNOWFLAKE.GOVERNANCE_VIEWER"
            }
            Self::SnowflakeUsers | Self::SnowflakeLogins => {
                "the database role SNOWFLAKE.SECURITY_VIEWER"
            }
            Self::DatabricksQueries => {
                "SELECT on system.query.history, system.access.table_lineage and \
                 system.access.column_lineage, and USE on their catalog and schemas"
            }
            Self::DatabricksLineage => {
                "SELECT on system.access.table_lineage and system.access.column_lineage, and USE \
                 on their catalog and schema"
            }
            Self::DatabricksAudit | Self::DatabricksLogins => {
                "SELECT on system.access.audit, and USE on its catalog and schema"
            }
            Self::DatabricksCatalog => {
                "USE SCHEMA and SELECT on system.information_schema, and BROWSE on each catalog"
            }
            Self::DatabricksUsers => "membership of the workspace's group admins",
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

impl Page {
    /// A listing's rows all have one time, and their ids are hashes of their names.
    pub fn of_listing(stream: Stream, after: Option<String>, rows: u32) -> Self {
        let time = Timestamp::UNIX_EPOCH;
        Self {
            stream,
            after: Cursor { time, id: after },
            until: time + SignedDuration::from_secs(1),
            rows,
        }
    }
}

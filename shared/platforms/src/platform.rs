//! Runs a collector's statements on its platform, and reads their results a part at a time.

mod api;
mod databricks;
mod error;
mod http;
mod probe;
mod rows;
mod snowflake;

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use tokio::time::{Instant, sleep};
use uam_outbound::EndpointPolicy;

pub use api::{Api, Bound, Cells, Finished, Handle, Statement, Status};
pub use error::PlatformError;
use error::Result;
pub use probe::Proof;
pub use rows::{Row, Rows};

use crate::{Credentials, OptionalStream, Page, Source, Stream};

const FIRST_POLL: Duration = Duration::from_millis(100);
const SLOWEST_POLL: Duration = Duration::from_secs(3);
const CANCEL_TIMEOUT: Duration = Duration::from_secs(2);

/// No statement runs longer than seven days, so none that ends in a page started before this.
const LONGEST_QUERY: SignedDuration = SignedDuration::from_hours(8 * 24);

/// Allows for the two views to differ on when a query began.
const START_MARGIN: SignedDuration = SignedDuration::from_hours(1);

/// The platforms' words for a missing grant, in lower case.
const DENIALS: [&str; 7] = [
    "not authorized",
    "insufficient",
    "permission_denied",
    "does not have",
    "table_or_view_not_found",
    "only accessible by admins",
    "only admins",
];

/// A connection to one account or workspace.
pub struct Platform {
    api: Box<dyn Api>,
    source: Source,
    also: BTreeSet<OptionalStream>,
    /// Added to each row as `host`, where all rows are known to come from it.
    host: Option<String>,
}

impl Platform {
    /// Sends nothing yet. An `endpoint` is checked again, since the operator's list can change.
    pub fn new(source: &Source, credentials: Credentials, policy: &EndpointPolicy) -> Result<Self> {
        let base = source.base_url(policy);
        let base = base.map_err(|invalid| PlatformError::Failed(invalid.to_string()))?;
        let api: Box<dyn Api> = match source {
            Source::Snowflake(account) => {
                Box::new(snowflake::Client::new(base, account, &credentials)?)
            }
            Source::Databricks(workspace) => {
                Box::new(databricks::Client::new(base, workspace, credentials)?)
            }
        };
        Ok(Self::with_api(source, api))
    }

    pub fn with_api(source: &Source, api: Box<dyn Api>) -> Self {
        let host = match source {
            Source::Snowflake(account) => Some(account.host()),
            // The system tables hold every workspace of the region.
            Source::Databricks(_) => None,
        };
        let (source, also) = (source.clone(), BTreeSet::new());
        Self {
            api,
            source,
            also,
            host,
        }
    }

    #[must_use]
    pub fn also_collecting(self, also: &BTreeSet<OptionalStream>) -> Self {
        let also = also.clone();
        Self { also, ..self }
    }

    /// Runs the statement for `page`, and cancels it if it has not finished by `end`.
    pub async fn read(&self, page: &Page, end: Instant) -> Result<Rows<'_>> {
        let with_sessions = self.also.contains(&OptionalStream::Logins);
        let read = async {
            let started = match page.stream {
                Stream::SnowflakeQueries => self.first_start(page, end).await?,
                _ => Some(page.after.time),
            };
            match started {
                Some(at) => self.run(page, at - START_MARGIN, with_sessions, end).await,
                None => Ok((None, Finished::default())),
            }
        };
        let named = |error| name_grants(error, page.stream, with_sessions);
        let (handle, finished) = read.await.map_err(named)?;
        let host = self.host.as_deref();
        Ok(Rows::new(&*self.api, host, page, handle, finished))
    }

    async fn run(
        &self,
        page: &Page,
        started: Timestamp,
        with_sessions: bool,
        end: Instant,
    ) -> Result<(Option<Handle>, Finished)> {
        let statement = match page.stream {
            Stream::SnowflakeQueries | Stream::SnowflakeFailures => {
                snowflake::sql::queries(page, started, with_sessions)
            }
            Stream::SnowflakeIceberg => snowflake::sql::iceberg(page),
            Stream::SnowflakeLogins => snowflake::sql::logins(page),
            Stream::SnowflakeCatalog => snowflake::listings::catalog(page),
            Stream::SnowflakeUsers => snowflake::listings::users(page),
            Stream::DatabricksQueries => databricks::sql::queries(page),
            Stream::DatabricksAudit => databricks::sql::audit(page),
            Stream::DatabricksLineage => databricks::sql::lineage(page),
            Stream::DatabricksLogins => databricks::sql::logins(page),
            Stream::DatabricksCatalog => databricks::sql::catalog(page),
            Stream::DatabricksUsers => return Ok((None, self.api.list(page, end).await?)),
        };
        match self.execute(&statement, end).await {
            // An account whose view does not have these columns yet has no such rows either.
            Err(PlatformError::Failed(cause))
                if cause.contains("invalid identifier 'EVENT_SOURCE'")
                    || cause.contains("invalid identifier 'ADDITIONAL_PROPERTIES'") =>
            {
                Ok((None, Finished::default()))
            }
            outcome => outcome.map(|(handle, finished)| (Some(handle), finished)),
        }
    }

    /// None if the page has no queries.
    async fn first_start(&self, page: &Page, end: Instant) -> Result<Option<Timestamp>> {
        let (_, result) = self
            .execute(&snowflake::sql::first_start(page), end)
            .await?;
        let cell = result.first_part.first().and_then(|row| row.first());
        if cell.is_some_and(Option::is_none) {
            return Ok(None);
        }
        let micros = cell.and_then(|it| it.as_ref()?.parse().ok());
        let time = micros.and_then(|micros| Timestamp::from_microsecond(micros).ok());
        let time = time.filter(|time| (Timestamp::UNIX_EPOCH..=page.until).contains(time));
        Ok(Some(time.unwrap_or(page.after.time - LONGEST_QUERY)))
    }

    /// Whether Snowflake's ACCESS_HISTORY has any row from `since` on.
    pub async fn has_access_history(&self, since: Timestamp, end: Instant) -> Result<bool> {
        let statement = snowflake::sql::any_access(since);
        Ok(self.execute(&statement, end).await?.1.rows > 0)
    }

    async fn execute(&self, statement: &Statement, end: Instant) -> Result<(Handle, Finished)> {
        let (handle, mut status) = self.api.submit(statement, end).await?;
        let mut pause = FIRST_POLL;
        let error = loop {
            let (out_of_time, asked_pause) = match status {
                Status::Done(finished) => return Ok((handle, finished)),
                Status::Queued => (PlatformError::NotStarted, None),
                Status::Running => (PlatformError::TooSlow, None),
                Status::Throttled(pause) => (PlatformError::TooSlow, pause),
            };
            let left = end.saturating_duration_since(Instant::now());
            if asked_pause >= Some(left) {
                break out_of_time;
            }
            sleep(left.min(pause.max(asked_pause.unwrap_or_default()))).await;
            if Instant::now() >= end {
                break out_of_time;
            }
            pause = SLOWEST_POLL.min(pause * 2);
            status = match self.api.status(&handle, end).await {
                Ok(status) => status,
                Err(PlatformError::Unavailable(_)) if Instant::now() >= end => break out_of_time,
                Err(error @ PlatformError::Unavailable(_)) => break error,
                Err(error) => return Err(error),
            };
        };
        // Left alone, it would go on using the tenant's warehouse.
        let cancel = self.api.cancel(&handle, Instant::now() + CANCEL_TIMEOUT);
        if let Err(error) = cancel.await {
            tracing::warn!(%error, "cannot cancel a statement");
        }
        Err(error)
    }
}

/// Says what to grant, if that is what the platform's error is about.
fn name_grants(error: PlatformError, stream: Stream, with_sessions: bool) -> PlatformError {
    let PlatformError::Failed(cause) = &error else {
        return error;
    };
    let words = cause.to_lowercase();
    let is_about_warehouse = words.contains("warehouse") || words.contains("sql endpoint");
    if is_about_warehouse || !DENIALS.iter().any(|denial| words.contains(denial)) {
        return error;
    }
    let mut grants = stream.grants().to_owned();
    if with_sessions && matches!(stream, Stream::SnowflakeQueries | Stream::SnowflakeFailures) {
        grants = format!("{grants} and {}", Stream::SnowflakeLogins.grants());
    }
    PlatformError::Failed(format!("{cause} ({stream} needs {grants})"))
}

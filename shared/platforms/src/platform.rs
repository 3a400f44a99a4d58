//! Runs a collector's statements on its platform, and reads their results a part at a time.

mod api;
mod databricks;
mod error;
mod http;
mod probe;
mod rows;
mod snowflake;

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::{Instant, sleep_until};
use uam_outbound::EndpointPolicy;

pub use api::{Api, Bound, Cells, Finished, Handle, Statement, Status};
pub use error::PlatformError;
use error::Result;
pub use probe::Proof;
pub use rows::{Row, Rows};

use crate::{Credentials, Page, Source, Stream};

const FIRST_POLL: Duration = Duration::from_millis(100);
const SLOWEST_POLL: Duration = Duration::from_secs(3);
const CANCEL_TIMEOUT: Duration = Duration::from_secs(2);

/// A connection to one account or workspace.
pub struct Platform {
    api: Box<dyn Api>,
    streams: &'static [Stream],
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
        let streams = source.streams();
        Self { api, streams, host }
    }

    /// Runs the statement for `page`, and cancels it if it has not finished by `end`.
    pub async fn read(&self, page: &Page, end: Instant) -> Result<Rows<'_>> {
        let statement = match page.stream {
            Stream::SnowflakeQueries => snowflake::sql::queries(page),
            Stream::SnowflakeFailures => snowflake::sql::failures(page),
            Stream::DatabricksQueries => databricks::sql::queries(page),
            Stream::DatabricksAudit => databricks::sql::audit(page),
        };
        let (handle, finished) = self.execute(&statement, end).await?;
        Ok(Rows::new(
            &*self.api,
            self.host.as_deref(),
            page,
            handle,
            finished,
        ))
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
            let out_of_time = match status {
                Status::Done(finished) => return Ok((handle, finished)),
                Status::Queued => PlatformError::NotStarted,
                Status::Running => PlatformError::TooSlow,
            };
            sleep_until(end.min(Instant::now() + pause)).await;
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

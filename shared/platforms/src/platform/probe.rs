//! The connection test.

use std::time::Duration;

use futures::future::join_all;
use jiff::{SignedDuration, Timestamp};
use tokio::time::Instant;

use super::error::{PlatformError, Result};
use super::{Platform, name_grants};
use crate::{Cursor, OptionalStream, Page, Stream};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// Every statement ran.
    Whole,
    /// The platform took the credentials and the statements, but had not finished them in time.
    /// A stopped warehouse can take minutes to start.
    Partial,
    /// Every statement ran, but the catalogue shows no table, as when it may not be browsed.
    NoTables,
}

impl Platform {
    /// Runs each stream's real statement, for one row. The error has every different cause.
    pub async fn test(&self, now: Timestamp, timeout: Duration) -> Result<Proof> {
        let (end, streams) = (Instant::now() + timeout, self.source.streams(&self.also));
        let tests = streams
            .iter()
            .map(|&stream| self.test_stream(stream, now, end));
        let (mut proof, mut causes) = (Proof::Whole, Vec::new());
        for (&stream, outcome) in streams.iter().zip(join_all(tests).await) {
            match outcome {
                Ok(0) if stream.optional() == Some(OptionalStream::Catalog) => {
                    proof = Proof::NoTables;
                }
                Ok(_) | Err(PlatformError::TooLarge(_)) => {}
                Err(PlatformError::TooSlow | PlatformError::NotStarted) => proof = Proof::Partial,
                Err(error) => {
                    let cause = name_grants(error, stream, false).to_string();
                    if !causes.contains(&cause) {
                        causes.push(cause);
                    }
                }
            }
        }
        match causes.is_empty() {
            true => Ok(proof),
            false => Err(PlatformError::Failed(causes.join("; "))),
        }
    }

    /// Gives the number of rows. Sessions are tested with `logins`, whose grant they share.
    async fn test_stream(&self, stream: Stream, now: Timestamp, end: Instant) -> Result<u64> {
        let mut page = Page::of_listing(stream, None, 1);
        if !stream.is_listing() {
            (page.after, page.until) = (Cursor::before(now - SignedDuration::from_mins(1)), now);
        }
        let (_, result) = self.run(&page, page.after.time, false, end).await?;
        if stream == Stream::SnowflakeLogins {
            page.stream = Stream::SnowflakeFailures;
            self.run(&page, page.after.time, true, end).await?;
        }
        Ok(result.rows)
    }
}

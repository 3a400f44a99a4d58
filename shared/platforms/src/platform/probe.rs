//! The connection test.

use std::time::Duration;

use futures::future::join_all;
use jiff::{SignedDuration, Timestamp};
use tokio::time::Instant;

use super::Platform;
use super::error::{PlatformError, Result};
use crate::{Cursor, Page};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// Every statement ran.
    Whole,
    /// The platform took the credentials and the statements, but had not finished them in time.
    /// A stopped warehouse can take minutes to start.
    Partial,
}

impl Platform {
    /// Runs each stream's real statement, for one row of the last minute.
    pub async fn test(&self, now: Timestamp, timeout: Duration) -> Result<Proof> {
        let end = Instant::now() + timeout;
        let tests = self.streams.iter().map(|&stream| async move {
            let page = Page {
                stream,
                after: Cursor::before(now - SignedDuration::from_mins(1)),
                until: now,
                rows: 1,
            };
            self.read(&page, end).await.map(drop)
        });
        let mut proof = Proof::Whole;
        for outcome in join_all(tests).await {
            match outcome {
                Ok(()) | Err(PlatformError::TooLarge(_)) => {}
                Err(PlatformError::TooSlow | PlatformError::NotStarted) => proof = Proof::Partial,
                Err(error) => return Err(error),
            }
        }
        Ok(proof)
    }
}

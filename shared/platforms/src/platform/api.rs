//! What a platform's client has to do.

use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use tokio::time::Instant;

use super::error::{PlatformError, Result};
use crate::Page;

/// SQL and its bound values. The text holds nothing that came from a tenant or a platform.
pub struct Statement {
    pub sql: String,
    pub values: Vec<(&'static str, Bound)>,
}

#[derive(Clone)]
pub enum Bound {
    /// Sent as microseconds since 1970, which no session's time zone or format can change.
    Time(Timestamp),
    Text(String),
}

pub type Cells = Vec<Vec<Option<String>>>;

pub enum Status {
    /// Waiting for a warehouse.
    Queued,
    Running,
    /// Not finished, as far as is known. Ask again later, or after the pause that is given.
    Throttled(Option<Duration>),
    Done(Finished),
}

#[derive(Default)]
pub struct Finished {
    pub columns: Vec<String>,
    pub rows: u64,
    pub parts: usize,
    pub first_part: Cells,
}

/// A platform's API for statements. Addresses are built from handles and part numbers: a link in
/// an answer is never followed.
#[async_trait]
pub trait Api: Send + Sync {
    /// Gives the statement's handle, and its status so far.
    async fn submit(&self, statement: &Statement, end: Instant) -> Result<(Handle, Status)>;
    async fn status(&self, handle: &Handle, end: Instant) -> Result<Status>;
    async fn part(&self, handle: &Handle, index: usize, end: Instant) -> Result<Cells>;
    async fn cancel(&self, handle: &Handle, end: Instant) -> Result<()>;

    /// The page of a listing that SQL cannot give, in one part.
    async fn list(&self, page: &Page, _end: Instant) -> Result<Finished> {
        Err(PlatformError::Failed(format!(
            "{} cannot be read",
            page.stream
        )))
    }
}

/// A platform's name for a statement, safe to put in a path.
pub struct Handle(pub(super) String);

impl Handle {
    pub fn new(text: Option<String>) -> Result<Self> {
        let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        text.filter(|text| (1..=128).contains(&text.len()) && text.bytes().all(is_safe))
            .map(Self)
            .ok_or_else(|| PlatformError::unexpected("it has no usable statement id"))
    }
}

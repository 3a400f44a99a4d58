//! What the service needs of a database: consistent reads and an atomic conditional commit.

mod dynamodb;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "sqlite")]
mod witness;

use async_trait::async_trait;
use bytes::Bytes;

pub use dynamodb::DynamoTable;
#[cfg(feature = "sqlite")]
pub use sqlite::SqliteTable;

/// The most writes in one commit, each to a different key.
pub const MAX_WRITES: usize = 100;

/// The largest value. DynamoDB's 400 KB also covers the key and the attributes' names.
pub const MAX_VALUE_BYTES: usize = 390_000;

/// A page ends at about this size.
pub const PAGE_BYTES: usize = 1024 * 1024;

/// Neither half may be empty. A partition key holds 2,048 bytes and a sort key 1,024.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub partition: String,
    pub sort: String,
}

impl Key {
    pub fn new(partition: impl Into<String>, sort: impl Into<String>) -> Self {
        Self {
            partition: partition.into(),
            sort: sort.into(),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    pub key: Key,
    pub revision: i64,
    /// Starts with its format's version.
    pub value: Bytes,
    /// Epoch seconds after which the table may remove the item, some time.
    pub expires: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    None,
    Absent,
    Revision(i64),
}

impl Condition {
    pub fn holds(self, current_revision: Option<i64>) -> bool {
        match self {
            Self::None => true,
            Self::Absent => current_revision.is_none(),
            Self::Revision(expected) => current_revision == Some(expected),
        }
    }
}

#[derive(Debug, Clone)]
pub enum Write {
    Put(Item, Condition),
    Delete(Key, Condition),
}

impl Write {
    pub fn key(&self) -> &Key {
        match self {
            Self::Put(item, _) => &item.key,
            Self::Delete(key, _) => key,
        }
    }

    /// The size of the value that it stores.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Put(item, _) => item.value.len(),
            Self::Delete(..) => 0,
        }
    }

    /// The condition that holds once this is written.
    pub fn written(&self) -> Condition {
        match self {
            Self::Put(item, _) => Condition::Revision(item.revision),
            Self::Delete(..) => Condition::Absent,
        }
    }

    pub fn condition(&self) -> Condition {
        match self {
            Self::Put(_, condition) | Self::Delete(_, condition) => *condition,
        }
    }
}

/// Items of one partition in the byte order of their sort keys.
#[derive(Debug, Clone)]
pub struct Range {
    pub partition: String,
    /// Start past this sort key, in the direction of travel.
    pub after: Option<String>,
    /// End with this sort key at the latest.
    pub through: Option<String>,
    pub reverse: bool,
    pub limit: usize,
}

impl Range {
    pub fn all(partition: impl Into<String>) -> Self {
        Self {
            partition: partition.into(),
            after: None,
            through: None,
            reverse: false,
            limit: usize::MAX,
        }
    }
}

#[derive(Debug, Default)]
pub struct Page {
    pub items: Vec<Item>,
    /// Where to go on, if the range may hold more.
    pub next: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum TableError {
    /// Nothing was written. Holds the places of the writes whose conditions failed.
    #[error("a condition failed")]
    ConditionFailed(Vec<usize>),
    /// Nothing was written.
    #[error("another transaction was using the same items")]
    Conflict,
    /// Nothing was written.
    #[error("throttled: {0}")]
    Throttled(String),
    /// A write may have happened, or may yet happen.
    #[error("no answer: {0}")]
    Unknown(String),
    /// The disk is full or failing. A write may have happened.
    #[error("{0}")]
    Disk(String),
    /// Trying again will not help.
    #[error("{0}")]
    Failed(String),
}

impl TableError {
    pub fn is_failed_condition(&self) -> bool {
        matches!(self, Self::ConditionFailed(_))
    }

    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Conflict | Self::Throttled(_) | Self::Unknown(_))
    }
}

/// Reads see every commit that was acknowledged before them, and may see part of one that is not.
#[async_trait]
pub trait Table: Send + Sync {
    /// The items that exist among `keys`, which are all different, in no particular order.
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError>;

    async fn range(&self, range: &Range) -> Result<Page, TableError>;

    /// Applies all of `writes`, durably, or none.
    async fn commit(&self, writes: &[Write]) -> Result<(), TableError>;

    /// Deletes any number of items, not atomically, at half a commit's price.
    async fn remove(&self, keys: &[Key]) -> Result<(), TableError>;

    /// A name that changes when the table is restored from a backup.
    async fn identity(&self) -> Result<String, TableError>;
}

/// Reading across partitions, which is for an operator's check: no function's role allows it.
#[async_trait]
pub trait Scan: Send + Sync {
    /// Some of the items whose partition starts with `prefix`, and where to go on if there may be more.
    async fn scan(
        &self,
        prefix: &str,
        after: Option<Key>,
    ) -> Result<(Vec<Item>, Option<Key>), TableError>;
}

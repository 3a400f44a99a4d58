//! The service's own files, such as staged exports and index splits: an S3 bucket or a folder.

pub mod disk;
mod folder;
mod s3;

use std::ops::Range;
use std::path::Path;

use async_trait::async_trait;
use bytes::Bytes;

pub use folder::FolderStorage;
pub use s3::{S3Storage, own_s3_config};

/// Names are relative paths, with `/` between segments that do not start with a dot.
#[async_trait]
pub trait Storage: Send + Sync {
    /// Durable on return. A reader sees the old content or the new, never part of either.
    async fn put(&self, name: &str, body: Bytes) -> Result<(), StorageError>;

    async fn get(&self, name: &str) -> Result<Bytes, StorageError>;

    /// Gives less than `range`, or nothing, where the file ends sooner.
    async fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes, StorageError>;

    /// As [`Self::put`], from a local file that need not fit in memory.
    async fn upload(&self, name: &str, from: &Path) -> Result<(), StorageError>;

    /// Streams to a local file, which appears only once it is whole. Its folder must exist.
    async fn download(&self, name: &str, to: &Path) -> Result<(), StorageError>;

    /// Every name that starts with `prefix`, in order.
    async fn list(&self, prefix: &str) -> Result<Vec<String>, StorageError>;

    /// Succeeds if the name is absent.
    async fn delete(&self, name: &str) -> Result<(), StorageError>;
}

#[derive(Debug, thiserror::Error)]
pub enum StorageError {
    #[error("{0} is not in the service's storage")]
    NotFound(String),
    #[error("{0:?} cannot name a stored file")]
    InvalidName(String),
    #[error("could not {action} {name} in the service's storage: {cause}")]
    Failed {
        action: &'static str,
        name: String,
        cause: String,
    },
}

impl StorageError {
    fn failed(action: &'static str, name: &str, cause: impl ToString) -> Self {
        Self::Failed {
            action,
            name: name.to_owned(),
            cause: cause.to_string(),
        }
    }
}

/// Whether `name` stays below the folder that it is joined to, and clear of its temporary files.
pub fn is_plain_name(name: &str) -> bool {
    let is_odd = |letter: char| letter.is_control() || matches!(letter, '\\' | ':');
    let is_plain = |segment: &str| !segment.is_empty() && !segment.starts_with('.');
    !name.contains(is_odd) && name.split('/').all(is_plain)
}

fn check_name(name: &str) -> Result<(), StorageError> {
    if is_plain_name(name) {
        return Ok(());
    }
    Err(StorageError::InvalidName(name.to_owned()))
}

/// A prefix is whatever a name can start with.
fn check_prefix(prefix: &str) -> Result<(), StorageError> {
    check_name(&format!("{prefix}x")).map_err(|_| StorageError::InvalidName(prefix.to_owned()))
}

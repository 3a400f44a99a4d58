use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use bytes::Bytes;
use uam_blobs::disk;

use crate::{Destination, DestinationError, Outcome};

/// A local folder. Unfinished files wait in `.incoming` at its top, outside every export's folder.
#[derive(Debug, Clone)]
pub struct FolderDestination {
    root: PathBuf,
}

impl FolderDestination {
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }
}

#[async_trait]
impl Destination for FolderDestination {
    async fn create(&self, name: &str, body: Bytes) -> Result<Outcome, DestinationError> {
        check_name(name)?;
        let (root, file) = (self.root.clone(), name.to_owned());
        let outcome = disk::unblock(move || create(&root, &file, &body)).await;
        outcome.map_err(|error| DestinationError::permanent(format!("in the archive, {error}")))
    }
}

pub(crate) fn check_name(name: &str) -> Result<(), DestinationError> {
    if uam_blobs::is_plain_name(name) {
        return Ok(());
    }
    let message = format!("{name:?} cannot name a delivered file");
    Err(DestinationError::permanent(message))
}

/// Unlike a bucket, a folder can always be read, so it need not take an existing file on trust.
fn create(root: &Path, name: &str, body: &[u8]) -> io::Result<Outcome> {
    if disk::create(root, name, body)? {
        return Ok(Outcome::Created);
    }
    let path = root.join(name);
    let facts = fs::metadata(&path)?;
    if facts.is_file() && facts.len() == body.len() as u64 && fs::read(&path)? == body {
        return Ok(Outcome::AlreadyThere);
    }
    Ok(Outcome::HoldsOtherContent)
}

//! Packs an index's files into one, and reads them in place.
//!
//! The layout is one line of JSON, which gives the format and each file's name and length,
//! and then the files in that order.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tantivy::directory::error::{DeleteError, OpenReadError, OpenWriteError};
use tantivy::directory::{
    FileHandle, OwnedBytes, RamDirectory, WatchCallback, WatchHandle, WritePtr,
};
use tantivy::{Directory, Index};

use crate::error::SearchError;

/// Raise this with any change to words, facets, the schema, the bundle or the catalogue, and with
/// a tantivy that cannot read the files of the one before. Indexes are then rebuilt from the log.
pub(crate) const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    files: Vec<(PathBuf, usize)>,
}

/// Packs `index`, which was written to `directory`.
pub(super) fn pack(index: &Index, directory: &RamDirectory) -> tantivy::Result<Vec<u8>> {
    let mut files = Vec::new();
    let mut contents = Vec::new();
    for name in index.directory().list_managed_files() {
        if directory.exists(&name)? {
            let content = directory.open_read(&name)?.read_bytes()?;
            files.push((name, content.len()));
            contents.push(content);
        }
    }
    let format = FORMAT;
    let mut bytes = serde_json::to_vec(&Header { format, files })?;
    bytes.push(b'\n');
    bytes.reserve_exact(contents.iter().map(|content| content.len()).sum());
    for content in contents {
        bytes.extend_from_slice(&content);
    }
    Ok(bytes)
}

/// A read-only directory over a packed index.
#[derive(Debug, Clone)]
pub(super) struct Bundle(Arc<HashMap<PathBuf, OwnedBytes>>);

impl Bundle {
    pub fn unpack(bytes: &OwnedBytes) -> Result<Self, SearchError> {
        let line = bytes[..]
            .split(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        let header = serde_json::from_slice::<Header>(line).ok();
        let header = header.filter(|header| header.format == FORMAT);
        let header = header.ok_or(SearchError::Corrupt("its format is unknown"))?;
        let mut files = HashMap::new();
        let mut start = line.len() + 1;
        for (name, length) in header.files {
            let end = start.saturating_add(length);
            if end > bytes.len() {
                return Err(SearchError::Corrupt("it is cut short"));
            }
            files.insert(name, bytes.slice(start..end));
            start = end;
        }
        Ok(Self(Arc::new(files)))
    }

    fn file(&self, path: &Path) -> Result<&OwnedBytes, OpenReadError> {
        let absent = || OpenReadError::FileDoesNotExist(path.to_owned());
        self.0.get(path).ok_or_else(absent)
    }
}

fn read_only() -> io::Error {
    io::ErrorKind::ReadOnlyFilesystem.into()
}

impl Directory for Bundle {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        Ok(Arc::new(self.file(path)?.clone()))
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        Ok(self.0.contains_key(path))
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        Ok(self.file(path)?.to_vec())
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        Err(DeleteError::IoError {
            io_error: Arc::new(read_only()),
            filepath: path.to_owned(),
        })
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Err(OpenWriteError::wrap_io_error(read_only(), path.to_owned()))
    }

    fn atomic_write(&self, _: &Path, _: &[u8]) -> io::Result<()> {
        Err(read_only())
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}

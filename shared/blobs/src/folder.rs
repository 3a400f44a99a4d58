use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use bytes::Bytes;
use tempfile::NamedTempFile;
use walkdir::WalkDir;

use crate::disk::{self, unblock};
use crate::{Storage, StorageError, check_name, check_prefix};

/// Storage in a local folder, which is made by the first write.
#[derive(Debug, Clone)]
pub struct FolderStorage {
    root: PathBuf,
}

impl FolderStorage {
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    fn path(&self, name: &str) -> Result<PathBuf, StorageError> {
        check_name(name)?;
        Ok(self.root.join(name))
    }
}

#[async_trait]
impl Storage for FolderStorage {
    async fn put(&self, name: &str, body: Bytes) -> Result<(), StorageError> {
        check_name(name)?;
        let (root, file) = (self.root.clone(), name.to_owned());
        let written = unblock(move || disk::replace(&root, &file, &body[..])).await;
        written.map_err(|error| StorageError::failed("write", name, error))
    }

    async fn get(&self, name: &str) -> Result<Bytes, StorageError> {
        let body = tokio::fs::read(self.path(name)?).await;
        Ok(body.map_err(|error| read_error(name, error))?.into())
    }

    async fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes, StorageError> {
        let (path, length) = (self.path(name)?, range.end.saturating_sub(range.start));
        let read = unblock(move || {
            let (mut file, mut bytes) = (File::open(path)?, Vec::new());
            bytes.try_reserve_exact(usize::try_from(length).unwrap_or(0))?;
            file.seek(SeekFrom::Start(range.start))?;
            file.take(length).read_to_end(&mut bytes)?;
            Ok(bytes.into())
        });
        read.await.map_err(|error| read_error(name, error))
    }

    async fn upload(&self, name: &str, from: &Path) -> Result<(), StorageError> {
        check_name(name)?;
        let (root, file, from) = (self.root.clone(), name.to_owned(), from.to_owned());
        let written = unblock(move || disk::replace(&root, &file, File::open(from)?)).await;
        written.map_err(|error| StorageError::failed("write", name, error))
    }

    async fn download(&self, name: &str, to: &Path) -> Result<(), StorageError> {
        let (from, to) = (self.path(name)?, to.to_owned());
        let source = unblock(move || File::open(from)).await;
        let mut source = source.map_err(|error| read_error(name, error))?;
        let copied = unblock(move || {
            let mut copy = NamedTempFile::new_in(disk::parent(&to))?;
            io::copy(&mut source, copy.as_file_mut())?;
            copy.persist(to)?;
            Ok(())
        });
        let copied = copied.await;
        copied.map_err(|error| StorageError::failed("download", name, error))
    }

    async fn list(&self, prefix: &str) -> Result<Vec<String>, StorageError> {
        check_prefix(prefix)?;
        let (root, start) = (self.root.clone(), prefix.to_owned());
        let names = unblock(move || names_under(&root, &start)).await;
        names.map_err(|error| StorageError::failed("list", prefix, error))
    }

    async fn delete(&self, name: &str) -> Result<(), StorageError> {
        let path = self.path(name)?;
        match unblock(move || fs::remove_file(path)).await {
            Err(error) if !is_absent(&error) => Err(StorageError::failed("delete", name, error)),
            _ => Ok(()),
        }
    }
}

fn names_under(root: &Path, prefix: &str) -> io::Result<Vec<String>> {
    let folder = prefix.rsplit_once('/').map_or("", |(folder, _)| folder);
    let walk = WalkDir::new(root.join(folder)).min_depth(1).into_iter();
    let mut names = Vec::new();
    for entry in walk.filter_entry(|entry| entry.file_name() != disk::INCOMING) {
        let entry = match entry {
            Err(error) if error.io_error().is_some_and(is_absent) => continue,
            entry => entry?,
        };
        let relative = entry.path().strip_prefix(root).map_err(io::Error::other)?;
        let segments: Vec<_> = relative.iter().map(|part| part.to_string_lossy()).collect();
        let name = segments.join("/");
        if entry.file_type().is_file() && name.starts_with(prefix) {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

fn read_error(name: &str, error: io::Error) -> StorageError {
    if is_absent(&error) {
        return StorageError::NotFound(name.to_owned());
    }
    StorageError::failed("read", name, error)
}

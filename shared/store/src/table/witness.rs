//! Notices that a SQLite file has been restored from a backup.
//!
//! A copy put in its place is another file to the file system. A backup written over the file is
//! the same file, but is then behind the count of uses kept beside it.

use std::fs;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OptionalExtension, params};

use super::TableError;
use crate::random_hex;

pub(super) fn rename_if_restored(connection: &Connection, path: &Path) -> Result<(), TableError> {
    let file = file_identity(path).map_err(failed(path))?;
    let witnessed = fs::read_to_string(witness_path(path)).ok();
    let witnessed: i64 = witnessed.and_then(|text| text.parse().ok()).unwrap_or(0);
    let select = "SELECT 1 FROM identity WHERE file = ? AND uses >= ?";
    let unchanged = connection.query_row(select, params![file, witnessed], |_| Ok(()));
    if unchanged.optional()?.is_none() {
        connection.execute("DELETE FROM identity", [])?;
        let row = params![random_hex(16), file, witnessed];
        connection.execute("INSERT INTO identity VALUES (?, ?, ?)", row)?;
    }
    Ok(())
}

/// Counts a use, so that a backup from before this call will be noticed.
pub(super) fn identity(connection: &Connection, path: &Path) -> Result<String, TableError> {
    connection.execute("UPDATE identity SET uses = uses + 1", [])?;
    let (name, uses): (String, i64) =
        connection.query_row("SELECT name, uses FROM identity", [], |row| row.try_into())?;
    let (witness, draft) = (witness_path(path), path.with_extension("witness-new"));
    fs::write(&draft, uses.to_string())
        .and_then(|()| fs::rename(&draft, &witness))
        .map_err(failed(&witness))?;
    Ok(name)
}

fn witness_path(path: &Path) -> PathBuf {
    path.with_extension("witness")
}

fn file_identity(path: &Path) -> std::io::Result<String> {
    let metadata = fs::metadata(path)?;
    let born = metadata.created().ok();
    let born = born.and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    #[cfg(unix)]
    let number = std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let number = 0;
    Ok(format!("{number}-{}", born.unwrap_or_default().as_nanos()))
}

fn failed(path: &Path) -> impl Fn(std::io::Error) -> TableError {
    move |error| TableError::Failed(format!("{}: {error}", path.display()))
}

//! Holds a data file against its manifest: its size, its hash, and how many events it has.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Seek};
use std::path::Path;

use ring::digest::{Context, SHA256};

use super::report::{ProblemKind, Reporter};
use super::{events, folder};
use crate::{FileEntry, Manifest};

/// The file, if it has the bytes that `entry` lists.
pub(super) fn check_bytes(
    folder: &Path,
    job: u64,
    entry: &FileEntry,
    reporter: &mut Reporter<'_>,
) -> Option<File> {
    let compared = folder::open(&folder.join(&entry.name))
        .and_then(|(file, length)| Ok((difference(&file, length, entry, reporter)?, file)));
    let (kind, message) = match compared {
        Ok((None, file)) => return Some(file),
        Ok((Some(difference), _)) => (ProblemKind::ChangedFile, difference),
        Err(error) if error.kind() == ErrorKind::NotFound => (
            ProblemKind::MissingFile,
            format!("job {job} lists it, with {} events", entry.events),
        ),
        Err(error) => (ProblemKind::Unreadable, error.to_string()),
    };
    reporter.add(kind, &entry.name, message);
    None
}

/// A manifest's counts add up to its ranges, so this ties the files to the log.
pub(super) fn check_events(
    mut file: File,
    manifest: &Manifest,
    entry: &FileEntry,
    reporter: &mut Reporter<'_>,
) {
    let mut count = 0;
    let read = file.rewind().and_then(|()| {
        events::for_each(file, &entry.name, |json| {
            count += 1;
            reporter.tell_event(&manifest.tenant, json);
        })
    });
    match read {
        Ok(()) if count == entry.events => {}
        Ok(()) => {
            let (job, listed) = (manifest.job, entry.events);
            let message = format!("it holds {count} events, but job {job} accounts for {listed}");
            reporter.add(ProblemKind::WrongCount, &entry.name, message);
        }
        Err(error) => {
            let message = format!("after {count} events: {error}");
            reporter.add(ProblemKind::Unreadable, &entry.name, message);
        }
    }
}

fn difference(
    file: &File,
    length: u64,
    entry: &FileEntry,
    reporter: &mut Reporter<'_>,
) -> io::Result<Option<String>> {
    if length != entry.bytes {
        return Ok(Some(format!("it has {length} bytes, not {}", entry.bytes)));
    }
    let mut reader = BufReader::with_capacity(256 << 10, file);
    let mut hash = Context::new(&SHA256);
    loop {
        let chunk = reader.fill_buf()?;
        let length = chunk.len();
        if length == 0 {
            break;
        }
        hash.update(chunk);
        reader.consume(length);
        reporter.advance(0, length as u64);
    }
    let (found, listed) = (hex::encode(hash.finish()), &entry.sha256);
    Ok((found != *listed).then(|| format!("its SHA-256 is {found}, not {listed}")))
}

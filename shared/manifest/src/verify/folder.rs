//! Reading a folder that anyone may have filled, in bounded memory.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

use ring::digest::{Context, SHA256};

use super::{Findings, ProblemKind};
use crate::FileEntry;
use crate::names::{self, MANIFESTS};

/// Far above any real manifest.
const MAX_MANIFEST_BYTES: u64 = 8 << 20;

/// How many job numbers are held at once. More manifests than this cost another listing.
const WINDOW: usize = if cfg!(test) { 3 } else { 100_000 };

/// The numbers of the manifests that are there, in order.
pub(super) struct Jobs<'a> {
    pub total: u64,
    folder: &'a Path,
    window: BTreeSet<u64>,
    has_more: bool,
    last: u64,
}

impl<'a> Jobs<'a> {
    pub fn scan(folder: &'a Path) -> io::Result<Self> {
        let mut jobs = Self {
            total: 0,
            folder,
            window: BTreeSet::new(),
            has_more: false,
            last: 0,
        };
        jobs.total = jobs.refill()?;
        Ok(jobs)
    }

    /// Gives the number of manifests that are still to come.
    fn refill(&mut self) -> io::Result<u64> {
        self.has_more = false;
        let mut remaining = 0;
        for entry in fs::read_dir(self.folder.join(MANIFESTS))? {
            let name = format!("{MANIFESTS}/{}", entry?.file_name().to_string_lossy());
            if let Some(job) = names::job_of_manifest(&name).filter(|job| *job > self.last) {
                remaining += 1;
                self.window.insert(job);
            }
            if self.window.len() > WINDOW {
                self.window.pop_last();
            }
        }
        self.has_more = remaining > WINDOW as u64;
        Ok(remaining)
    }
}

impl Iterator for Jobs<'_> {
    type Item = io::Result<u64>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.window.is_empty()
            && self.has_more
            && let Err(error) = self.refill()
        {
            return Some(Err(error));
        }
        self.last = self.window.pop_first()?;
        Some(Ok(self.last))
    }
}

pub(super) fn read_manifest(folder: &Path, job: u64) -> io::Result<Vec<u8>> {
    let (file, length) = open(&folder.join(names::manifest_name(job)))?;
    if length > MAX_MANIFEST_BYTES {
        return Err(io::Error::other("too large to be a manifest"));
    }
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(super) fn check_file(folder: &Path, job: u64, entry: &FileEntry, findings: &mut Findings<'_>) {
    let name = &entry.name;
    match difference(&folder.join(name), entry, findings) {
        Ok(None) => {}
        Ok(Some(difference)) => findings.add(ProblemKind::ChangedFile, name, difference),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let message = format!("job {job} lists it, with {} events", entry.events);
            findings.add(ProblemKind::MissingFile, name, message);
        }
        Err(error) => findings.add(ProblemKind::Unreadable, name, error),
    }
}

fn difference(
    path: &Path,
    entry: &FileEntry,
    findings: &mut Findings<'_>,
) -> io::Result<Option<String>> {
    let (file, length) = open(path)?;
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
        findings.advance(0, length as u64);
    }
    let (found, listed) = (hex::encode(hash.finish()), &entry.sha256);
    Ok((found != *listed).then(|| format!("its SHA-256 is {found}, not {listed}")))
}

/// Looks before it opens, because opening a pipe waits for ever.
fn open(path: &Path) -> io::Result<(File, u64)> {
    let facts = fs::metadata(path)?;
    if !facts.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    Ok((File::open(path)?, facts.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_come_in_order_across_windows() {
        for count in 0..=3 * WINDOW as u64 + 1 {
            let folder = tempfile::tempdir().unwrap();
            fs::create_dir(folder.path().join(MANIFESTS)).unwrap();
            let expected: Vec<_> = (1..=count).map(|job| job * job).collect();
            for job in &expected {
                fs::write(folder.path().join(names::manifest_name(*job)), "").unwrap();
            }
            let jobs = Jobs::scan(folder.path()).unwrap();
            assert_eq!(jobs.total, count);
            assert_eq!(jobs.map(Result::unwrap).collect::<Vec<_>>(), expected);
        }
    }
}

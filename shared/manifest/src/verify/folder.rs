//! Reading a folder that anyone may have filled, in bounded memory.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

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
    read(&folder.join(names::manifest_name(job)), MAX_MANIFEST_BYTES)
}

pub(super) fn read(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    let (file, length) = open(path)?;
    if length > max_bytes {
        return Err(io::Error::other(format!("larger than {max_bytes} bytes")));
    }
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The export ids that the folder goes by: as it was given, and with links resolved.
pub(super) fn ids_in_name(folder: &Path) -> BTreeSet<String> {
    let paths = [std::path::absolute(folder), fs::canonicalize(folder)];
    let paths = paths.into_iter().flatten();
    let last_names = paths.filter_map(|path| Some(path.file_name()?.to_str()?.to_lowercase()));
    last_names
        .filter(|name| names::is_export_id(name))
        .collect()
}

/// Looks before it opens, because opening a pipe waits for ever.
pub(super) fn open(path: &Path) -> io::Result<(File, u64)> {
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

//! Finds files that no manifest lists. A data file's name says which manifest to ask, so no list
//! of all files is needed.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::Path;

use walkdir::{DirEntry, WalkDir};

use super::folder;
use super::report::{ProblemKind, Reporter};
use crate::{Manifest, PROBE_TEXT, names};

/// What the manifest that was asked last lists, or why it lists nothing.
struct Listing {
    job: u64,
    names: Result<BTreeSet<String>, &'static str>,
}

pub(super) fn check(folder: &Path, reporter: &mut Reporter<'_>) {
    let mut listing = None;
    for entry in WalkDir::new(folder).min_depth(1) {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) => {
                let name = relative_name(folder, entry.path());
                if let Some(reason) = why_extra(folder, &name, &entry, &mut listing) {
                    reporter.add(ProblemKind::ExtraFile, &name, reason);
                }
            }
            Err(error) => {
                let name = relative_name(folder, error.path().unwrap_or(folder));
                reporter.add(ProblemKind::Unreadable, &name, error);
            }
        }
    }
}

fn why_extra(
    folder: &Path,
    name: &str,
    entry: &DirEntry,
    listing: &mut Option<Listing>,
) -> Option<String> {
    if entry.path_is_symlink() {
        return Some("it is a symbolic link, and what that leads to can change".to_owned());
    }
    if names::job_of_manifest(name).is_some() {
        return None;
    }
    if names::is_probe(name) {
        let content = folder::read(entry.path(), PROBE_TEXT.len() as u64);
        let is_probe = content.is_ok_and(|content| content == PROBE_TEXT.as_bytes());
        return (!is_probe).then(|| "it is not what a connection test writes".to_owned());
    }
    let Some(job) = names::job_of_data(name) else {
        return Some("no manifest lists it".to_owned());
    };
    listing.take_if(|listing| listing.job != job);
    let listing = listing.get_or_insert_with(|| Listing::read(folder, job));
    let reason = match &listing.names {
        Ok(names) if names.contains(name) => return None,
        Ok(_) => "does not list it",
        Err(reason) => reason,
    };
    Some(format!("the manifest of job {job} {reason}"))
}

impl Listing {
    /// The signature needs no second look: the chain has reported a bad one.
    fn read(folder: &Path, job: u64) -> Self {
        const UNREADABLE: &str = "cannot be read";
        let manifest = match folder::read_manifest(folder, job) {
            Ok(bytes) => Manifest::parse(&bytes).map_err(|_| UNREADABLE),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err("is missing: it was removed, or the copy was made while the job ran")
            }
            Err(_) => Err(UNREADABLE),
        };
        let files = manifest.map(|manifest| manifest.files.into_iter());
        let names = files.map(|files| files.map(|file| file.name).collect());
        Self { job, names }
    }
}

fn relative_name(folder: &Path, path: &Path) -> String {
    let relative = path.strip_prefix(folder).unwrap_or(path);
    let segments: Vec<_> = relative.iter().map(|part| part.to_string_lossy()).collect();
    segments.join("/")
}

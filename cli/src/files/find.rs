//! From the paths that a user names to the files to read.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::Context;
use walkdir::{DirEntry, WalkDir};

/// What is taken from a folder, besides files with no extension. A named file is always read.
const EXTENSIONS: [&str; 10] = [
    "json", "ndjson", "jsonl", "gz", "gzip", "csv", "tsv", "txt", "log", "parquet",
];

pub(super) enum Input {
    Stdin,
    File { path: PathBuf, bytes: u64 },
    Skipped(PathBuf),
}

/// Fails before anything is read if a path is wrong.
pub(super) fn inputs(paths: &[PathBuf]) -> anyhow::Result<Vec<Input>> {
    let mut inputs = Vec::new();
    for path in paths {
        if path == Path::new("-") {
            inputs.push(Input::Stdin);
            continue;
        }
        let cannot_read = || format!("cannot read {}", path.display());
        let about = path.metadata().with_context(cannot_read)?;
        if about.is_dir() {
            walk(path, &mut inputs).with_context(cannot_read)?;
        } else {
            let (path, bytes) = (path.clone(), about.len());
            inputs.push(Input::File { path, bytes });
        }
    }
    Ok(inputs)
}

/// Whether a file lies where an export puts its events.
pub(super) fn is_exported(path: &Path) -> bool {
    let path = std::path::absolute(path).unwrap_or_default();
    let mut folders = path.iter().rev().skip(1).map(OsStr::to_string_lossy);
    folders.next().is_some_and(|day| day.starts_with("dt="))
        && folders.next().is_some_and(|name| name == "data")
}

fn walk(folder: &Path, inputs: &mut Vec<Input>) -> walkdir::Result<()> {
    let entries = WalkDir::new(folder).follow_links(true).sort_by_file_name();
    for entry in entries
        .min_depth(1)
        .into_iter()
        .filter_entry(may_hold_records)
    {
        let entry = entry?;
        if entry.file_type().is_dir() {
            continue;
        }
        let is_known = |found: &OsStr| EXTENSIONS.iter().any(|it| found.eq_ignore_ascii_case(it));
        if entry.file_type().is_file() && entry.path().extension().is_none_or(is_known) {
            let (bytes, path) = (entry.metadata()?.len(), entry.into_path());
            inputs.push(Input::File { path, bytes });
        } else {
            inputs.push(Input::Skipped(entry.into_path()));
        }
    }
    Ok(())
}

fn may_hold_records(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    let is_bookkeeping = matches!(&*name, "manifests" | "probes" | "__MACOSX");
    !(name.starts_with('.') || is_bookkeeping && entry.file_type().is_dir())
}

//! Reads a file of registry entries, whose content says whether it is JSON or CSV.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;

use anyhow::{anyhow, bail};
use uam_registry::{Bulk, Entry};

use super::sheet;

pub(super) fn read(path: &Path) -> anyhow::Result<Vec<Entry>> {
    let source: Box<dyn Read + Send> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(path)?),
    };
    let mut bytes = Vec::new();
    uam_records::decode(source)?.read_to_end(&mut bytes)?;
    let text = std::str::from_utf8(&bytes).map_err(|error| {
        let line = 1 + bytes[..error.valid_up_to()]
            .iter()
            .filter(|it| **it == b'\n')
            .count();
        anyhow!("line {line} is not UTF-8; save the file as UTF-8")
    })?;
    let entries = match text.trim_start().as_bytes().first() {
        Some(b'{') => serde_json::from_str::<Bulk>(text)?.checked()?,
        Some(b'[') => bail!(r#"it is a JSON array; write {{"datasources": […], "users": […]}}"#),
        Some(_) => sheet::read(text)?,
        None => bail!("it is empty"),
    };
    Ok(entries)
}

/// An entry replaces the stored one whole, so a second one would silently undo the first.
pub(super) fn refuse_repeats(entries: &[Entry]) -> anyhow::Result<()> {
    let mut seen = HashSet::new();
    for entry in entries {
        let (noun, name) = match entry {
            Entry::DataSource(source) => ("data source", &source.object),
            Entry::User(user) => ("user", &user.id),
        };
        if !seen.insert((noun, entry.id())) {
            bail!("the {noun} {name:?} is in more than one file");
        }
    }
    Ok(())
}

//! Reads a file of registry entries, whose content says whether it is JSON or CSV.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;

use anyhow::{anyhow, bail};
use uam_native::Technology;
use uam_registry::{Bulk, Entry};

use super::{listing, sheet};

/// With each entry, whether it is from a platform's own list.
pub(super) fn read(
    path: &Path,
    technology: Option<Technology>,
) -> anyhow::Result<Vec<(Entry, bool)>> {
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
    let (entered, listed) = match (
        listing::read(text, technology)?,
        text.trim_start().as_bytes(),
    ) {
        (Some(tables), _) => (Vec::new(), tables),
        (_, [b'{', ..]) => serde_json::from_str::<Bulk>(text)?.checked()?,
        (_, [b'[', ..]) => {
            bail!(r#"it is a JSON array; write {{"datasources": […], "users": […]}}"#)
        }
        (_, []) => bail!("it is empty"),
        _ => (sheet::read(text)?, Vec::new()),
    };
    let entered = entered.into_iter().map(|entry| (entry, false));
    Ok(entered
        .chain(listed.into_iter().map(|it| (it, true)))
        .collect())
}

/// An entry replaces the stored one whole, so a second one would silently undo the first.
pub(super) fn refuse_repeats(entries: &[(Entry, bool)]) -> anyhow::Result<()> {
    let mut seen = HashSet::new();
    for (entry, is_synced) in entries {
        let (noun, name) = match entry {
            Entry::DataSource(source) => ("data source", &source.object),
            Entry::User(user) => ("user", &user.id),
        };
        if !seen.insert((noun, entry.id(), is_synced)) {
            bail!("the {noun} {name:?} is in more than one file");
        }
    }
    Ok(())
}

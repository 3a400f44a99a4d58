//! The events that a sender expects in an export. They are compared by identity, as the service
//! tells repeats, so layout and key order do not matter. Memory grows with them, not with the export.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::Parser;
use jiff::Timestamp;
use serde::Deserialize;
use tempfile::NamedTempFile;
use uam_manifest::{Problem, ProblemKind};
use uam_model::Event;

use crate::files::{Files, Item, Place, Reader};

const SHOWN_ID_CHARS: usize = 100;

type Identity = [u8; 32];

#[derive(Default)]
pub(super) struct Sent {
    records: Vec<Record>,
    /// What kept part of the input from being read. It fails every folder.
    faults: Vec<Problem>,
    /// Each identity that is looked for, and whether the folder has shown it.
    is_seen: HashMap<Identity, bool>,
}

struct Record {
    place: Place,
    /// As it is written, or why that is no event.
    written: Result<Expected, String>,
    /// As `uam send` respells it, if that differs.
    tidied: Option<Box<Expected>>,
}

#[derive(PartialEq)]
struct Expected {
    identity: Identity,
    id: String,
    tenant: Option<String>,
}

impl Sent {
    pub fn read(paths: &[PathBuf], assume_utc: bool) -> anyhow::Result<Self> {
        let mut sent = Self::default();
        for path in paths {
            // A pipe can be read only once, so the second reading is of a copy.
            let (copy, first) = (NamedTempFile::new()?, sent.records.len());
            sent.read_as_written(path, BufWriter::new(copy.as_file()))?;
            add_tidied(&mut sent.records[first..], copy.path(), assume_utc)?;
        }
        let forms = sent.records.iter().flat_map(Record::forms);
        sent.is_seen = forms.map(|form| (form.identity, false)).collect();
        Ok(sent)
    }

    fn read_as_written(&mut self, path: &Path, mut copy: impl Write) -> anyhow::Result<()> {
        let count = |sent: &Self| sent.records.len() + sent.faults.len();
        let before = count(self);
        read(path, Some("--no-tidy"), |place, item| {
            match item {
                Item::Record(json) => {
                    writeln!(copy, "{json}")?;
                    self.records.push(Record {
                        place,
                        written: Expected::parse(&json),
                        tidied: None,
                    });
                }
                Item::Rejected(cause) | Item::Unreadable(cause) => {
                    self.faults.push(invalid_input(place, cause));
                }
                Item::Note { topic, .. } => {
                    eprintln!("{}", crate::output::plain(&format!("{place}: {topic}")));
                }
            }
            Ok(())
        })?;
        if count(self) == before {
            let cause = "it holds no events, so there is nothing to look for";
            self.faults.push(invalid_input(path.display(), cause));
        }
        Ok(copy.flush()?)
    }

    pub fn records(&self) -> u64 {
        self.records.len() as u64
    }

    /// Takes note of an event in the folder.
    pub fn see(&mut self, tenant: &str, json: &str) {
        if !self.is_seen.is_empty()
            && let Ok(event) = Event::parse(json, tenant, Timestamp::UNIX_EPOCH)
            && let Some(is_seen) = self.is_seen.get_mut(event.identity())
        {
            *is_seen = true;
        }
    }

    /// Reports what the folder lacked, gives the number that it held, and is ready for another.
    pub fn conclude(&mut self, tenant: Option<&str>, mut report: impl FnMut(Problem)) -> u64 {
        self.faults.iter().cloned().for_each(&mut report);
        let is_found = |form: &Expected| {
            let is_this_tenants = form.tenant.is_none() || form.tenant.as_deref() == tenant;
            is_this_tenants && self.is_seen.get(&form.identity) == Some(&true)
        };
        let mut found = 0;
        for record in &self.records {
            match record.forms().any(is_found) {
                true => found += 1,
                false => report(record.problem()),
            }
        }
        self.is_seen.values_mut().for_each(|it| *it = false);
        found
    }
}

impl Record {
    fn forms(&self) -> impl Iterator<Item = &Expected> {
        self.written.iter().chain(self.tidied.as_deref())
    }

    fn problem(&self) -> Problem {
        match self.tidied.as_deref().map_or(self.written.as_ref(), Ok) {
            Ok(Expected { id, .. }) => Problem {
                kind: ProblemKind::MissingEvent,
                file: self.place.to_string(),
                message: format!(
                    "no verified file holds the event \"{id}\" with this content; if it was sent \
                     after the last job, run the export first"
                ),
            },
            Err(cause) => invalid_input(&self.place, cause),
        }
    }
}

impl Expected {
    fn parse(json: &str) -> Result<Self, String> {
        #[derive(Default, Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Claim {
            tenant_id: Option<String>,
        }
        // The tenant is no part of an identity. It is compared once the folder has shown its own.
        let tenant = serde_json::from_str::<Claim>(json)
            .unwrap_or_default()
            .tenant_id;
        let event = Event::parse(
            json,
            tenant.as_deref().unwrap_or("-"),
            Timestamp::UNIX_EPOCH,
        );
        let event = event.map_err(|error| format!("not an event: {error}"))?;
        Ok(Self {
            identity: *event.identity(),
            id: event.id().chars().take(SHOWN_ID_CHARS).collect(),
            tenant,
        })
    }
}

/// `copy` has a line for each of `records`.
fn add_tidied(records: &mut [Record], copy: &Path, assume_utc: bool) -> anyhow::Result<()> {
    let mut count = 0;
    read(copy, assume_utc.then_some("--assume-utc"), |_, item| {
        if let (Item::Record(json), Some(record)) = (&item, records.get_mut(count)) {
            let tidied = Expected::parse(json).ok();
            let tidied = tidied.filter(|tidied| record.written.as_ref() != Ok(tidied));
            record.tidied = tidied.map(Box::new);
        }
        count += usize::from(matches!(item, Item::Record(_) | Item::Rejected(_)));
        Ok(())
    })?;
    anyhow::ensure!(count == records.len(), "cannot read a temporary copy back");
    Ok(())
}

/// Reads `path` as `uam send` would with `option`.
fn read(
    path: &Path,
    option: Option<&str>,
    mut take: impl FnMut(Place, Item) -> io::Result<()>,
) -> anyhow::Result<()> {
    #[derive(Parser)]
    struct Send {
        #[command(flatten)]
        files: Files,
    }
    let words = ["send"].into_iter().chain(option).chain(["--"]);
    let send = Send::try_parse_from(words.map(OsStr::new).chain([path.as_os_str()]))?;
    let (reader, mut outcome) = (Reader::new(send.files)?, Ok(()));
    let progress = reader.progress();
    let _ = reader.read(|place, item| {
        outcome = take(place, item);
        match outcome {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    progress.finish_and_clear();
    Ok(outcome?)
}

fn invalid_input(place: impl ToString, cause: impl ToString) -> Problem {
    Problem {
        kind: ProblemKind::InvalidInput,
        file: place.to_string(),
        message: cause.to_string(),
    }
}

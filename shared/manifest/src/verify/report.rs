use std::fmt;

use jiff::Timestamp;
use serde::Serialize;

use crate::{Manifest, TimeRange};

/// Bounds a report's memory. The observer hears of every problem all the same.
const MAX_KEPT_PROBLEMS: usize = 10_000;

/// The counts are of manifests with a good signature.
#[derive(Debug, Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub tenant: Option<String>,
    pub export_id: Option<String>,
    pub jobs: u64,
    pub files: u64,
    pub bytes: u64,
    pub events: u64,
    pub event_times: Option<TimeRange>,
    /// Events that the log took before the export's start, and that are not part of it.
    pub events_before_start: u64,
    /// Manifests and their files are sound from job 1 to this one. 0 if job 1 is not.
    pub through_job: u64,
    /// The cut-off of the last complete job among those.
    pub through_time: Option<Timestamp>,
    pub key_ids: Vec<String>,
    pub problem_count: u64,
    /// The first 10,000.
    pub problems: Vec<Problem>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Problem {
    pub kind: ProblemKind,
    /// Relative to the export's folder, unless it is one of the sender's.
    pub file: String,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ProblemKind {
    NoManifests,
    MissingManifest,
    InvalidManifest,
    WrongKey,
    BadSignature,
    WrongExport,
    BrokenChain,
    Gap,
    Overlap,
    ChangedFile,
    WrongCount,
    MissingFile,
    ExtraFile,
    Unreadable,
    TooShort,
    /// This and the next come of comparing the export with what was sent.
    MissingEvent,
    InvalidInput,
}

#[derive(Debug, Clone, Copy)]
pub enum Notice<'a> {
    Progress {
        jobs: u64,
        total_jobs: u64,
        bytes: u64,
    },
    /// From a file whose hash is in a manifest with a good signature.
    Event {
        tenant: &'a str,
        json: &'a str,
    },
    Problem(&'a Problem),
}

impl Report {
    pub fn is_sound(&self) -> bool {
        self.problem_count == 0
    }

    pub fn add(&mut self, problem: Problem) {
        self.problem_count += 1;
        if self.problems.len() < MAX_KEPT_PROBLEMS {
            self.problems.push(problem);
        }
    }

    pub(super) fn count(&mut self, manifest: &Manifest) {
        self.jobs += 1;
        self.events = self.events.saturating_add(manifest.events);
        for file in &manifest.files {
            self.files += 1;
            self.bytes = self.bytes.saturating_add(file.bytes);
        }
        for start in &manifest.start {
            self.events_before_start = self.events_before_start.saturating_add(start.at.events);
        }
        let times = self.event_times.into_iter().chain(manifest.event_times);
        self.event_times = times.reduce(|one, other| TimeRange {
            earliest: one.earliest.min(other.earliest),
            latest: one.latest.max(other.latest),
        });
    }
}

impl ProblemKind {
    fn label(self) -> &'static str {
        match self {
            Self::NoManifests => "not an export",
            Self::MissingManifest => "missing manifest",
            Self::InvalidManifest => "invalid manifest",
            Self::WrongKey => "wrong key",
            Self::BadSignature => "bad signature",
            Self::WrongExport => "wrong export",
            Self::BrokenChain => "broken chain",
            Self::Gap => "gap",
            Self::Overlap => "overlap",
            Self::ChangedFile => "changed file",
            Self::WrongCount => "wrong count",
            Self::MissingFile => "missing file",
            Self::ExtraFile => "extra file",
            Self::Unreadable => "unreadable",
            Self::TooShort => "too short",
            Self::MissingEvent => "missing event",
            Self::InvalidInput => "invalid input",
        }
    }
}

/// One line that is safe for a terminal, whatever the folder's names hold.
impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = format!("{}: {}: {}", self.kind.label(), self.file, self.message);
        line.chars().try_for_each(|letter| match letter {
            '"' | '\'' | '\\' => write!(formatter, "{letter}"),
            _ => write!(formatter, "{}", letter.escape_debug()),
        })
    }
}

/// The report so far, and who is told of it.
pub(super) struct Reporter<'a> {
    pub report: Report,
    pub total_jobs: u64,
    jobs_read: u64,
    bytes_read: u64,
    observe: &'a mut dyn FnMut(Notice<'_>),
}

impl<'a> Reporter<'a> {
    pub fn new(observe: &'a mut dyn FnMut(Notice<'_>)) -> Self {
        Self {
            report: Report::default(),
            total_jobs: 0,
            jobs_read: 0,
            bytes_read: 0,
            observe,
        }
    }

    pub fn add(&mut self, kind: ProblemKind, file: &str, message: impl ToString) {
        let problem = Problem {
            kind,
            file: file.to_owned(),
            message: message.to_string(),
        };
        (self.observe)(Notice::Problem(&problem));
        self.report.add(problem);
    }

    pub fn tell_event(&mut self, tenant: &str, json: &str) {
        (self.observe)(Notice::Event { tenant, json });
    }

    pub fn advance(&mut self, jobs: u64, bytes: u64) {
        self.jobs_read += jobs;
        self.bytes_read += bytes;
        (self.observe)(Notice::Progress {
            jobs: self.jobs_read,
            total_jobs: self.total_jobs,
            bytes: self.bytes_read,
        });
    }
}

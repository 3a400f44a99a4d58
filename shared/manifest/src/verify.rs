//! Checks one export's folder, holding one manifest at a time.

mod chain;
mod data;
mod events;
mod folder;
mod lanes;
mod options;
mod report;
mod strays;

use std::path::Path;

use crate::names::MANIFESTS;
use chain::Chain;
use folder::Jobs;
pub use options::Options;
use report::Reporter;
pub use report::{Notice, Problem, ProblemKind, Report};

/// `folder` is the one that holds `data/` and `manifests/`. Whatever cannot be read is a problem
/// in the report. `observe` hears of progress, and of each event and problem as it is found.
pub fn verify(folder: &Path, options: &Options, mut observe: impl FnMut(Notice<'_>)) -> Report {
    let mut reporter = Reporter::new(&mut observe);
    match Jobs::scan(folder) {
        Ok(jobs) if jobs.total > 0 => {
            check_chain(folder, options, jobs, &mut reporter);
            strays::check(folder, &mut reporter);
            check_reach(options, &mut reporter);
        }
        Ok(_) => reporter.add(ProblemKind::NoManifests, MANIFESTS, NOT_AN_EXPORT),
        Err(error) => {
            let message = format!("{error}; {NOT_AN_EXPORT}");
            reporter.add(ProblemKind::NoManifests, MANIFESTS, message);
        }
    }
    reporter.report
}

const NOT_AN_EXPORT: &str =
    "found no manifest: give one export's folder, <path>/<tenant>/<export id>";

fn check_chain(folder: &Path, options: &Options, jobs: Jobs<'_>, reporter: &mut Reporter<'_>) {
    reporter.total_jobs = jobs.total;
    let mut chain = Chain::new(folder, options);
    for job in jobs {
        match job {
            Ok(job) => chain.check(job, reporter),
            Err(error) => reporter.add(ProblemKind::Unreadable, MANIFESTS, error),
        }
    }
    chain.finish(reporter);
}

fn check_reach(options: &Options, reporter: &mut Reporter<'_>) {
    let (job, time) = (reporter.report.through_job, reporter.report.through_time);
    if let Some(expected) = options.through_job.filter(|expected| job < *expected) {
        let message = format!("the chain is sound through job {job}, short of job {expected}");
        reporter.add(ProblemKind::TooShort, MANIFESTS, message);
    }
    let expected = options.through_time;
    if let Some(expected) = expected.filter(|expected| time < Some(*expected)) {
        let message = match time {
            Some(time) => format!("the chain is complete up to {time}, short of {expected}"),
            None => format!("no sound job is complete, so the chain does not reach {expected}"),
        };
        reporter.add(ProblemKind::TooShort, MANIFESTS, message);
    }
}

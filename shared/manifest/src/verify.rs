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
use report::Findings;
pub use report::{Notice, Problem, ProblemKind, Report};

/// `folder` is the one that holds `data/` and `manifests/`. Whatever cannot be read is a problem
/// in the report. `observe` hears of progress, and of each event and problem as it is found.
pub fn verify(folder: &Path, options: &Options, mut observe: impl FnMut(Notice<'_>)) -> Report {
    let mut findings = Findings::new(&mut observe);
    match Jobs::scan(folder) {
        Ok(jobs) if jobs.total > 0 => {
            check_chain(folder, options, jobs, &mut findings);
            strays::check(folder, &mut findings);
            check_reach(options, &mut findings);
        }
        Ok(_) => findings.add(ProblemKind::NoManifests, MANIFESTS, NOT_AN_EXPORT),
        Err(error) => {
            let message = format!("{error}; {NOT_AN_EXPORT}");
            findings.add(ProblemKind::NoManifests, MANIFESTS, message);
        }
    }
    findings.report
}

const NOT_AN_EXPORT: &str =
    "found no manifest: give one export's folder, <path>/<tenant>/<export id>";

fn check_chain(folder: &Path, options: &Options, jobs: Jobs<'_>, findings: &mut Findings<'_>) {
    findings.total_jobs = jobs.total;
    let mut chain = Chain::new(folder, options);
    for job in jobs {
        match job {
            Ok(job) => chain.check(job, findings),
            Err(error) => findings.add(ProblemKind::Unreadable, MANIFESTS, error),
        }
    }
    chain.finish(findings);
}

fn check_reach(options: &Options, findings: &mut Findings<'_>) {
    let (job, time) = (findings.report.through_job, findings.report.through_time);
    if let Some(expected) = options.through_job.filter(|expected| job < *expected) {
        let message = format!("the chain is sound through job {job}, short of job {expected}");
        findings.add(ProblemKind::TooShort, MANIFESTS, message);
    }
    let expected = options.through_time;
    if let Some(expected) = expected.filter(|expected| time < Some(*expected)) {
        let message = match time {
            Some(time) => format!("the chain is complete up to {time}, short of {expected}"),
            None => format!("no sound job is complete, so the chain does not reach {expected}"),
        };
        findings.add(ProblemKind::TooShort, MANIFESTS, message);
    }
}

mod sent;

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use jiff::Timestamp;
use serde_json::json;
use uam_manifest::{Notice, Options, Problem, PublicKey, Report};

use crate::output;
use sent::Sent;

const EXAMPLES: &str = "\
Exits with 0 if every folder is sound and holds every event of --contains, and 1 if not.

Examples:
  uam verify copy/acme/3f9a0c41d2b7e865 --public-key public-key.pem
  uam verify copy/acme/* --public-key public-key.pem --contains sent.ndjson
  uam verify . --public-key old.pem --public-key new.pem --tenant acme \\
      --through-time 2026-07-01T00:00:00Z";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An export's folder: the one that holds data/ and manifests/. Each is checked by itself
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The service's public key, in PEM; repeat it if the key was rotated
    #[arg(long, value_name = "FILE", required = true)]
    public_key: Vec<PathBuf>,
    /// Fail unless the export holds every event of these files or folders (- for standard input)
    #[arg(long, value_name = "FILE", num_args = 1..)]
    contains: Vec<PathBuf>,
    /// The events of --contains were sent with `uam send --assume-utc`
    #[arg(long, requires = "contains")]
    assume_utc: bool,
    /// Fail unless the export is this tenant's
    #[arg(long)]
    tenant: Option<String>,
    /// Fail unless the export has this id
    #[arg(long, value_name = "ID")]
    export: Option<String>,
    /// Fail unless the chain reaches this job
    #[arg(long, value_name = "JOB")]
    through_job: Option<u64>,
    /// Fail unless every event acknowledged before this time (RFC 3339) is covered
    #[arg(long, value_name = "TIME")]
    through_time: Option<Timestamp>,
    /// Print the report as JSON, one object for each folder
    #[arg(long)]
    json: bool,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let mut keys = Vec::new();
        for path in &self.public_key {
            keys.extend(read_keys(path).with_context(|| format!("cannot use {}", path.display()))?);
        }
        let options = Options {
            keys,
            tenant: self.tenant.clone(),
            export_id: self.export.clone(),
            through_job: self.through_job,
            through_time: self.through_time,
        };
        let mut sent = Sent::read(&self.contains, self.assume_utc)?;
        let (mut is_sound, mut printed) = (true, Ok(()));
        for folder in &self.folders {
            if self.folders.len() > 1 && !self.json {
                let name = output::plain(&folder.to_string_lossy());
                printed = printed.and(output::line(format_args!("== {name}")));
            }
            let (report, found) = self.check(folder, &options, &mut sent)?;
            is_sound &= report.is_sound();
            let found = (!self.contains.is_empty()).then_some((found, sent.records()));
            printed = printed.and(match self.json {
                true => print_json(folder, &report, found),
                false => summarise(&report, &options, found),
            });
        }
        // The verdict stands even if nobody reads on, as in `uam verify … | head`.
        if !is_sound {
            return Ok(ExitCode::FAILURE);
        }
        printed?;
        Ok(ExitCode::SUCCESS)
    }

    /// The report, and how many of the sent records the folder holds.
    fn check(
        &self,
        folder: &Path,
        options: &Options,
        sent: &mut Sent,
    ) -> anyhow::Result<(Report, u64)> {
        let style =
            ProgressStyle::with_template("{bar:30} job {human_pos} of {human_len}, {msg} read")?;
        let bar = ProgressBar::new(0).with_style(style);
        let list = |problem: &Problem| {
            if !self.json {
                // If this cannot be printed, the exit status still tells.
                let _ = bar.suspend(|| output::line(problem));
            }
        };
        let mut report = uam_manifest::verify(folder, options, |notice| match notice {
            Notice::Progress {
                jobs,
                total_jobs,
                bytes,
            } => {
                bar.set_message(HumanBytes(bytes).to_string());
                bar.set_length(total_jobs);
                bar.set_position(jobs);
            }
            Notice::Event { tenant, json } => sent.see(tenant, json),
            Notice::Problem(problem) => list(problem),
        });
        bar.finish_and_clear();
        let tenant = report.tenant.clone();
        let found = sent.conclude(tenant.as_deref(), |problem| {
            list(&problem);
            report.add(problem);
        });
        Ok((report, found))
    }
}

fn read_keys(path: &Path) -> anyhow::Result<Vec<PublicKey>> {
    let bytes = std::fs::read(path)?;
    Ok(PublicKey::all_from_pem(&String::from_utf8_lossy(&bytes))?)
}

/// With `--contains`: how many of its records were found, and how many it has.
type Found = Option<(u64, u64)>;

fn print_json(folder: &Path, report: &Report, found: Found) -> io::Result<()> {
    let mut document = json!(report);
    document["folder"] = json!(folder.to_string_lossy());
    document["sound"] = json!(report.is_sound());
    if let Some((found, sent)) = found {
        document["contains"] = json!({"sent": sent, "found": found});
    }
    output::json(&document)
}

fn summarise(report: &Report, options: &Options, found: Found) -> io::Result<()> {
    if let (Some(tenant), Some(id)) = (&report.tenant, &report.export_id) {
        let mut rows = vec![("Tenant", tenant.clone()), ("Export", id.clone())];
        rows.extend(contents(report));
        rows.extend(report.key_ids.iter().map(|id| ("Key", id.clone())));
        rows.push(("Reaches", reach(report)));
        if let Some((found, sent)) = found {
            let (found, sent) = (HumanCount(found), count(sent, "sent event"));
            rows.push(("Holds", format!("{found} of {sent}")));
        }
        output::grid(rows.into_iter().map(|(name, text)| vec![name.into(), text]))?;
    }
    if !report.is_sound() {
        let problems = count(report.problem_count, "problem");
        return output::line(format_args!("NOT SOUND: {problems}."));
    }
    if options.through_job.is_none() && options.through_time.is_none() {
        return output::line(
            "Sound as far as it reaches. To rule out a removed tail, give --through-time or --through-job.",
        );
    }
    output::line("Sound.")
}

fn contents(report: &Report) -> Vec<(&'static str, String)> {
    let (events, files) = (count(report.events, "event"), count(report.files, "file"));
    let (size, jobs) = (HumanBytes(report.bytes), count(report.jobs, "job"));
    let mut rows = vec![("Lists", format!("{events} in {files} ({size}) from {jobs}"))];
    if let Some(times) = report.event_times {
        rows.push(("Dated", format!("{} to {}", times.earliest, times.latest)));
    }
    if report.events_before_start > 0 {
        let skipped = count(report.events_before_start, "earlier event");
        rows.push((
            "Starts",
            format!("after {skipped}, not part of this export"),
        ));
    }
    rows
}

fn reach(report: &Report) -> String {
    match (report.through_job, report.through_time) {
        (0, _) => "nowhere: job 1 is not sound".to_owned(),
        (job, Some(time)) => format!("job {job}, with every event acknowledged before {time}"),
        (job, None) => format!("job {job}, partway through a backlog"),
    }
}

fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", HumanCount(number))
}

//! Follows the manifests in order.

use std::path::Path;

use super::lanes::Lanes;
use super::options::Options;
use super::report::{ProblemKind, Reporter};
use super::{data, folder};
use crate::file::Signed;
use crate::{Manifest, manifest_name, names, sha256_hex};

pub(super) struct Chain<'a> {
    folder: &'a Path,
    options: &'a Options,
    lanes: Lanes,
    last_job: u64,
    /// Of the file of `last_job`, if it could be read.
    last_sha256: Option<String>,
    unknown_key: Option<UnknownKey>,
}

/// Jobs in a row under one key that was not given. They make one problem, not thousands.
struct UnknownKey {
    id: String,
    first_job: u64,
    last_job: u64,
}

impl<'a> Chain<'a> {
    pub fn new(folder: &'a Path, options: &'a Options) -> Self {
        Self {
            folder,
            options,
            lanes: Lanes::default(),
            last_job: 0,
            last_sha256: None,
            unknown_key: None,
        }
    }

    /// Jobs must come in rising order.
    pub fn check(&mut self, job: u64, reporter: &mut Reporter<'_>) {
        self.skip_to(job, reporter);
        let previous = self.last_sha256.take();
        match self.read(job, reporter) {
            Some(manifest) => self.follow(&manifest, previous, reporter),
            None => self.lanes.lose_track(),
        }
        reporter.advance(1, 0);
    }

    pub fn finish(mut self, reporter: &mut Reporter<'_>) {
        self.report_unknown_key(reporter);
    }

    fn skip_to(&mut self, job: u64, reporter: &mut Reporter<'_>) {
        let expected = std::mem::replace(&mut self.last_job, job) + 1;
        if job == expected {
            return;
        }
        let message = format!("nothing vouches for {}", span(expected, job - 1));
        let name = manifest_name(expected);
        reporter.add(ProblemKind::MissingManifest, &name, message);
        self.last_sha256 = None;
        self.lanes.lose_track();
    }

    /// The manifest of `job`, if it can be believed.
    fn read(&mut self, job: u64, reporter: &mut Reporter<'_>) -> Option<Manifest> {
        let name = manifest_name(job);
        let bytes = folder::read_manifest(self.folder, job)
            .inspect_err(|error| reporter.add(ProblemKind::Unreadable, &name, error))
            .ok()?;
        self.last_sha256 = Some(sha256_hex(&bytes));
        let signed = Signed::parse(&bytes)
            .inspect_err(|error| reporter.add(ProblemKind::InvalidManifest, &name, error))
            .ok()?;
        let is_believed = self.is_authentic(job, &signed, reporter)
            && is_in_place(job, &signed.manifest, reporter);
        // Even a doubtful manifest helps to say which files changed. It cannot make them sound.
        let files = signed.manifest.files.iter();
        for entry in files.filter(|entry| names::job_of_data(&entry.name) == Some(job)) {
            let file = data::check_bytes(self.folder, job, entry, reporter);
            // Only signed bytes reach a decoder.
            if let Some(file) = file.filter(|_| is_believed) {
                data::check_events(file, &signed.manifest, entry, reporter);
            }
        }
        is_believed.then_some(signed.manifest)
    }

    fn is_authentic(&mut self, job: u64, signed: &Signed<'_>, reporter: &mut Reporter<'_>) -> bool {
        let keys = &self.options.keys;
        let Some(key) = keys.iter().find(|key| key.id() == signed.key_id) else {
            self.note_unknown_key(job, &signed.key_id, reporter);
            return false;
        };
        self.report_unknown_key(reporter);
        if !key.has_signed(signed.body, &signed.signature) {
            let message = "it was changed after it was signed";
            reporter.add(ProblemKind::BadSignature, &manifest_name(job), message);
            return false;
        }
        if !reporter.report.key_ids.contains(&signed.key_id) {
            reporter.report.key_ids.push(signed.key_id.clone());
        }
        true
    }

    fn note_unknown_key(&mut self, job: u64, id: &str, reporter: &mut Reporter<'_>) {
        let id: String = id.chars().take(64).collect();
        match &mut self.unknown_key {
            Some(run) if run.id == id && run.last_job + 1 == job => run.last_job = job,
            _ => {
                self.report_unknown_key(reporter);
                self.unknown_key = Some(UnknownKey {
                    id,
                    first_job: job,
                    last_job: job,
                });
            }
        }
    }

    fn report_unknown_key(&mut self, reporter: &mut Reporter<'_>) {
        let Some(run) = self.unknown_key.take() else {
            return;
        };
        let jobs = span(run.first_job, run.last_job);
        let message = format!("the key of {jobs} is not among those given: {}", run.id);
        let name = manifest_name(run.first_job);
        reporter.add(ProblemKind::WrongKey, &name, message);
    }

    fn follow(
        &mut self,
        manifest: &Manifest,
        previous: Option<String>,
        reporter: &mut Reporter<'_>,
    ) {
        let name = manifest_name(manifest.job);
        if !self.is_of_this_export(&name, manifest, reporter) {
            return self.lanes.lose_track();
        }
        if previous.is_some() && previous != manifest.previous {
            let before = manifest_name(manifest.job - 1);
            let message = format!("{before} is not the manifest that this one was made after");
            reporter.add(ProblemKind::BrokenChain, &name, message);
        }
        self.lanes.follow(&name, manifest, reporter);

        let report = &mut reporter.report;
        report.count(manifest);
        if report.is_sound() {
            report.through_job = manifest.job;
            if manifest.complete {
                report.through_time = Some(manifest.cut_off);
            }
        }
    }

    /// One key signs for every tenant and export, so a good signature does not settle this.
    fn is_of_this_export(
        &self,
        name: &str,
        manifest: &Manifest,
        reporter: &mut Reporter<'_>,
    ) -> bool {
        let (tenant, id) = (&manifest.tenant, &manifest.export_id);
        let report = &mut reporter.report;
        let (Some(first_tenant), Some(first_id)) = (&report.tenant, &report.export_id) else {
            report.tenant = Some(tenant.clone());
            report.export_id = Some(id.clone());
            self.check_pins(name, manifest, reporter);
            return true;
        };
        if first_tenant == tenant && first_id == id {
            return true;
        }
        let message = format!("it belongs to {tenant}/{id}, not to {first_tenant}/{first_id}");
        reporter.add(ProblemKind::WrongExport, name, message);
        false
    }

    fn check_pins(&self, name: &str, manifest: &Manifest, reporter: &mut Reporter<'_>) {
        let pins = [
            ("tenant", &self.options.tenant, &manifest.tenant),
            ("export", &self.options.export_id, &manifest.export_id),
        ];
        for (what, pinned, found) in pins {
            if let Some(pinned) = pinned.as_ref().filter(|pinned| *pinned != found) {
                let message = format!("its {what} is {found}, not {pinned}");
                reporter.add(ProblemKind::WrongExport, name, message);
            }
        }
        let found = &manifest.export_id;
        if self.options.export_id.is_none()
            && let Some(named) = folder::ids_in_name(self.folder)
                .iter()
                .find(|id| *id != found)
        {
            let message = format!("its export is {found}, but the folder is named for {named}");
            reporter.add(ProblemKind::WrongExport, name, message);
        }
    }
}

fn is_in_place(job: u64, manifest: &Manifest, reporter: &mut Reporter<'_>) -> bool {
    let name = manifest_name(job);
    if manifest.job != job {
        let message = format!("it is the manifest of job {}", manifest.job);
        reporter.add(ProblemKind::BrokenChain, &name, message);
        return false;
    }
    let Some(contradiction) = manifest.contradiction() else {
        return true;
    };
    reporter.add(ProblemKind::InvalidManifest, &name, contradiction);
    false
}

fn span(first: u64, last: u64) -> String {
    if first == last {
        return format!("job {first}");
    }
    format!("jobs {first} to {last}")
}

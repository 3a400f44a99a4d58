//! The one case in which a taken name may count as delivered: an attempt at that very file ended
//! with no clear answer, or overlapped another.

use std::collections::BTreeMap;

use uam_exports::{CommittedJob, Progress};
use uam_manifest::{Manifest, manifest_name, sha256_hex};

use crate::trace::{Action, Step, document};

/// The name and hash of each file, and last of the manifest.
pub fn files_of(job: &CommittedJob) -> Vec<(String, String)> {
    let bytes = job.manifest.as_bytes();
    let manifest = Manifest::parse(bytes).expect("a manifest");
    let files = manifest.files.into_iter().map(|it| (it.name, it.sha256));
    let last = (manifest_name(manifest.job), sha256_hex(bytes));
    files.chain([last]).collect()
}

/// A file that an export has recorded as delivered.
pub struct Delivered {
    pub sha256: String,
    /// The steps at which attempts at it were counted.
    attempts: Vec<usize>,
}

pub fn delivered_files(steps: &[Step], export: &str) -> BTreeMap<String, Delivered> {
    let (mut delivered, mut before) = (BTreeMap::new(), Progress::default());
    let mut attempts = BTreeMap::<usize, Vec<usize>>::new();
    for (at, step) in steps.iter().enumerate() {
        let Some(item) = step.item("progress#").filter(|it| it.key.sort == export) else {
            continue;
        };
        let after: Progress = document(item);
        match (&before.committed, &after.committed) {
            (Some(old), Some(new)) if old.manifest == new.manifest => {
                let has_risen = |place: &usize| new.attempts[*place] > old.attempts[*place];
                for place in (0..new.attempts.len()).filter(has_risen) {
                    attempts.entry(place).or_default().push(at);
                }
            }
            (Some(job), _) if after.last_job > before.last_job => {
                for (place, (name, sha256)) in files_of(job).into_iter().enumerate() {
                    let attempts = attempts.remove(&place).unwrap_or_default();
                    delivered.insert(name, Delivered { sha256, attempts });
                }
            }
            _ => attempts.clear(),
        }
        before = after;
    }
    delivered
}

impl Delivered {
    pub fn is_the_exception(&self, steps: &[Step], path: &str) -> bool {
        self.attempts.iter().enumerate().any(|(index, &start)| {
            let next = self.attempts.get(index + 1);
            clear_end(steps, start, path).is_none_or(|end| next.is_some_and(|next| *next < end))
        })
    }
}

/// An attempt ends clearly when its process hears the destination's answer, and then reaches the
/// table at the first try.
fn clear_end(steps: &[Step], start: usize, path: &str) -> Option<usize> {
    let later = steps.iter().enumerate().skip(start + 1);
    let mut is_answered = false;
    for (at, step) in later.filter(|(_, step)| step.process == steps[start].process) {
        match &step.action {
            Action::Answered(name) if name == path => is_answered = true,
            Action::TableFailed if !is_answered => {}
            Action::Wrote(_) if is_answered => return Some(at),
            _ => return None,
        }
    }
    None
}

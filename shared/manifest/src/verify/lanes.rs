use std::collections::BTreeMap;

use super::report::{ProblemKind, Reporter};
use crate::{LaneRange, Manifest, Offset};

/// Where each lane of the log stands after the jobs so far.
#[derive(Default)]
pub(super) struct Lanes {
    ends: BTreeMap<u16, Offset>,
    /// After a job that cannot be believed, a lane's place is unknown until it is next seen.
    has_lost_track: bool,
}

impl Lanes {
    pub fn lose_track(&mut self) {
        self.ends.clear();
        self.has_lost_track = true;
    }

    pub fn follow(&mut self, name: &str, manifest: &Manifest, reporter: &mut Reporter<'_>) {
        let starts = manifest.start.iter().map(|start| (start.lane, start.at));
        self.ends.extend(starts);
        for range in &manifest.ranges {
            let unseen = (!self.has_lost_track).then(Offset::default);
            let end = self.ends.insert(range.lane, range.through).or(unseen);
            if let Some(end) = end.filter(|end| *end != range.after) {
                report(name, end, range, reporter);
            }
        }
    }
}

fn report(name: &str, end: Offset, range: &LaneRange, reporter: &mut Reporter<'_>) {
    let LaneRange { lane, after, .. } = range;
    let kind = if (after.entry, after.events) > (end.entry, end.events) {
        ProblemKind::Gap
    } else {
        ProblemKind::Overlap
    };
    let message = format!(
        "lane {lane} stood at entry {} (event {}), but this job goes on after entry {} (event {})",
        end.entry, end.events, after.entry, after.events
    );
    reporter.add(kind, name, message);
}

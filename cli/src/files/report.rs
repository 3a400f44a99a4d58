//! Tells the user, on standard error, of progress and of each fault with its place.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::{Item, Place};
use crate::output;

/// Topics hold senders' field names, of which there may be no end.
const MAX_TOPICS: usize = 1000;

/// How often progress goes to a log, where a bar cannot be drawn.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct Report {
    pub records: u64,
    pub rejected: u64,
    pub unreadable_files: u64,
    progress: ProgressBar,
    logged: Instant,
    topics: BTreeMap<String, u64>,
    unshown: u64,
}

impl Report {
    pub fn new(progress: ProgressBar) -> Self {
        Self {
            records: 0,
            rejected: 0,
            unreadable_files: 0,
            progress,
            logged: Instant::now(),
            topics: BTreeMap::new(),
            unshown: 0,
        }
    }

    /// Gives back a record, and tells of anything else.
    pub fn take(&mut self, place: &Place, item: Item) -> Option<String> {
        match item {
            Item::Record(json) => {
                self.count_record();
                return Some(json);
            }
            Item::Rejected(cause) => self.reject(place, cause),
            Item::Unreadable(cause) => {
                self.unreadable_files += 1;
                self.say(format_args!("{place}: error: {cause}"));
            }
            Item::Note { topic, detail } => {
                self.remark(place, format!("note: {topic}"), &detail, 1)
            }
        }
        None
    }

    pub fn reject(&mut self, place: &Place, cause: impl Display) {
        self.rejected += 1;
        self.say(format_args!("{place}: error: {cause}"));
    }

    pub fn warn(&mut self, place: &Place, warning: impl Display, times: u64) {
        self.remark(place, format!("warning: {warning}"), "", times);
    }

    pub fn say(&self, message: impl Display) {
        say(&self.progress, message);
    }

    /// Says how often each remark applied, and fails if anything was left out.
    pub fn finish(&self) -> ExitCode {
        self.progress.finish_and_clear();
        for (topic, count) in self.topics.iter().filter(|(_, count)| **count > 1) {
            self.say(format_args!("{topic} ({count} times in all)"));
        }
        if self.unshown > 0 {
            self.say(format_args!("{} more remarks are not shown", self.unshown));
        }
        match self.rejected + self.unreadable_files {
            0 => ExitCode::SUCCESS,
            _ => ExitCode::FAILURE,
        }
    }

    /// Prints the totals. The exit status matters more, so a closed pipe is no error.
    pub fn summarize(&self, counts: &str) {
        let unreadable = match self.unreadable_files {
            0 => String::new(),
            1 => ", 1 unreadable file".to_owned(),
            count => format!(", {count} unreadable files"),
        };
        let _ = output::line(format_args!(
            "{counts}, {} rejected{unreadable}",
            self.rejected
        ));
    }

    fn remark(&mut self, place: &Place, topic: String, detail: &str, times: u64) {
        if let Some(count) = self.topics.get_mut(&topic) {
            *count += times;
        } else if self.topics.len() < MAX_TOPICS {
            let colon = if detail.is_empty() { "" } else { ": " };
            self.say(format_args!("{place}: {topic}{colon}{detail}"));
            self.topics.insert(topic, times);
        } else {
            self.unshown += times;
        }
    }

    fn count_record(&mut self) {
        self.records += 1;
        if self.records % 100 != 1 {
            return;
        }
        let message = format!("{} records", self.records);
        if self.progress.is_hidden() && self.logged.elapsed() >= LOG_INTERVAL {
            self.logged = Instant::now();
            self.say(format_args!("{message} so far"));
        }
        self.progress.set_message(message);
    }
}

/// Writes a line of anyone's text above the bar.
pub fn say(progress: &ProgressBar, message: impl Display) {
    let line = output::plain(&message.to_string()) + "\n";
    let _ = progress.suspend(|| io::stderr().write_all(line.as_bytes()));
}

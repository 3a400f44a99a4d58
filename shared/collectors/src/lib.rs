//! Collectors as a kind of task: their settings, progress and run history.

mod connection;
mod cost;
mod history;
mod kind;
mod progress;
mod settings;
mod status;
#[cfg(test)]
mod stored_format_tests;
mod timing;

pub use connection::{Services, seal_label};
pub use history::{Counts, NotKept, Run, RunStatus};
pub use kind::openapi;
pub use progress::{Pass, Progress, StreamProgress, SyncProgress, Warning};
pub use settings::Collector;

pub type CollectorName<'a> = uam_tasks::Name<'a, Collector>;

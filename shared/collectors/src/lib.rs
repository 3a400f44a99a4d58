//! Collectors as a kind of task: their settings, progress and run history.

mod connection;
#[cfg(test)]
mod formats;
mod history;
mod kind;
mod progress;
mod settings;
mod status;
mod timing;

pub use connection::{Services, seal_label};
pub use history::{Counts, Run, RunStatus};
pub use progress::{Progress, StreamProgress, Warning};
pub use settings::Collector;

pub type CollectorName<'a> = uam_tasks::Name<'a, Collector>;

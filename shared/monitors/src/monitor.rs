//! Monitors as a kind of task.

mod kind;
pub(crate) mod preview;
pub(crate) mod ready;
mod request;
mod settings;
mod status;

pub use settings::Monitor;

pub type MonitorName<'a> = uam_tasks::Name<'a, Monitor>;

//! A collector's stored settings, progress and history, and clients for the platforms it reads.
//!
//! The clients are here because the config function tests a connection with the same statements
//! that the collect function runs.

mod connection;
#[cfg(test)]
mod formats;
mod history;
mod kind;
pub mod platform;
mod progress;
mod settings;
mod source;
mod status;
mod stream;
mod timing;

pub use connection::{Services, seal_label};
pub use history::{Counts, Run, RunStatus};
pub use progress::{Progress, StreamProgress, Warning};
pub use settings::Collector;
pub use source::{CredentialSummary, Credentials, InvalidSource, Source, SourceRequest};
pub use stream::{Cursor, Page, Stream};

pub type CollectorName<'a> = uam_tasks::Name<'a, Collector>;

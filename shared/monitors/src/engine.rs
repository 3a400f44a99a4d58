//! The rules, for the monitor function and for previews alike.
//!
//! A [`Watch`] is all that one monitor remembers. [`read`] takes several of them through one reading
//! of the log, in order of commit. Windows are in event time, so the order does not change a count.

mod episode;
mod limits;
mod matcher;
mod own_events;
mod pass;
mod tally;
mod watch;

pub use episode::Episode;
pub use limits::LATENESS;
pub use matcher::Matcher;
pub use own_events::hidden_types;
pub use pass::{Bounds, Running, earliest, read};
pub use tally::{Notice, Tally};
pub use watch::{Finding, Watch};

//! Alerts: one for each episode.

mod record;
pub(crate) mod routes;

pub(crate) use record::is_id;
pub use record::{Alert, AlertStatus, new_id};

//! The log, tenants, keys and the schedule, written once over a narrow [`table::Table`].

mod api_key;
mod audit;
mod backoff;
mod cache;
mod document;
mod error;
mod health;
mod health_check;
mod keys;
mod layout;
pub mod log;
mod random;
mod rate_limit;
mod rejections;
mod schedule;
mod store;
pub mod table;
mod task;
mod tenant;
mod tenants;

pub use api_key::{ApiKey, Scope};
pub use audit::{Author, Change};
pub use document::Stored;
pub use error::{Damage, Fault, Result, StoreError};
pub use health_check::Unhealthy;
pub use random::random_hex;
pub use rejections::Rejection;
pub use schedule::{Lease, Next};
pub use store::{Clock, DEFAULT_RETENTION_DAYS, Store};
pub use task::{Task, TaskKind};
pub use tenant::Tenant;

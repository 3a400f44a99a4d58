//! What every function needs to run: settings, logs, metrics and the schedule.

mod blocking;
mod chain_files;
mod environment;
mod lambda;
mod metrics;
mod worker;

pub use blocking::run_blocking;
pub use chain_files::{BucketChainFiles, FolderChainFiles};
pub use environment::{aws_config, dynamo_store, init_json_logs, retention_days, setting};
pub use environment::{aws_loader, dynamo_table, store_from_env};
pub use lambda::run_on_lambda;
pub use metrics::Metrics;
pub use worker::{Worker, Workers, run_locally};

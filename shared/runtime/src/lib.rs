//! What every function needs to run: settings, logs and metrics.

mod blocking;
mod chain_files;
mod environment;
mod https;
mod metrics;

pub use blocking::{Priority, run_blocking};
pub use chain_files::{BucketChainFiles, FolderChainFiles};
pub use environment::{aws_config, dynamo_store, init_json_logs, retention_days, setting};
pub use environment::{aws_loader, dynamo_table, store_from_env};
pub use metrics::Metrics;

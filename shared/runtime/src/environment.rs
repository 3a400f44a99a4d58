//! Settings from the environment, and the clients made from them.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, ConfigLoader, SdkConfig};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;
use uam_store::table::DynamoTable;
use uam_store::{DEFAULT_RETENTION_DAYS, Store};

use crate::BucketChainFiles;
use crate::https::Https;

/// A variable that must be set.
pub fn setting(name: &str) -> anyhow::Result<String> {
    std::env::var(name).with_context(|| format!("the environment variable {name} must be set"))
}

pub fn retention_days() -> anyhow::Result<u16> {
    let Ok(text) = std::env::var("UAM_RETENTION_DAYS") else {
        return Ok(DEFAULT_RETENTION_DAYS);
    };
    let days = text.parse().ok().filter(|days| *days > 0);
    days.with_context(|| format!("UAM_RETENTION_DAYS must be a number of days, not {text:?}"))
}

/// One JSON object a line, on standard error. Libraries are heard only when they warn, because
/// their chatter can hold signed URLs and request bodies.
pub fn init_json_logs() {
    let filter = Targets::new()
        .with_target("uam", Level::INFO)
        .with_default(Level::WARN);
    let format = tracing_subscriber::fmt::layer().json().flatten_event(true);
    tracing_subscriber::registry()
        .with(format.with_writer(std::io::stderr))
        .with(filter)
        .init();
}

pub fn aws_loader() -> ConfigLoader {
    aws_config::defaults(BehaviorVersion::latest()).http_client(Https::new())
}

/// The usual AWS settings and credentials of this process.
pub async fn aws_config() -> SdkConfig {
    Https::warm_up();
    aws_loader().load().await
}

pub fn dynamo_table(aws: &SdkConfig, table: &str) -> DynamoTable {
    let timeouts = TimeoutConfig::builder()
        .connect_timeout(Duration::from_secs(2))
        .operation_attempt_timeout(Duration::from_secs(10));
    let config = aws_sdk_dynamodb::config::Builder::from(aws)
        .retry_config(RetryConfig::disabled())
        .timeout_config(timeouts.build());
    let client = aws_sdk_dynamodb::Client::from_conf(config.build());
    DynamoTable::new(client, table)
}

/// An operator's store, which has no chain files.
pub fn dynamo_store(aws: &SdkConfig, table: &str) -> anyhow::Result<Store> {
    let store = Store::new(Arc::new(dynamo_table(aws, table)));
    Ok(store.with_retention_days(retention_days()?))
}

/// The store of a deployed function.
pub fn store_from_env(aws: &SdkConfig) -> anyhow::Result<Store> {
    let files = BucketChainFiles::new(aws, setting("UAM_BUCKET")?, setting("UAM_SEALING_KEY").ok());
    Ok(dynamo_store(aws, &setting("UAM_TABLE")?)?.with_chains(Arc::new(files)))
}

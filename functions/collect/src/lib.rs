//! Reads history from Snowflake and Databricks, which cannot push it, and syncs the registry.
//!
//! A page's events are committed first and the position moves after, on condition that nothing else has
//! moved it. A run that dies between the two reads those rows again, and the log drops them.

mod history;
mod plan;
mod reader;
mod sync;
mod warnings;
mod writer;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::time::Instant;
use uam_collectors::{Collector, CollectorName};
use uam_keyring::Vault;
use uam_outbound::EndpointPolicy;
use uam_platforms::{Credentials, Platform, PlatformError, Source};
use uam_runtime::Metrics;
use uam_store::{Next, Store, StoreError, Task};
use uam_tasks::{State, Worker};

use reader::Reader;
use writer::RunWriter;

/// The pause when not even the failure could be stored, so that failures cannot be counted.
const UNCOUNTED_PAUSE: SignedDuration = SignedDuration::from_mins(15);

type Connect = dyn Fn(&Source, Credentials) -> Result<Platform, PlatformError> + Send + Sync;

/// Runs the tasks of the kind `collect`.
pub struct Collection {
    store: Store,
    vault: Arc<dyn Vault>,
    connect: Box<Connect>,
    metrics: Metrics,
}

#[async_trait]
impl Worker for Collection {
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next> {
        let state =
            State::<Collector>::load(&self.store, CollectorName::new(&task.tenant, &task.id));
        let Some(state) = state.await?.filter(|state| state.settings.common.enabled) else {
            return Ok(Next::Never);
        };
        let mut writer = RunWriter::new(&self.store, state);
        Ok(self.collect(&mut writer, deadline).await)
    }
}

impl Collection {
    pub fn new(
        store: Store,
        vault: Arc<dyn Vault>,
        endpoints: EndpointPolicy,
        metrics: Metrics,
    ) -> Self {
        let connect = move |source: &_, credentials| Platform::new(source, credentials, &endpoints);
        Self::with_connector(store, vault, Box::new(connect), metrics)
    }

    /// Reaches platforms through `connect`, which need not use the network.
    pub fn with_connector(
        store: Store,
        vault: Arc<dyn Vault>,
        connect: Box<Connect>,
        metrics: Metrics,
    ) -> Self {
        Self {
            store,
            vault,
            connect,
            metrics,
        }
    }

    async fn collect(&self, writer: &mut RunWriter<'_>, deadline: Instant) -> Next {
        let CollectorName { tenant, id, .. } = writer.state.name;
        let outcome = match self.connect(writer.state.name, writer.collector()).await {
            Ok(platform) => match Reader::new(&platform, writer, deadline).read().await {
                Ok(has_more) => Ok(has_more),
                // Whoever changed it knows better. The next run starts from what they wrote.
                Err(StoreError::Changed) => return Next::At(self.store.now()),
                Err(error) => {
                    tracing::error!(tenant, collector = id, %error, "cannot store what was read");
                    Err("the service cannot store what was read; its log has the cause".into())
                }
            },
            Err(cause) => Err(cause),
        };
        let closed = writer.close(outcome.clone().err()).await;
        let (now, is_lost) = (self.store.now(), closed.is_err());
        match closed {
            Ok(()) => {}
            // After a write whose outcome is unknown, the change may be this run's own.
            Err(StoreError::Changed) if outcome.is_ok() => return Next::At(now),
            Err(error) => tracing::error!(tenant, collector = id, %error, "cannot store a run"),
        }
        self.report(writer, is_lost);
        match outcome {
            _ if is_lost => Next::At(now + UNCOUNTED_PAUSE),
            Ok(true) => Next::At(now),
            Ok(false) => writer.next_run(now),
            Err(_) => writer.state.next_run(now),
        }
    }

    async fn connect(
        &self,
        name: CollectorName<'_>,
        collector: &Collector,
    ) -> Result<Platform, String> {
        let label = uam_collectors::seal_label(name, &collector.source);
        let opening = self
            .vault
            .open(name.tenant, &label, &collector.sealed_credentials);
        let plain = opening.await.map_err(|error| {
            tracing::error!(tenant = name.tenant, collector = name.id, %error, "cannot open credentials");
            "the service cannot open the stored credentials; its log has the cause"
        })?;
        let credentials = Credentials::from_bytes(&plain)?;
        let platform = (self.connect)(&collector.source, credentials);
        let platform = platform.map_err(|it| it.to_string())?;
        Ok(platform.also_collecting(&collector.also_collect))
    }

    fn report(&self, writer: &RunWriter<'_>, is_lost: bool) {
        let (CollectorName { tenant, id, .. }, counts) = (writer.state.name, writer.counts);
        let failure = writer.state.progress.value.failure.as_ref();
        match failure.map(|it| &it.message) {
            Some(error) => tracing::warn!(tenant, collector = id, error, "a collector failed"),
            None => tracing::info!(
                tenant,
                collector = id,
                accepted = counts.accepted,
                "collected"
            ),
        }
        let lag = writer
            .state
            .progress
            .value
            .lag(writer.collector(), self.store.now());
        let values = [
            ("CollectorFailures", f64::from(is_lost || failure.is_some())),
            ("CollectorLagSeconds", lag.as_secs_f64()),
            ("AcceptedEvents", counts.accepted as f64),
            ("RejectedRecords", counts.rejected as f64),
        ];
        self.metrics
            .record(&values, &[("tenant", tenant), ("collector", id)]);
    }
}

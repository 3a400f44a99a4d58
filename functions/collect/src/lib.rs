//! Reads query history from Snowflake and Databricks, which cannot push it.
//!
//! A page's events are committed first and the position moves after, on condition that nothing else has
//! moved it. A run that dies between the two reads those rows again, and the log drops them.

mod plan;
mod reader;
mod warnings;
mod writer;

use std::sync::Arc;

use async_trait::async_trait;
use tokio::time::Instant;
use uam_collectors::{Collector, CollectorName};
use uam_keyring::Vault;
use uam_outbound::EndpointPolicy;
use uam_platforms::{Credentials, Platform, PlatformError, Source};
use uam_runtime::Metrics;
use uam_store::{Next, Store, StoreError, Task};
use uam_tasks::{State, Worker};

use reader::{Ending, Reader};
use writer::RunWriter;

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
        match self.collect(&mut writer, deadline).await {
            // Whoever changed it knows better. The next run starts from what they wrote.
            Err(StoreError::Changed) => Ok(Next::At(self.store.now())),
            outcome => Ok(outcome?),
        }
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

    async fn collect(
        &self,
        writer: &mut RunWriter<'_>,
        deadline: Instant,
    ) -> uam_store::Result<Next> {
        let ending = match self.connect(writer.state.name, writer.collector()).await {
            Ok(platform) => Reader::new(&platform, writer, deadline).read().await?,
            Err(cause) => Ending::failed(cause),
        };
        writer.close(ending.failure.as_deref()).await?;
        self.report(writer, &ending);

        Ok(match ending.has_more {
            true => Next::At(self.store.now()),
            false => writer.state.next_run(self.store.now()),
        })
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
        (self.connect)(&collector.source, credentials).map_err(|it| it.to_string())
    }

    fn report(&self, writer: &RunWriter<'_>, ending: &Ending) {
        let (CollectorName { tenant, id, .. }, counts) = (writer.state.name, writer.counts);
        match &ending.failure {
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
            ("CollectorFailures", f64::from(ending.failure.is_some())),
            ("CollectorLagSeconds", lag.as_secs_f64()),
            ("AcceptedEvents", counts.accepted as f64),
            ("RejectedRecords", counts.rejected as f64),
        ];
        self.metrics
            .record(&values, &[("tenant", tenant), ("collector", id)]);
    }
}

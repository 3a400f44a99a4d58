//! Reads query history from Snowflake and Databricks, which cannot push it.
//!
//! A page's events are committed first and the position moves after, on condition that nothing else has
//! moved it. A run that dies between the two reads those rows again, and the log drops them.

mod ledger;
mod plan;
mod reader;
mod warnings;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::time::Instant;
use uam_collectors::platform::{Platform, PlatformError};
use uam_collectors::{Collector, CollectorName, Credentials, Source};
use uam_destination::EndpointPolicy;
use uam_keyring::Vault;
use uam_runtime::{Metrics, Worker};
use uam_store::{Next, Store, StoreError, Task};

use ledger::Ledger;
use reader::{Ending, Reader};

const FIRST_RETRY: SignedDuration = SignedDuration::from_mins(1);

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
        let (tenant, id) = (&*task.tenant, &*task.id);
        let name = CollectorName { tenant, id };
        let found = name.load(&self.store).await?;
        let Some((settings, progress)) = found.filter(|(it, _)| it.value.enabled) else {
            return Ok(Next::Never);
        };
        let mut ledger = Ledger::new(&self.store, name, settings, progress);
        match self.collect(&mut ledger, deadline).await {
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

    async fn collect(&self, ledger: &mut Ledger<'_>, deadline: Instant) -> uam_store::Result<Next> {
        let ending = match self.connect(ledger.name, ledger.collector()).await {
            Ok(platform) => Reader::new(&platform, ledger, deadline).read().await?,
            Err(cause) => Ending::failed(cause),
        };
        ledger.close(ending.failure.as_deref()).await?;
        self.report(ledger, &ending);

        let (now, interval) = (self.store.now(), ledger.collector().interval.length());
        Ok(match &ledger.progress.failure {
            _ if ending.has_more => Next::At(now),
            Some(failure) => Next::At(now + retry_pause(failure.count, interval)),
            None => Next::on_the_clock(&ledger.name.task(), now, interval),
        })
    }

    async fn connect(
        &self,
        name: CollectorName<'_>,
        collector: &Collector,
    ) -> Result<Platform, String> {
        let label = name.seal_label(&collector.source);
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

    fn report(&self, ledger: &Ledger<'_>, ending: &Ending) {
        let (CollectorName { tenant, id }, counts) = (ledger.name, ledger.counts);
        match &ending.failure {
            Some(error) => tracing::warn!(tenant, collector = id, error, "a collector failed"),
            None => tracing::info!(
                tenant,
                collector = id,
                accepted = counts.accepted,
                "collected"
            ),
        }
        let lag = ledger.progress.lag(ledger.collector(), self.store.now());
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

/// Doubles up to the interval, or an hour if that is longer: each try can wake a warehouse.
fn retry_pause(failures: u32, interval: SignedDuration) -> SignedDuration {
    let doublings = failures.saturating_sub(1).min(11);
    (FIRST_RETRY * (1 << doublings)).min(interval.max(SignedDuration::from_hours(1)))
}

//! A scheduled function. A tick leases what is due and invokes the function again for each task.

use std::time::{Duration, SystemTime};

use anyhow::Context;
use aws_config::SdkConfig;
use aws_config::timeout::TimeoutConfig;
use futures::{StreamExt, stream};
use jiff::SignedDuration;
use lambda_runtime::{LambdaEvent, service_fn};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;
use uam_runtime::Metrics;
use uam_store::{Lease, Store, Task};

use crate::runner::{TASKS_A_TICK, Workers, run_leased};

/// Long enough for an asynchronous invocation to start.
const LEASE: SignedDuration = SignedDuration::from_secs(150);

/// Left over to release the lease before Lambda ends the process.
const SHUTDOWN_MARGIN: Duration = Duration::from_secs(10);

#[derive(Serialize, Deserialize)]
struct Invocation {
    lease: Option<Lease>,
}

struct Function {
    store: Store,
    workers: Workers,
    lambda: uam_aws::Client,
    tick_metric: &'static str,
}

/// Serves invocations until Lambda stops the process. Each tick counts once in `tick_metric`.
pub async fn run_on_lambda(
    aws: &SdkConfig,
    store: Store,
    workers: Workers,
    tick_metric: &'static str,
) -> anyhow::Result<()> {
    let timeouts = TimeoutConfig::builder()
        .operation_attempt_timeout(Duration::from_secs(10))
        .connect_timeout(Duration::from_millis(3100));
    let function = &Function {
        store,
        workers,
        lambda: uam_aws::Client::new(aws, "lambda", timeouts.build()),
        tick_metric,
    };
    let handler = service_fn(|event: LambdaEvent<Invocation>| async move {
        let outcome = match event.payload.lease {
            Some(lease) => function.work(&lease, event.context.deadline()).await,
            None => function.tick(&event.context.env_config.function_name).await,
        };
        outcome.map_err(|error| format!("{error:#}"))
    });
    let served = lambda_runtime::run(handler).await;
    served.map_err(anyhow::Error::from_boxed)
}

impl Function {
    async fn tick(&self, own_name: &str) -> anyhow::Result<()> {
        let mut tasks = Vec::new();
        for (kind, _) in &self.workers {
            tasks.extend(self.store.due_tasks(*kind, TASKS_A_TICK).await?);
        }
        let starts = stream::iter(tasks).map(|task| self.start(task, own_name));
        let outcomes: Vec<_> = starts.buffer_unordered(16).collect().await;
        Metrics::from_env().record(&[(self.tick_metric, 1.0)], &[]);
        outcomes.into_iter().collect()
    }

    async fn start(&self, task: Task, own_name: &str) -> anyhow::Result<()> {
        let lease = self.store.lease(&task, LEASE).await?;
        if lease.is_none() {
            return Ok(());
        }
        let path = format!("/2015-03-31/functions/{own_name}/invocations");
        let payload = serde_json::to_value(Invocation { lease })?;
        let headers = [
            ("content-type", "application/octet-stream"),
            ("x-amz-invocation-type", "Event"),
        ];
        (self.lambda.post(&path, &headers, &payload))
            .await
            .with_context(|| format!("cannot start {} task {}", task.kind, task.id))?;
        Ok(())
    }

    async fn work(&self, lease: &Lease, deadline: SystemTime) -> anyhow::Result<()> {
        let kind = lease.task.kind;
        let worker = self.workers.iter().find(|(known, _)| *known == kind);
        let (_, worker) = worker.with_context(|| format!("this function runs no {kind} tasks"))?;
        // Lambda may deliver an invocation twice, or late.
        if !self.store.renew(lease, LEASE).await? {
            return Ok(());
        }
        let left = deadline
            .duration_since(SystemTime::now())
            .unwrap_or_default();
        let end = Instant::now() + left.saturating_sub(SHUTDOWN_MARGIN);
        let succeeded = run_leased(&self.store, &**worker, lease, LEASE, end).await;
        anyhow::ensure!(succeeded, "the {kind} task failed; the log has the cause");
        Ok(())
    }
}

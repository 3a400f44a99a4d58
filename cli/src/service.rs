//! Every function and the schedule, in this process.

pub mod allocator;
mod collect;
mod listener;
mod monitor;
mod parts;
mod search;

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use uam_runtime::Metrics;
use uam_store::Store;
use uam_store::table::SqliteTable;
use uam_tasks::Workers;

use crate::store_args::StoreArgs;
use parts::Parts;

/// A request has 25 seconds. A client that is still sending after this is not waited for.
const SHUTDOWN_TIME: Duration = Duration::from_secs(30);

pub struct Service {
    pub address: SocketAddr,
    pub store: Store,
    stop: CancellationToken,
    tasks: JoinSet<()>,
}

impl Service {
    pub async fn start(store_args: &StoreArgs, listen: &str) -> anyhow::Result<Self> {
        let listener = TcpListener::bind(listen).await;
        let listener = listener.with_context(|| format!("cannot listen on {listen}"))?;
        let opened = store_args.open().await?;
        if let Some(news) = &opened.news {
            tracing::info!("{news}");
        }
        let parts = Parts::new(&opened, store_args).await?;
        let (router, workers) = functions(&parts)?;

        let (address, store) = (listener.local_addr()?, parts.store);
        let (stop, mut tasks) = (CancellationToken::new(), JoinSet::new());
        let router = uam_http::guarded(router);
        tasks.spawn(listener::serve(listener, router, stop.clone()));
        let schedule = uam_tasks::run_locally(store.clone(), workers, stop.clone());
        tasks.spawn(schedule);
        if let Some(sqlite) = opened.sqlite {
            let sweeping = stop.clone().run_until_cancelled_owned(sweep(sqlite));
            tasks.spawn(async { sweeping.await.unwrap_or_default() });
        }
        Ok(Self {
            address,
            store,
            stop,
            tasks,
        })
    }

    /// Finishes the requests in hand, and leaves background work for the next start.
    pub async fn stop(self) {
        self.stop.cancel();
        let stopped = tokio::time::timeout(SHUTDOWN_TIME, self.tasks.join_all());
        if stopped.await.is_err() {
            tracing::warn!("stopped without waiting for the last requests");
        }
    }
}

fn functions(parts: &Parts) -> anyhow::Result<(Router, Workers)> {
    let ingest = uam_ingest::router(uam_ingest::Ingest {
        store: parts.store.clone(),
        metrics: Metrics::default(),
    });
    let config = uam_config::router(uam_config::Config {
        store: parts.store.clone(),
        vault: parts.vault.clone(),
        signer: parts.signer.clone(),
        connector: parts.connector.clone(),
        endpoints: parts.endpoints.clone(),
    });
    let mut workers = uam_export::workers(uam_export::Exporter {
        store: parts.store.clone(),
        staging: parts.storage.clone(),
        vault: parts.vault.clone(),
        signer: parts.signer.clone(),
        connector: parts.connector.clone(),
        metrics: Metrics::default(),
        tuning: uam_export::Tuning::default(),
    });
    let (search, indexing) = search::mount(parts)?;
    workers.extend(indexing);
    workers.extend(collect::workers(parts)?);
    workers.extend(monitor::workers(parts)?);
    let dashboard = uam_dashboard::router(uam_dashboard::Dashboard {
        store: parts.store.clone(),
        vault: parts.vault.clone(),
        endpoints: parts.endpoints.clone(),
        public_url: uam_dashboard::PublicUrl::from_env()?,
    });
    let api = ingest.merge(config).merge(search);
    Ok((api.merge(dashboard), workers))
}

async fn sweep(sqlite: SqliteTable) {
    loop {
        if let Err(error) = sqlite.remove_expired(jiff::Timestamp::now()).await {
            tracing::warn!(%error, "cannot remove expired items");
        }
        tokio::time::sleep(Duration::from_secs(6 * 3600)).await;
    }
}

/// Starts listening at once, so that a signal that comes before the `await` is not missed.
#[cfg(unix)]
pub fn stop_signal() -> anyhow::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop_signal() -> anyhow::Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

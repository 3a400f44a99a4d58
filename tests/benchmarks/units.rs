//! What DynamoDB would bill for ingest, and for a tick with nothing to do.

use futures::future::join_all;
use jiff::SignedDuration;
use serde_json::{Value, json};
use uam_store::{Next, TaskKind};
use uam_tests::meter::MeteredTable;
use uam_workload::Workload;

use crate::load::{self, TENANT};
use crate::rounded;

pub async fn measure() -> Value {
    json!({
        "singleEvents": ingest(1, 500, 1).await,
        "batchesOf10": ingest(1, 100, 10).await,
        "batchesOf100": ingest(1, 50, 100).await,
        "batchesOf1000": ingest(1, 5, 1000).await,
        "singleEventsFrom32Writers": ingest(32, 40, 1).await,
        "batchesOf100From32Writers": ingest(32, 10, 100).await,
        "idleTickReadsWith10Tenants": idle_tick(10).await,
        "idleTickReadsWith1000Tenants": idle_tick(1000).await,
    })
}

/// Each writer is a process of its own, which starts cold and sends its requests back to back.
async fn ingest(writers: u64, requests: usize, batch: usize) -> Value {
    let table = MeteredTable::new().await;
    let tenant = table.new_process().ensure_tenant(TENANT).await;
    tenant.expect("a tenant");
    table.take();
    let write = async |seed| {
        let (store, mut workload) = (table.new_process(), Workload::new(seed));
        for _ in 0..requests {
            let events = load::events(&mut workload, batch);
            // As a sender does when it is told 503.
            let mut tries = 0;
            while let Err(error) = store.log(TENANT).append("key:test", &events).await {
                tries += 1;
                assert!(tries < 10, "{error}");
            }
        }
    };
    join_all((0..writers).map(write)).await;
    let (usage, requests) = (table.take(), writers as f64 * requests as f64);
    let events = requests * batch as f64;
    json!({
        "writeUnitsAnEvent": rounded(usage.write_units as f64 / events),
        "bytesAnEvent": (usage.written_bytes as f64 / events).round(),
        "roundTripsARequest": rounded(usage.requests as f64 / requests),
    })
}

async fn idle_tick(tenants: usize) -> u64 {
    let (table, hour) = (MeteredTable::new().await, SignedDuration::from_hours(1));
    let store = table.new_process();
    for number in 0..tenants {
        let tenant = store.ensure_tenant(&format!("t{number}")).await;
        tenant.expect("a tenant");
    }
    let due = async |kind| store.due_tasks(kind, tenants).await.expect("tasks");
    for task in due(TaskKind::Retention).await {
        let lease = store.lease(&task, hour).await.expect("a commit");
        let (lease, next) = (lease.expect("a lease"), Next::At(store.now() + hour));
        store.release(&lease, next).await.expect("a commit");
    }
    table.take();
    assert!(due(TaskKind::Export).await.is_empty() && due(TaskKind::Retention).await.is_empty());
    table.take().reads
}

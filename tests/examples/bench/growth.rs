//! How the rate of ingest into SQLite holds up as the log grows.

use std::sync::Arc;
use std::time::Instant;

use jiff::SignedDuration;
use serde_json::{Value, json};
use uam_store::table::SqliteTable;
use uam_store::{Store, Task, TaskKind};
use uam_tests::api::Api;
use uam_tests::service::Service;
use uam_workload::Workload;

use crate::load::{self, TENANT};

const STEP: usize = 100_000;

pub async fn measure() -> Value {
    let mut service = Service::stopped(&[]);
    let key = service.tenant(TENANT).await.key;
    park_the_index(&service).await;
    service.resume().await;
    let (api, mut workload) = (Api::new(&service.url, &key), Workload::new(1));
    let mut rates = Vec::new();
    for stored in (0..=10 * STEP).step_by(STEP) {
        let (bodies, started) = (load::bodies(&mut workload, STEP), Instant::now());
        load::post_all(&api, &bodies).await;
        let rate = (STEP as f64 / started.elapsed().as_secs_f64()).round();
        rates.push(format!("{stored} stored: {rate} events/s"));
    }
    json!(rates)
}

/// The indexer would take a core during some steps and not others.
async fn park_the_index(service: &Service) {
    let table = SqliteTable::open(&service.data().join("uam.sqlite"));
    let store = Store::new(Arc::new(table.expect("a table")));
    let task = Task::for_tenant(TaskKind::Index, TENANT);
    let lease = store.lease(&task, SignedDuration::from_hours(1)).await;
    lease.expect("a commit").expect("a lease");
}

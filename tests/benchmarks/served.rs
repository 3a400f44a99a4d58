//! `uam serve` on SQLite, with its indexer under the benchmark's control.

use std::sync::Arc;

use jiff::SignedDuration;
use uam_store::table::SqliteTable;
use uam_store::{Store, Task, TaskKind};
use uam_tests::api::Api;
use uam_tests::emulators::aws_endpoint;
use uam_tests::service::Service;

use crate::load::TENANT;

/// Parked, it leaves the cores and the memory to what is measured.
#[derive(Clone, Copy, PartialEq)]
pub enum Index {
    Parked,
    Running,
}

pub struct Served {
    pub service: Service,
    pub api: Api,
    store: Store,
}

impl Served {
    pub async fn start(index: Index) -> Self {
        Self::allowing(index, &[&aws_endpoint()]).await
    }

    pub async fn allowing(index: Index, endpoints: &[&str]) -> Self {
        let mut service = Service::stopped(endpoints);
        let key = service.tenant(TENANT).await.key;
        let table = SqliteTable::open(&service.data().join("uam.sqlite"));
        let store = Store::new(Arc::new(table.expect("a table")));
        if index == Index::Parked {
            let lease = store.lease(&task(), SignedDuration::from_hours(1)).await;
            lease.expect("a commit").expect("a lease");
        }
        service.resume().await;
        Self {
            api: Api::new(&service.url, &key),
            service,
            store,
        }
    }

    pub async fn wake_the_index(&self) {
        self.store.wake(&task()).await.expect("a commit");
    }
}

fn task() -> Task {
    Task::for_tenant(TaskKind::Index, TENANT)
}

//! What DynamoDB is asked to do. These are counts, so unlike speed they can be tests.

use uam_store::{Next, TaskKind};
use uam_tests::meter::MeteredTable;
use uam_workload::Workload;

use crate::{TENANT, parsed};

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn ingest_stays_within_its_write_units_and_round_trips() {
    let (table, mut workload) = (MeteredTable::new().await, Workload::new(1));
    let store = table.new_process();
    store.ensure_tenant(TENANT).await.unwrap();
    let mut append = async |count: usize| {
        let events = (0..count).map(|_| parsed(&workload.next_event(store.now())));
        table.take();
        store
            .log(TENANT)
            .append("key:test", &Vec::from_iter(events))
            .await
            .unwrap();
        table.take()
    };
    assert!(append(980).await.write_units <= 2450);
    let single = append(1).await;
    assert_eq!((single.requests, single.write_units), (1, 6));
    assert_eq!(append(10).await.requests, 1);
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn an_idle_tick_reads_nothing_for_each_tenant() {
    let table = MeteredTable::new().await;
    let store = table.new_process();
    let hour = jiff::SignedDuration::from_hours(1);
    for tenant in 0..20 {
        store.ensure_tenant(&format!("t{tenant}")).await.unwrap();
    }
    for task in store.due_tasks(TaskKind::Retention, 100).await.unwrap() {
        let lease = store.lease(&task, hour).await.unwrap().unwrap();
        store
            .release(&lease, Next::At(store.now() + hour))
            .await
            .unwrap();
    }
    table.take();
    assert_eq!(store.due_tasks(TaskKind::Retention, 100).await.unwrap(), []);
    assert_eq!(table.take().reads, 2);
}

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use uam_store::table::{Condition, Item, Key, Page, Range, Table, TableError, Write};
use uam_store::{Store, StoreError, Unhealthy};
use uam_tests::memory::MemoryTable;

/// Lets `secret#` be written but not read, as a role may, and fails its next commit as it is told.
#[derive(Default)]
struct Awkward {
    table: MemoryTable,
    loses_answer: AtomicBool,
    failure: Mutex<Option<TableError>>,
}

#[async_trait]
impl Table for Awkward {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        match keys.iter().any(|key| key.partition == "secret#") {
            true => Err(TableError::Failed("access denied".into())),
            false => self.table.get(keys).await,
        }
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        self.table.range(range).await
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        if let Some(failure) = self.failure.lock().expect("no panic").clone() {
            return Err(failure);
        }
        self.table.commit(writes).await?;
        match self.loses_answer.swap(false, Ordering::Relaxed) {
            true => Err(TableError::Unknown("no answer".into())),
            false => Ok(()),
        }
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.table.remove(keys).await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.table.identity().await
    }
}

fn writes() -> [Write; 2] {
    [("own#", Condition::Absent), ("secret#", Condition::None)]
        .map(|(name, condition)| Write::document(Key::new(name, "-"), &1, condition))
        .map(|write| write.expect("a small document"))
}

#[tokio::test]
async fn a_lost_answer_is_confirmed_without_reading_what_was_only_written() {
    let table = Arc::new(Awkward::default());
    table.loses_answer.store(true, Ordering::Relaxed);
    Store::new(table).commit(&writes()).await.unwrap();
}

#[tokio::test]
async fn a_full_disk_is_trouble_until_there_is_room_again() {
    let table = Arc::new(Awkward::default());
    let store = Store::new(table.clone());
    *table.failure.lock().unwrap() = Some(TableError::Disk("full".into()));
    let refusal = store.commit(&writes()).await;
    assert!(matches!(refusal, Err(StoreError::Disk(_))));
    assert_eq!(store.check_health().await, Some(Unhealthy::Disk));
    *table.failure.lock().unwrap() = None;
    assert_eq!(store.check_health().await, None);
    assert!(table.table.items().0.is_empty());
}

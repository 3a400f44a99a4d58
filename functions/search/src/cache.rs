//! Keeps the splits that were used last on the local disk.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::OnceCell;
use tokio::task::spawn_blocking;
use uam_blobs::Storage;

use crate::catalog::{Snapshot, SplitRecord};
use crate::error::SearchError;
use crate::split::Split;

pub(crate) struct SplitCache {
    storage: Arc<dyn Storage>,
    capacity: u64,
    slots: Mutex<HashMap<String, Slot>>,
}

struct Slot {
    /// Searches that want the same split share one download.
    split: Arc<OnceCell<Arc<Split>>>,
    bytes: u64,
    used: Instant,
}

impl SplitCache {
    /// An evicted split keeps its space until the searches that use it end.
    pub fn new(storage: Arc<dyn Storage>, capacity: u64) -> Self {
        Self {
            storage,
            capacity,
            slots: Mutex::default(),
        }
    }

    pub async fn get(&self, record: &SplitRecord) -> Result<Arc<Split>, SearchError> {
        let cell = self.reserve(record);
        let split = cell.get_or_try_init(|| download(&*self.storage, record));
        split.await.cloned()
    }

    pub fn holds(&self, record: &SplitRecord) -> bool {
        let slots = self.slots();
        slots
            .get(&record.name)
            .is_some_and(|slot| slot.split.initialized())
    }

    pub fn forget_replaced(&self, snapshot: &Snapshot) {
        let is_replaced = |name: &str| snapshot.unlisted_generation(name) == Some(Ordering::Less);
        self.slots().retain(|name, _| !is_replaced(name));
    }

    /// Makes room before the download starts.
    fn reserve(&self, record: &SplitRecord) -> Arc<OnceCell<Arc<Split>>> {
        let mut slots = self.slots();
        let split = slots
            .remove(&record.name)
            .map(|slot| slot.split)
            .unwrap_or_default();
        while slots.values().map(|slot| slot.bytes).sum::<u64>() + record.bytes > self.capacity {
            let Some((oldest, _)) = slots.iter().min_by_key(|(_, slot)| slot.used) else {
                break;
            };
            let oldest = oldest.clone();
            slots.remove(&oldest);
        }
        let slot = Slot {
            split: Arc::clone(&split),
            bytes: record.bytes,
            used: Instant::now(),
        };
        slots.insert(record.name.clone(), slot);
        split
    }

    fn slots(&self) -> MutexGuard<'_, HashMap<String, Slot>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) async fn download(
    storage: &dyn Storage,
    record: &SplitRecord,
) -> Result<Arc<Split>, SearchError> {
    // A download can outlive a dropped search. With its folder gone, it leaves no file behind.
    let folder = tempfile::TempDir::with_prefix("uam-split-")?;
    let file = folder.path().join("split");
    storage.download(&record.name, &file).await?;
    let checksum = record.crc32;
    // Once mapped, the file needs no name: its space comes back when the split is dropped, and
    // also when the process is killed.
    spawn_blocking(move || Split::from_file(&file, checksum).map(Arc::new)).await?
}

//! A folder behind the delay and the bandwidth that a function has to S3.

use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use tokio::time::{Instant, sleep, sleep_until};
use uam_blobs::{FolderStorage, Storage, StorageError};

const DELAY: Duration = Duration::from_millis(50);
const BYTES_A_SECOND: f64 = 78e6;

pub struct SlowStorage {
    folder: FolderStorage,
    traffic: Mutex<Traffic>,
}

#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub bytes: u64,
    pub reads: u64,
    /// The longest run of reads of which each began after the one before had ended.
    pub round_trips: u64,
    /// All reads share one link, which is taken until then.
    busy_until: Option<Instant>,
}

impl SlowStorage {
    pub fn new(folder: FolderStorage) -> Self {
        let traffic = Mutex::default();
        Self { folder, traffic }
    }

    pub fn traffic(&self) -> MutexGuard<'_, Traffic> {
        self.traffic.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn carry(
        &self,
        read: impl Future<Output = Result<Bytes, StorageError>>,
    ) -> Result<Bytes, StorageError> {
        let round_trip = self.traffic().round_trips + 1;
        let (bytes, ()) = tokio::join!(read, sleep(DELAY));
        let bytes = bytes?;
        let arrival = {
            let mut traffic = self.traffic();
            (traffic.bytes, traffic.reads) =
                (traffic.bytes + bytes.len() as u64, traffic.reads + 1);
            let start = Instant::now().max(traffic.busy_until.unwrap_or_else(Instant::now));
            *traffic
                .busy_until
                .insert(start + Duration::from_secs_f64(bytes.len() as f64 / BYTES_A_SECOND))
        };
        sleep_until(arrival).await;
        let mut traffic = self.traffic();
        traffic.round_trips = traffic.round_trips.max(round_trip);
        Ok(bytes)
    }
}

#[async_trait]
impl Storage for SlowStorage {
    async fn get(&self, name: &str) -> Result<Bytes, StorageError> {
        self.carry(self.folder.get(name)).await
    }

    async fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes, StorageError> {
        self.carry(self.folder.read(name, range)).await
    }

    async fn put(&self, name: &str, body: Bytes) -> Result<(), StorageError> {
        self.folder.put(name, body).await
    }

    async fn upload(&self, name: &str, from: &Path) -> Result<(), StorageError> {
        self.folder.upload(name, from).await
    }

    async fn download(&self, name: &str, to: &Path) -> Result<(), StorageError> {
        self.folder.download(name, to).await
    }

    async fn list(&self, prefix: &str) -> Result<Vec<String>, StorageError> {
        self.folder.list(prefix).await
    }

    async fn delete(&self, name: &str) -> Result<(), StorageError> {
        self.folder.delete(name).await
    }
}

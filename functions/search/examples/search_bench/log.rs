//! A month of generated events in a log, and their index.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tokio::time::Instant;
use uam_blobs::FolderStorage;
use uam_model::Event;
use uam_runtime::{FolderChainFiles, Metrics};
use uam_search::Indexer;
use uam_store::table::{
    Item, Key, Page, Range, SqliteTable, Table, TableError, Write as TableWrite,
};
use uam_store::{Store, Task, TaskKind};
use uam_tasks::Worker;
use uam_workload::Workload;

pub const TENANT: &str = "bench";
pub const MONTH: SignedDuration = SignedDuration::from_hours(30 * 24);
/// When the month ends.
pub const END: Timestamp = Timestamp::constant(1_790_000_000, 0);

/// Drops the markers that tell repeats. No search reads them, and they take most of the filling's time.
struct WithoutMarkers(SqliteTable);

#[async_trait]
impl Table for WithoutMarkers {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        self.0.get(keys).await
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        self.0.range(range).await
    }

    async fn commit(&self, writes: &[TableWrite]) -> Result<(), TableError> {
        let kept = writes
            .iter()
            .filter(|write| !write.key().partition.starts_with("mark#"));
        self.0.commit(&Vec::from_iter(kept.cloned())).await
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.0.remove(keys).await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.0.identity().await
    }
}

pub fn open(folder: &Path) -> anyhow::Result<(Store, FolderStorage)> {
    std::fs::create_dir_all(folder)?;
    let storage = FolderStorage::new(folder.join("storage"));
    let store = Store::new(Arc::new(WithoutMarkers(SqliteTable::open(
        &folder.join("table"),
    )?)));
    let chains = FolderChainFiles(folder.to_owned());
    Ok((store.with_chains(Arc::new(chains)), storage))
}

/// Also writes each event to `copy`.
pub async fn fill(store: &Store, count: usize, mut copy: impl Write) -> anyhow::Result<()> {
    let (mut workload, mut batch) = (Workload::new(1), Vec::new());
    for left in (0..count).rev() {
        let at = END - MONTH.mul_f64(left as f64 / count as f64);
        let event = Event::parse(&workload.next_event(at), TENANT, at)?;
        writeln!(copy, "{}", event.json())?;
        batch.push(event);
        if left % 500 == 0 {
            store.log(TENANT).append("key:test", &batch).await?;
            batch.clear();
        }
    }
    Ok(copy.flush()?)
}

/// Indexes and merges until nothing is left.
pub async fn index(store: &Store, storage: &FolderStorage, count: usize) -> anyhow::Result<Value> {
    let indexer = Indexer::new(
        store.clone(),
        Arc::new(storage.clone()),
        Metrics::default(),
        MONTH,
    );
    let (task, start, cpu_before) = (
        Task::for_tenant(TaskKind::Index, TENANT),
        Instant::now(),
        cpu_seconds()?,
    );
    // Makes the peak start again from the present size.
    std::fs::write("/proc/self/clear_refs", "5")?;
    indexer.run(&task, start + MONTH.unsigned_abs()).await?;
    Ok(json!({
        "seconds": start.elapsed().as_secs(),
        "eventsPerCpuSecond": (count as f64 / (cpu_seconds()? - cpu_before)).round(),
        "peakMb": peak_megabytes()?,
    }))
}

/// Of all threads, the kernel's share included.
pub fn cpu_seconds() -> anyhow::Result<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let ticks = stat.split(' ').skip(13).take(2).map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / 100.0)
}

pub fn peak_megabytes() -> anyhow::Result<u64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(line.context("no peak size")?.trim().parse::<u64>()? / 1000)
}

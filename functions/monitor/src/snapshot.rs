//! The file that holds what a tenant's monitors remember: a version byte, then JSON under zstd.

use std::collections::BTreeMap;
use std::io::{BufReader, BufWriter, Write};

use anyhow::bail;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::task::spawn_blocking;
use uam_blobs::{Storage, StorageError};
use uam_monitors::alert::Alert;
use uam_monitors::engine::{Episode, Watch};
use uam_monitors::{Checkpoint, Summary};
use uam_store::log::Position;

const VERSION: u8 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Snapshot {
    /// By the monitor's id.
    pub watches: BTreeMap<String, Watch>,
    /// What the round that wrote this file found.
    pub outbox: Vec<News>,
    /// These two become the checkpoint's.
    pub settled: Option<String>,
    pub due_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum News {
    Raised {
        alert: Box<Alert>,
        channels: Vec<String>,
    },
    Grown {
        id: String,
        episode: Episode,
    },
}

impl Snapshot {
    /// None if the file is missing or damaged.
    pub async fn load(storage: &dyn Storage, name: &str) -> anyhow::Result<Option<Self>> {
        let bytes = match storage.get(name).await {
            Err(StorageError::NotFound(_)) => return Ok(None),
            bytes => bytes?,
        };
        if let Some(later) = bytes.first().filter(|version| **version > VERSION) {
            bail!("{name} has format version {later}, which needs a later release");
        }
        let decode = move || {
            let json = zstd::Decoder::with_buffer(bytes.get(1..)?).ok()?;
            let (mut json, mut rest) = (BufReader::new(json), Vec::new());
            let snapshot = serde_json::from_reader(&mut json).ok()?;
            // The checksum comes last.
            std::io::Read::read_to_end(&mut json, &mut rest).ok()?;
            Some(snapshot)
        };
        Ok(spawn_blocking(decode).await?)
    }

    /// Stores it under a new name, which it gives.
    pub async fn store(
        self,
        storage: &dyn Storage,
        tenant: &str,
        generation: u64,
    ) -> anyhow::Result<(Self, String)> {
        let encode = move || {
            let mut frame = zstd::Encoder::new(vec![VERSION], 1)?;
            frame.include_checksum(true)?;
            let mut json = BufWriter::new(&mut frame);
            serde_json::to_writer(&mut json, &self)?;
            json.flush()?;
            drop(json);
            anyhow::Ok((self, frame.finish()?))
        };
        let (snapshot, bytes) = spawn_blocking(encode).await??;
        let name = format!(
            "{}-{}",
            name_start(tenant, generation),
            uam_store::random_hex(8)
        );
        storage.put(&name, bytes.into()).await?;
        Ok((snapshot, name))
    }

    /// The furthest of `other` and the monitors' positions.
    pub fn furthest(&self, other: &Position) -> Position {
        let positions = self.watches.values().map(|watch| &watch.position);
        positions.fold(other.clone(), |all, one| all.or_further(one))
    }

    /// Brings up to date what the checkpoint says of the file.
    pub fn summarize(&self, checkpoint: &mut Checkpoint, now: Timestamp) {
        let position = self.furthest(&checkpoint.position);
        if position != checkpoint.position {
            (checkpoint.position, checkpoint.advanced_at) = (position, now);
        }
        (checkpoint.settled, checkpoint.due_at) = (self.settled.clone(), self.due_at);
        let summary = |watch: &Watch| Summary {
            events: Position::default().events_until(&watch.position),
            is_learning: watch.learning_until.is_some(),
            behind_since: watch
                .behind_since
                .filter(|_| watch.learning_until.is_none()),
            groups: watch.groups(),
            tally: watch.tally.clone(),
        };
        let watches = self.watches.iter();
        checkpoint.monitors = watches.map(|(id, it)| (id.clone(), summary(it))).collect();
    }
}

/// Deletes the files that the checkpoint has left behind, and those of runs that lost to it.
pub(crate) async fn sweep(
    storage: &dyn Storage,
    tenant: &str,
    checkpoint: &Checkpoint,
) -> Result<(), StorageError> {
    let next = name_start(tenant, checkpoint.generation + 1);
    for name in storage.list(&format!("monitors/{tenant}/")).await? {
        if name < next && checkpoint.file.as_ref() != Some(&name) {
            storage.delete(&name).await?;
        }
    }
    Ok(())
}

fn name_start(tenant: &str, generation: u64) -> String {
    format!("monitors/{tenant}/{generation:012}")
}

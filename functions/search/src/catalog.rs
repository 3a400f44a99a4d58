//! Which splits make up a tenant's index: one document in the table, changed only conditionally,
//! and for a long list a file that it names.
//!
//! Each change raises the generation. A split is named after the generation that it was made from,
//! and can join only the next. So an unlisted split of any other generation will never be used,
//! and can be deleted without asking a clock.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, PoisonError};

use jiff::Timestamp;
use lru::LruCache;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use uam_blobs::Storage;
use uam_store::log::{Position, Start};
use uam_store::table::{Condition, Key, Write};
use uam_store::{Store, StoreError, random_hex};

use crate::error::SearchError;
use crate::split::{FORMAT, Summary};
use crate::watermark::Watermark;

/// The index's name among the log's readers.
const READER: &str = "index";
/// The document is written at each step, and the table charges by size.
const MAX_LIST_BYTES: usize = 32 << 10;
const CACHED_LISTS: NonZeroUsize = NonZeroUsize::MIN.saturating_add(15);

/// Every format keeps `format` and `generation`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Catalog {
    format: u32,
    generation: u64,
    /// How far the log is indexed.
    pub position: Position,
    /// When `position` last moved.
    pub advanced_at: Timestamp,
    /// In the log's order: each holds the events after the one before.
    pub splits: Arc<Vec<SplitRecord>>,
    /// The file that holds `splits` where they are too many for the document.
    list: Option<ListFile>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SplitRecord {
    pub name: Arc<str>,
    #[serde(flatten)]
    pub summary: Summary,
    pub through: Watermark,
    pub written_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct ListFile {
    name: String,
    crc32: u32,
}

/// Reads the files that list splits, and keeps those read last. They never change.
pub(crate) struct Lists {
    storage: Arc<dyn Storage>,
    cached: Mutex<LruCache<ListFile, Arc<Vec<SplitRecord>>>>,
}

impl Lists {
    pub fn new(storage: Arc<dyn Storage>) -> Self {
        let cached = Mutex::new(LruCache::new(CACHED_LISTS));
        Self { storage, cached }
    }

    /// Fills in the splits, if they are in a file.
    pub async fn complete(&self, catalog: &mut Catalog) -> Result<(), SearchError> {
        let Some(file) = &catalog.list else {
            return Ok(());
        };
        let cached = || self.cached.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(splits) = cached().get(file) {
            catalog.splits = splits.clone();
            return Ok(());
        }
        let packed = Some(self.storage.get(&file.name).await?);
        let packed = packed.filter(|packed| crc32fast::hash(packed) == file.crc32);
        let json = packed.and_then(|packed| zstd::decode_all(&packed[..]).ok());
        let splits = json.and_then(|json| serde_json::from_slice(&json).ok());
        catalog.splits = splits.ok_or(SearchError::Corrupt("its list cannot be read"))?;
        cached().put(file.clone(), catalog.splits.clone());
        Ok(())
    }
}

#[derive(Default, Deserialize)]
struct Header {
    format: u32,
    generation: u64,
}

/// A catalogue as it was read. One that is absent or of another format reads as empty.
pub(crate) struct Snapshot {
    pub tenant: String,
    pub catalog: Catalog,
    unchanged: Condition,
}

impl Snapshot {
    /// [`Lists::complete`] has to follow before the splits are used.
    pub async fn load(store: &Store, tenant: &str) -> Result<Self, StoreError> {
        let stored = store.get::<Box<RawValue>>(&key(tenant)).await?;
        let json = stored.as_ref().map_or("", |stored| stored.value.get());
        let Header { format, generation } = serde_json::from_str(json).unwrap_or_default();
        let catalog = serde_json::from_str(json).ok().filter(|_| format == FORMAT);
        Ok(Self {
            tenant: tenant.to_owned(),
            catalog: catalog.unwrap_or(Catalog {
                generation,
                ..Catalog::default()
            }),
            unchanged: stored.map_or(Condition::Absent, |stored| stored.unchanged()),
        })
    }

    pub fn is_usable(&self) -> bool {
        self.catalog.format == FORMAT
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.unchanged == other.unchanged
    }

    /// Replaces the catalogue, and lets retention come up to its position.
    pub async fn commit(
        &self,
        store: &Store,
        storage: &dyn Storage,
        mut next: Catalog,
    ) -> Result<(), SearchError> {
        let json = serde_json::to_vec(&next.splits).map_err(std::io::Error::other)?;
        next.list = None;
        if json.len() > MAX_LIST_BYTES {
            let (name, packed) = (self.new_name("list"), zstd::encode_all(&json[..], 0)?);
            let crc32 = crc32fast::hash(&packed);
            storage.put(&name, packed.into()).await?;
            (next.splits, next.list) = (Arc::default(), Some(ListFile { name, crc32 }));
        }
        let hold = store.log(&self.tenant).hold(READER, &next.position)?;
        Ok(store.commit(&[self.replacement(next)?, hold]).await?)
    }

    /// Empties the index, and holds the log from its oldest entry on.
    pub async fn reset(&self, store: &Store) -> Result<(), StoreError> {
        let log = store.log(&self.tenant);
        let mut registration = log.register(READER, Start::Floor).await?;
        registration.writes.push(self.replacement(Catalog {
            position: registration.position,
            advanced_at: store.now(),
            ..Catalog::default()
        })?);
        store.commit(&registration.writes).await
    }

    /// For a file that is to join the next generation.
    pub fn new_name(&self, extension: &str) -> String {
        let (folder, generation) = (self.folder(), self.catalog.generation);
        format!("{folder}{generation:012}-{}.{extension}", random_hex(8))
    }

    pub fn folder(&self) -> String {
        format!("index/{}/", self.tenant)
    }

    /// The files that make up the index.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let splits = self.catalog.splits.iter().map(|split| &*split.name);
        splits.chain(self.catalog.list.iter().map(|list| &*list.name))
    }

    /// Whether a file that is not listed can never come to be. One of a later generation is left
    /// from before the table was restored.
    pub fn is_of_another_generation(&self, name: &str) -> bool {
        let rest = name
            .strip_prefix(&self.folder())
            .and_then(|rest| rest.split_once('-'));
        let generation = rest.and_then(|(generation, _)| generation.parse::<u64>().ok());
        generation.is_some_and(|generation| generation != self.catalog.generation)
    }

    fn replacement(&self, next: Catalog) -> Result<Write, StoreError> {
        let next = Catalog {
            format: FORMAT,
            generation: self.catalog.generation + 1,
            ..next
        };
        Write::document(key(&self.tenant), &next, self.unchanged)
    }
}

impl Catalog {
    /// How many events of each split are above the log's floor.
    pub fn kept_events(&self, floor: &Watermark) -> Vec<u64> {
        let mut before = floor;
        let mut kept = Vec::new();
        for split in self.splits.iter() {
            kept.push(before.or_further(floor).events_until(&split.through));
            before = &split.through;
        }
        kept
    }
}

fn key(tenant: &str) -> Key {
    Key::new(format!("index#{tenant}"), "catalog")
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    fn catalog() -> Catalog {
        let split = |time: i64, through: [u64; 2]| {
            let record = json!({
                "name": "n", "events": 10, "memory": 1, "through": through,
                "footer": {"offset": 0, "length": 1, "unpacked": 1, "crc32": 1},
                "times": {"earliest": time, "latest": time}, "writtenAt": "2026-01-01T00:00:00Z",
            });
            from_value(record).unwrap()
        };
        Catalog {
            splits: vec![split(1, [10, 0]), split(2, [15, 5]), split(3, [15, 15])].into(),
            ..Catalog::default()
        }
    }

    #[test]
    fn the_floor_takes_events_from_each_split_lane_by_lane() {
        let kept = |floor: [u64; 2]| catalog().kept_events(&from_value(json!(floor)).unwrap());
        assert_eq!(kept([0, 0]), [10, 10, 10]);
        assert_eq!(kept([12, 1]), [0, 7, 10]);
        assert_eq!(kept([3, 15]), [7, 5, 0]);
    }
}

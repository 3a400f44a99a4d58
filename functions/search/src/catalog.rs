//! Which splits make up a tenant's index: one document in the table, changed only conditionally.
//!
//! Each change raises the generation. A split is named after the generation that it was made from,
//! and can join only the next. So an unlisted split of any other generation will never be used,
//! and can be deleted without asking a clock.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use uam_store::log::{Position, Start};
use uam_store::table::{Condition, Key, Write};
use uam_store::{Store, StoreError, random_hex};

use crate::split::{FORMAT, NewSplit};
use crate::time_range::TimeRange;
use crate::watermark::Watermark;

/// The index's name among the log's readers.
const READER: &str = "index";
/// Leaves room in one item.
const MAX_BYTES: usize = 300_000;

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
    pub splits: Vec<SplitRecord>,
    /// The oldest events, if there were too many to list their splits.
    pub shed: Option<Shed>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SplitRecord {
    pub name: String,
    pub bytes: u64,
    pub crc32: u32,
    pub events: u64,
    pub times: TimeRange,
    pub through: Watermark,
    pub written_at: Timestamp,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Shed {
    pub times: TimeRange,
    pub through: Watermark,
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
    pub async fn commit(&self, store: &Store, mut next: Catalog) -> Result<(), StoreError> {
        next.shed_to(MAX_BYTES);
        let hold = store.log(&self.tenant).hold(READER, &next.position)?;
        store.commit(&[self.replacement(next)?, hold]).await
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

    /// Describes a split that is to join the next generation.
    pub fn record(&self, split: &NewSplit, through: Watermark, now: Timestamp) -> SplitRecord {
        let (folder, generation) = (self.folder(), self.catalog.generation);
        SplitRecord {
            name: format!("{folder}{generation:012}-{}.split", random_hex(8)),
            bytes: split.bytes.len() as u64,
            crc32: crc32fast::hash(&split.bytes),
            events: split.events.into(),
            times: split.times,
            through,
            written_at: now,
        }
    }

    pub fn folder(&self) -> String {
        format!("index/{}/", self.tenant)
    }

    /// How a split of this tenant that the catalogue does not list compares with it in generation.
    pub fn unlisted_generation(&self, name: &str) -> Option<std::cmp::Ordering> {
        let (generation, _) = name.strip_prefix(&self.folder())?.split_once('-')?;
        let generation: u64 = generation.parse().ok()?;
        let is_listed = self.catalog.splits.iter().any(|split| split.name == name);
        (!is_listed).then(|| generation.cmp(&self.catalog.generation))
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
        let mut before = self.shed.as_ref().map_or(floor, |shed| &shed.through);
        let mut kept = Vec::new();
        for split in &self.splits {
            kept.push(before.or_further(floor).events_until(&split.through));
            before = &split.through;
        }
        kept
    }

    /// Gives up the oldest splits. The alternative is to stop, which would hold up retention.
    fn shed_to(&mut self, limit: usize) {
        let is_too_large =
            |catalog: &Self| serde_json::to_vec(catalog).is_ok_and(|json| json.len() > limit);
        while !self.splits.is_empty() && is_too_large(self) {
            let oldest = self.splits.remove(0);
            let (split, through) = (oldest.name, oldest.through);
            tracing::warn!(split, "the index is full; its oldest events are left out");
            let before = self.shed.as_ref().map_or(oldest.times, |shed| shed.times);
            let times = before.union(oldest.times);
            self.shed = Some(Shed { times, through });
        }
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
                "name": "n", "bytes": 1, "crc32": 1, "events": 10, "through": through,
                "times": {"earliest": time, "latest": time}, "writtenAt": "2026-01-01T00:00:00Z",
            });
            from_value(record).unwrap()
        };
        Catalog {
            splits: vec![split(1, [10, 0]), split(2, [15, 5]), split(3, [15, 15])],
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

    #[test]
    fn a_full_catalogue_sheds_its_oldest_splits_and_remembers_their_times() {
        let mut catalog = catalog();
        catalog.shed_to(350);
        assert_eq!(catalog.kept_events(&Watermark::default()), [10]);
        let times = catalog.shed.unwrap().times;
        assert_eq!((times.earliest, times.latest), (1, 2));
    }
}

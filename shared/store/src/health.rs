//! Lasting trouble that this process has met, until it is seen to be over.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::cache::lock;
use crate::error::{Fault, Result, StoreError};

#[derive(Default)]
pub(crate) struct Health {
    has_disk_failed: AtomicBool,
    /// By tenant, lane and entry.
    damage: Mutex<BTreeSet<(String, u16, u64)>>,
}

impl Health {
    pub fn note_disk(&self, has_failed: bool) {
        self.has_disk_failed.store(has_failed, Ordering::Relaxed);
    }

    pub fn has_disk_failed(&self) -> bool {
        self.has_disk_failed.load(Ordering::Relaxed)
    }

    pub fn has_damage(&self) -> bool {
        !lock(&self.damage).is_empty()
    }

    pub fn note<T>(&self, tenant: &str, outcome: Result<T>) -> Result<T> {
        if let Err(StoreError::Damaged(damage)) = &outcome {
            // Damage to a lane's ends is kept as entry 0, which no read of entries covers.
            let is_at_an_end = matches!(
                damage.fault,
                Fault::PastTheHead | Fault::CutOff | Fault::FalseFloor
            );
            let entry = if is_at_an_end { 0 } else { damage.entry };
            lock(&self.damage).insert((tenant.to_owned(), damage.lane, entry));
        }
        outcome
    }

    pub fn note_sound(&self, tenant: &str, lane: Option<u16>, entries: RangeInclusive<u64>) {
        lock(&self.damage).retain(|(name, at, entry)| {
            name != tenant || lane.is_some_and(|lane| lane != *at) || !entries.contains(entry)
        });
    }
}

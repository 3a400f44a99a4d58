//! Lasting trouble that this process has met, until it is seen to be over.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::cache::lock;
use crate::table::{Condition, MAX_VALUE_BYTES, TableError, Write};
use crate::{Fault, Result, Store, StoreError, layout};

/// Names no tenant, since anyone may ask.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Trouble {
    #[error("the store's disk is full or failing, so nothing can be stored")]
    Disk,
    #[error("a tenant's log is damaged or has been altered; `uam check` says where")]
    Damage,
    #[error("the store cannot be read")]
    Unreadable,
}

#[derive(Default)]
pub(crate) struct Health {
    has_disk_failed: AtomicBool,
    /// By tenant, lane and entry.
    damage: Mutex<BTreeSet<(String, u16, u64)>>,
}

impl Health {
    pub fn note_disk_failure(&self) {
        self.has_disk_failed.store(true, Ordering::Relaxed);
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

impl Store {
    /// Reads the table once. After a disk has failed, it also tries a large write.
    pub async fn trouble(&self) -> Option<Trouble> {
        let health = &self.health;
        if health.has_disk_failed.load(Ordering::Relaxed) {
            if self.write_probe().await.is_err() {
                return Some(Trouble::Disk);
            }
            health.has_disk_failed.store(false, Ordering::Relaxed);
        }
        match self.table.get(&[layout::tenant("-")]).await {
            Ok(_) | Err(TableError::Throttled(_) | TableError::Conflict) => {}
            Err(_) => return Some(Trouble::Unreadable),
        }
        (!lock(&health.damage).is_empty()).then_some(Trouble::Damage)
    }

    async fn write_probe(&self) -> Result<()> {
        let filling = "x".repeat(MAX_VALUE_BYTES - 10);
        let write = Write::document(layout::probe(), &filling, Condition::None)?;
        self.commit(&[write]).await?;
        self.remove(&[layout::probe()]).await
    }
}

//! The answer to a health check.

use crate::table::{Condition, MAX_VALUE_BYTES, TableError, Write};
use crate::{Result, Store, layout};

/// Names no tenant, since anyone may ask.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unhealthy {
    #[error("the store's disk is full or failing, so nothing can be stored")]
    Disk,
    #[error("a tenant's log is damaged or has been altered; `uam check` says where")]
    Damage,
    #[error("the store cannot be read")]
    Unreadable,
}

impl Store {
    /// Reads the table once. After a disk has failed, it also tries a large write.
    pub async fn check_health(&self) -> Option<Unhealthy> {
        let health = &self.health;
        if health.has_disk_failed() {
            if self.write_probe().await.is_err() {
                return Some(Unhealthy::Disk);
            }
            health.note_disk(false);
        }
        match self.table.get(&[layout::tenant("-")]).await {
            Ok(_) | Err(TableError::Throttled(_) | TableError::Conflict) => {}
            Err(_) => return Some(Unhealthy::Unreadable),
        }
        health.has_damage().then_some(Unhealthy::Damage)
    }

    async fn write_probe(&self) -> Result<()> {
        let filling = "x".repeat(MAX_VALUE_BYTES - 10);
        let write = Write::document(layout::probe(), &filling, Condition::None)?;
        self.commit(&[write]).await?;
        self.remove(&[layout::probe()]).await
    }
}

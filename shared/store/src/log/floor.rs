//! The set of readers, and the floor up to which retention has removed entries.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::chain::{Chain, seal};
use super::{Link, Log, Position};
use crate::table::Condition;
use crate::{Fault, Result, layout};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Readers {
    pub names: BTreeSet<String>,
    pub floor: Position,
    /// Without it, removed entries could be passed off as expired.
    #[serde(default)]
    pub seal: Link,
}

impl Readers {
    pub fn floor_seal(&self, chain: &Chain) -> Link {
        let floor = serde_json::to_vec(&self.floor).unwrap_or_default();
        seal(Some(chain), &[b"floor", &floor])
    }
}

impl Log<'_> {
    /// Entries up to here are past retention.
    pub async fn floor(self) -> Result<Position> {
        Ok(self.checked_readers().await?.0.floor)
    }

    pub(super) async fn checked_readers(self) -> Result<(Readers, Condition)> {
        let (readers, unchanged) = self.readers().await?;
        if readers.floor != Position::default()
            && let Some(chain) = self.chain().await?
            && readers.seal != readers.floor_seal(&chain)
            && let Some((lane, offset)) = (readers.floor.iter())
                .find(|(lane, offset)| offset.entry > chain.beginning(*lane).head)
        {
            let false_floor = Err(Fault::FalseFloor.at(lane, offset.entry));
            return self.store.health.note(self.tenant, false_floor);
        }
        Ok((readers, unchanged))
    }

    pub(super) async fn readers(self) -> Result<(Readers, Condition)> {
        let stored = self.store.get(&layout::readers(self.tenant)).await?;
        Ok(match stored {
            Some(stored) => {
                let unchanged = stored.unchanged();
                (stored.value, unchanged)
            }
            None => (Readers::default(), Condition::Absent),
        })
    }
}

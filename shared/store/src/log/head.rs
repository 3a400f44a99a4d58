//! A lane's head: where the lane ends, and what its next writer has to know.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Link, Log, Mark, Position};
use crate::table::Condition;
use crate::{Result, layout};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Head {
    #[serde(flatten)]
    pub mark: Mark,
    /// The last entry that version 1 wrote, once the lane has a later one.
    #[serde(default)]
    version_1: u64,
    /// Names the key that has sealed entries here, so that its loss is noticed.
    #[serde(default, skip_serializing_if = "Link::is_none")]
    pub key_id: Link,
    /// A writer is about to commit a large batch here. Others save money by keeping away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reserved_at: Option<Timestamp>,
}

impl Head {
    pub fn last_of_version_1(&self) -> u64 {
        match self.mark.link.is_none() {
            true => self.mark.entry,
            false => self.version_1,
        }
    }

    pub fn advanced(&self, mark: Mark, key_id: Option<Link>) -> Self {
        Self {
            mark,
            version_1: self.last_of_version_1(),
            key_id: key_id.unwrap_or(self.key_id),
            reserved_at: None,
        }
    }
}

/// A head, and the condition that holds while it is so.
pub(super) type StoredHead = (Head, Condition);

impl Log<'_> {
    /// The end of the log: past every event that was acknowledged before this call.
    pub async fn heads(self) -> Result<Position> {
        let lanes = self.store.tenant(self.tenant).await?.lanes;
        let heads = self.stored_heads(0..lanes).await?.into_iter();
        Ok(heads.map(|(lane, (head, _))| (lane, head.mark)).collect())
    }

    /// Also for lanes that have no head yet.
    pub(super) async fn stored_heads(
        self,
        lanes: std::ops::Range<u16>,
    ) -> Result<BTreeMap<u16, StoredHead>> {
        let key = |lane| layout::head(self.tenant, lane);
        let keys: Vec<_> = lanes.clone().map(key).collect();
        let stored = self.store.get_many::<Head>(&keys).await?;
        let head = |key| match stored.iter().find(|head| head.key == key) {
            Some(head) => (head.value, head.unchanged()),
            None => (Head::default(), Condition::Absent),
        };
        Ok(lanes.zip(keys.into_iter().map(head)).collect())
    }

    pub(super) async fn stored_head(self, lane: u16) -> Result<StoredHead> {
        let mut heads = self.stored_heads(lane..lane + 1).await?;
        Ok((heads.remove(&lane)).unwrap_or((Head::default(), Condition::Absent)))
    }
}

//! Reading the lanes' heads.

use std::collections::BTreeMap;

use super::head::{Head, StoredHead};
use super::{Log, Position};
use crate::table::Condition;
use crate::{Result, layout};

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

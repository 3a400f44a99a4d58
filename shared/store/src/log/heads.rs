//! Reading the lanes' heads.

use std::collections::BTreeMap;

use super::head::{Head, StoredHead};
use super::{Log, Position};
use crate::table::Condition;
use crate::{Fault, Result, Stored, layout};

impl Log<'_> {
    /// The end of the log: past every event that was acknowledged before this call.
    pub async fn heads(self) -> Result<Position> {
        let lanes = self.store.tenant_in_use(self.tenant).await?.lanes;
        let heads = self.stored_heads(0..lanes).await?.into_iter();
        Ok(heads.map(|(lane, (head, _))| (lane, head.offset)).collect())
    }

    /// Also for lanes that have no head yet.
    pub(super) async fn stored_heads(
        self,
        lanes: std::ops::Range<u16>,
    ) -> Result<BTreeMap<u16, StoredHead>> {
        let key = |lane| layout::head(self.tenant, lane);
        let keys: Vec<_> = lanes.clone().map(key).collect();
        let mut items = self.store.items(&keys).await?;
        let head = |(lane, key)| match items.remove(&key).map(Stored::<Head>::decode) {
            Some(Ok(head)) => Ok((lane, (head.value, head.unchanged()))),
            Some(Err(_)) => Err(Fault::UnreadableHead.at(lane, 0)),
            None => Ok((lane, (Head::default(), Condition::Absent))),
        };
        self.store
            .health
            .note(self.tenant, lanes.zip(keys).map(head).collect())
    }

    pub(super) async fn stored_head(self, lane: u16) -> Result<StoredHead> {
        let mut heads = self.stored_heads(lane..lane + 1).await?;
        Ok((heads.remove(&lane)).unwrap_or((Head::default(), Condition::Absent)))
    }
}

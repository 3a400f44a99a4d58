//! Finding a lane to write to.

use jiff::SignedDuration;

use super::Log;
use super::head::StoredHead;
use super::lanes::Claim;
use crate::table::Write;
use crate::{Fault, Result, layout};

/// Ample for one commit. A reservation only saves money, so a wrong clock does no harm.
const RESERVATION: SignedDuration = SignedDuration::from_secs(2);

impl<'a> Log<'a> {
    /// A lane and its head. None if all are in use, or another process has the one that was picked.
    ///
    /// A failed commit is billed in full. So for a large batch the head is read first, and where
    /// another writer may come in between, reserved by a write that is cheap to lose.
    pub(super) async fn claim_lane(
        self,
        is_large: bool,
    ) -> Result<Option<(Claim<'a>, StoredHead)>> {
        let lane_count = self.store.cached_tenant(self.tenant).await?.lanes;
        let Some(mut claim) = self.store.lanes.claim(self.tenant, lane_count) else {
            return Ok(None);
        };
        let remembered = claim.head.take();
        let reserves = is_large && (remembered.is_none() || claim.is_wary());
        let mut head = match remembered {
            Some(head) if reserves || !is_large => Some(head),
            Some(head) => Some(self.stored_head(claim.lane).await?).filter(|it| *it == head),
            None => Some(self.head_to_follow(claim.lane).await?).filter(|(head, _)| {
                let age = |at| self.store.now().duration_since(at).abs();
                head.reserved_at.is_none_or(|at| age(at) > RESERVATION)
            }),
        };
        if let Some(free) = head.filter(|_| reserves) {
            head = self.reserve(claim.lane, free).await?;
        }
        if head.is_none() {
            claim.note_collision();
        }
        Ok(head.map(|head| (claim, head)))
    }

    /// Entries that are create-only expose a head that has been removed or wound back, but not
    /// once retention has removed them. No reader would ever see what was written there.
    async fn head_to_follow(self, lane: u16) -> Result<StoredHead> {
        let (head, (readers, _)) = futures::try_join!(self.stored_head(lane), self.readers())?;
        let floor = readers.floor.get(lane).entry;
        if head.0.offset.entry >= floor {
            return Ok(head);
        }
        // The floor may have been read later than the head.
        let head = Some(self.stored_head(lane).await?).filter(|it| it.0.offset.entry >= floor);
        head.ok_or_else(|| Fault::CutOff.at(lane, floor))
    }

    async fn reserve(
        self,
        lane: u16,
        (mut head, unchanged): StoredHead,
    ) -> Result<Option<StoredHead>> {
        head.reserved_at = Some(self.store.now());
        let write = [Write::document(
            layout::head(self.tenant, lane),
            &head,
            unchanged,
        )?];
        match self.store.try_commit(&write).await {
            Ok(()) => Ok(Some((head, write[0].written()))),
            Err(error) if error.is_transient() || error.is_failed_condition() => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}

//! Reads the log by position, never by time, so that nothing late can be missed.

use super::entry::{Entry, Marker};
use super::{Log, Mark, Position};
use crate::backoff::{Backoff, retry};
use crate::document::payload;
use crate::table::Range;
use crate::{Result, StoreError, layout};

impl Log<'_> {
    /// The end of the log: past every event that was acknowledged before this call.
    pub async fn heads(self) -> Result<Position> {
        let lanes = 0..self.store.existing_tenant(self.tenant).await?.value.lanes;
        let keys: Vec<_> = lanes.map(|lane| layout::head(self.tenant, lane)).collect();
        let heads = self.store.get_many::<Mark>(&keys).await?;
        let mut position = Position::default();
        for (lane, key) in (0..).zip(&keys) {
            if let Some(head) = heads.iter().find(|head| head.key == *key) {
                position.set(lane, head.value);
            }
        }
        Ok(position)
    }

    /// The next entries of a lane after entry number `after`, up to `through`, which a head has
    /// named. Gives at least one if there is any, and about a megabyte of them at the most.
    pub async fn read(self, lane: u16, after: u64, through: u64) -> Result<Vec<Entry>> {
        if after >= through {
            return Ok(Vec::new());
        }
        let mut backoff = Backoff::new();
        loop {
            let entries = self.read_visible(lane, after, through).await?;
            if !entries.is_empty() {
                return Ok(entries);
            }
            let entry = after + 1;
            if self.floor().await?.get(lane).entry >= entry {
                return Err(StoreError::Trimmed { lane, entry });
            }
            // A head can show before the rest of its commit does: wait, never skip.
            if !backoff.wait().await {
                let cause = format!("entry {entry} of lane {lane} cannot be read yet");
                return Err(StoreError::Unavailable(cause));
            }
        }
    }

    /// The stored text of up to `limit` events that have this `id`, within the retention period.
    pub async fn find(self, id: &str, limit: usize) -> Result<Vec<String>> {
        let markers = Range::all(layout::markers(self.tenant, id));
        let markers = self.store.live_items(Range { limit, ..markers }).await?;
        let mut events = Vec::new();
        for item in &markers {
            let Marker { lane, entry, line } = Marker::decode(item)?;
            let entries = match self.read(lane, entry.saturating_sub(1), entry).await {
                Err(StoreError::Trimmed { .. }) => continue,
                entries => entries?,
            };
            for entry in entries {
                let ndjson = entry.ndjson()?;
                events.extend(ndjson.lines().nth(line.into()).map(str::to_owned));
            }
        }
        Ok(events)
    }

    /// The unbroken run of whole entries that a read shows now.
    async fn read_visible(self, lane: u16, after: u64, through: u64) -> Result<Vec<Entry>> {
        let start = layout::entry(self.tenant, lane, after);
        let range = Range {
            after: Some(start.sort),
            through: Some(layout::entry(self.tenant, lane, through).sort),
            ..Range::all(start.partition)
        };
        let page = retry(|| self.store.table.range(&range)).await?;
        let mut entries = Vec::new();
        for (expected, item) in (after + 1..).zip(&page.items) {
            let mut entry = Entry::decode(lane, item)?;
            if entry.mark.entry != expected || !self.join_parts(&mut entry).await? {
                break;
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    /// False if a part does not show.
    async fn join_parts(self, entry: &mut Entry) -> Result<bool> {
        let keys = entry.part_keys(self.tenant);
        let parts = self.store.items(&keys).await?;
        for key in &keys {
            let Some(part) = parts.get(key) else {
                return Ok(false);
            };
            entry.frame.extend_from_slice(payload(part)?);
        }
        Ok(true)
    }
}

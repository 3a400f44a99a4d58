//! Records that ingest refused, kept for senders that never read the answer.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::store::days;
use crate::table::{Condition, Key, Range, Write};
use crate::{Result, Store, layout, random_hex};

const KEPT_FOR: SignedDuration = days(14);
const RECORD_BYTES: usize = 16 * 1024;

/// For each tenant and running instance, so that a broken sender cannot run up the bill.
const KEPT_A_MINUTE: usize = 100;

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Rejection {
    /// Sorts by time. Pass the last one of a page as `cursor` for the next.
    pub id: String,
    #[schema(value_type = String, format = DateTime)]
    pub received_at: Timestamp,
    /// The route that the record was sent to.
    pub route: String,
    pub key_id: String,
    /// The record's place in its request, from 0. Null when the whole request was refused.
    pub index: Option<usize>,
    pub code: String,
    pub message: String,
    /// The record as it was sent, up to 16 KiB.
    pub record: String,
    pub truncated: bool,
}

impl Rejection {
    pub fn new(route: &str, key_id: &str, received_at: Timestamp, record: &str) -> Self {
        let kept = &record[..record.floor_char_boundary(RECORD_BYTES)];
        Self {
            id: String::new(),
            received_at,
            route: route.to_owned(),
            key_id: key_id.to_owned(),
            index: None,
            code: String::new(),
            message: String::new(),
            record: kept.to_owned(),
            truncated: kept.len() < record.len(),
        }
    }
}

impl Store {
    /// Keeps as many of `rejections` as the rate allows, and gives how many that was.
    pub async fn keep_rejections(&self, tenant: &str, rejections: Vec<Rejection>) -> Result<usize> {
        let now = self.now();
        let granted = self
            .rejection_limit
            .take(tenant, now, rejections.len(), KEPT_A_MINUTE);
        let request = format!("{}-{}", layout::time(now), random_hex(4));
        let mut writes = Vec::new();
        for (place, mut rejection) in rejections.into_iter().take(granted.len()).enumerate() {
            rejection.id = format!("{request}-{place:03}");
            let key = Key::new(layout::rejections(tenant), &rejection.id);
            let write = Write::document(key, &rejection, Condition::None)?;
            writes.push(write.expiring(now + KEPT_FOR));
        }
        // Escaping can make a record six times its size, and a commit holds 4 MB.
        for batch in writes.chunks(25) {
            self.commit(batch).await?;
        }
        Ok(writes.len())
    }

    /// The newest first, starting past the one whose id is `after`.
    pub async fn rejections(
        &self,
        tenant: &str,
        after: Option<String>,
        limit: usize,
    ) -> Result<Vec<Rejection>> {
        let range = Range {
            after,
            limit,
            reverse: true,
            ..Range::all(layout::rejections(tenant))
        };
        let stored = self.list(range).await?;
        Ok(stored.into_iter().map(|stored| stored.value).collect())
    }
}

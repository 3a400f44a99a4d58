//! A lane's head: where the lane ends, and what its next writer has to know.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::position::{Link, Offset};
use crate::table::Condition;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Head {
    #[serde(flatten)]
    pub offset: Offset,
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
        match self.offset.link.is_none() {
            true => self.offset.entry,
            false => self.version_1,
        }
    }

    pub fn advanced(&self, offset: Offset, key_id: Option<Link>) -> Self {
        Self {
            offset,
            version_1: self.last_of_version_1(),
            key_id: key_id.unwrap_or(self.key_id),
            reserved_at: None,
        }
    }
}

/// A head, and the condition that holds while it is so.
pub(super) type StoredHead = (Head, Condition);

//! Hands a tenant's lanes to this process's writers, one writer to a lane.
//!
//! A lane that worked is used again, with its head remembered. So processes settle on lanes of
//! their own, and a warm writer needs no read.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;

use super::head::StoredHead;
use crate::cache::lock;

/// After meeting another process in a lane, this many large batches reserve theirs first.
const WARY_BATCHES: u8 = 100;

#[derive(Default)]
pub(crate) struct LanePool(Mutex<HashMap<String, Lanes>>);

#[derive(Default)]
struct Lanes {
    known: Vec<(u16, StoredHead)>,
    claimed: HashSet<u16>,
    wary_batches: u8,
}

/// A lane in use. Dropping it frees the lane, and remembers `head` if there is one.
pub(super) struct Claim<'a> {
    pool: &'a LanePool,
    tenant: &'a str,
    pub lane: u16,
    pub head: Option<StoredHead>,
}

impl LanePool {
    /// None while all `lane_count` lanes are in use.
    pub(super) fn claim<'a>(&'a self, tenant: &'a str, lane_count: u16) -> Option<Claim<'a>> {
        let mut tenants = lock(&self.0);
        let lanes = tenants.entry(tenant.to_owned()).or_default();
        let (lane, head) = match lanes.known.pop() {
            Some((lane, head)) => (lane, Some(head)),
            None => {
                let free = (0..lane_count).filter(|lane| !lanes.claimed.contains(lane));
                (fastrand::choice(free.collect::<Vec<_>>())?, None)
            }
        };
        lanes.claimed.insert(lane);
        Some(Claim {
            pool: self,
            tenant,
            lane,
            head,
        })
    }
}

impl Claim<'_> {
    pub fn note_collision(&self) {
        self.with_lanes(|lanes| lanes.wary_batches = WARY_BATCHES);
    }

    pub fn is_wary(&self) -> bool {
        self.with_lanes(|lanes| {
            lanes.wary_batches = lanes.wary_batches.saturating_sub(1);
            lanes.wary_batches > 0
        })
    }

    fn with_lanes<T>(&self, change: impl FnOnce(&mut Lanes) -> T) -> T {
        change(lock(&self.pool.0).entry(self.tenant.into()).or_default())
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.with_lanes(|lanes| {
            lanes.claimed.remove(&self.lane);
            lanes.known.extend(self.head.map(|head| (self.lane, head)));
        });
    }
}

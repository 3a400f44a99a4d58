//! Hands a tenant's lanes to this process's writers, one writer to a lane.
//!
//! A lane that worked is used again, with its head remembered. So processes settle on lanes of
//! their own, and a warm writer needs no read.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;

use super::Mark;
use crate::cache::lock;
use crate::table::Condition;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Head {
    pub mark: Mark,
    pub unchanged: Condition,
}

#[derive(Default)]
pub(crate) struct LanePool(Mutex<HashMap<String, Lanes>>);

#[derive(Default)]
struct Lanes {
    known: Vec<(u16, Head)>,
    claimed: HashSet<u16>,
}

/// A lane in use. Dropping it frees the lane, and remembers `head` if there is one.
pub(super) struct Claim<'a> {
    pool: &'a LanePool,
    tenant: &'a str,
    pub lane: u16,
    pub head: Option<Head>,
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

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        if let Some(lanes) = lock(&self.pool.0).get_mut(self.tenant) {
            lanes.claimed.remove(&self.lane);
            lanes.known.extend(self.head.map(|head| (self.lane, head)));
        }
    }
}

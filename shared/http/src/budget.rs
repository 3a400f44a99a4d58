//! The memory that all the requests of a process may hold at once.
//!
//! A request takes room for its body as the bytes arrive, and then room for its work in one piece.
//! Whoever holds room for work waits for nothing more, so waiting requests cannot block each other.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use crate::Problem;

const BODY_BYTES: usize = 32 << 20;
/// Small requests queue apart, so that large ones do not hold them up.
const LIGHT_WORK_BYTES: usize = 48 << 20;
const LIGHT_REQUEST_BYTES: usize = 8 << 20;
const HEAVY_WORK_BYTES: usize = 144 << 20;

/// From a request's start. It leaves a request that gets its turn time to finish.
const MAX_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Pools {
    bodies: Arc<Semaphore>,
    /// Half-read bodies can fill their pool. One at a time then goes on without it.
    overflow: Arc<Semaphore>,
    light: Arc<Semaphore>,
    heavy: Arc<Semaphore>,
}

impl Pools {
    pub fn new() -> Arc<Self> {
        let pool = |permits| Arc::new(Semaphore::new(permits));
        Arc::new(Self {
            bodies: pool(BODY_BYTES),
            overflow: pool(1),
            light: pool(LIGHT_WORK_BYTES),
            heavy: pool(HEAVY_WORK_BYTES),
        })
    }
}

/// One request's access to the process's memory.
#[derive(Clone)]
pub struct Budget {
    pools: Arc<Pools>,
    deadline: Instant,
}

/// Room for a body, until it is dropped.
#[derive(Default)]
pub(crate) struct BodyRoom {
    bytes: Option<OwnedSemaphorePermit>,
    overflow: Option<OwnedSemaphorePermit>,
}

/// Room for work, until it is dropped.
pub struct Reservation {
    permit: OwnedSemaphorePermit,
    is_heavy: bool,
}

impl Budget {
    pub(crate) fn new(pools: Arc<Pools>) -> Self {
        let deadline = Instant::now() + MAX_WAIT;
        Self { pools, deadline }
    }

    /// The budget that [`crate::guarded`] gave the request. Without that, it has one to itself.
    pub fn of(request: &Request) -> Self {
        let given = request.extensions().get::<Self>().cloned();
        given.unwrap_or_else(|| Self::new(Pools::new()))
    }

    /// Waits for room to work in. Work that needs more than there is runs alone.
    pub async fn reserve(&self, bytes: usize) -> Result<Reservation, Problem> {
        let is_heavy = bytes > LIGHT_REQUEST_BYTES;
        let pool = match is_heavy {
            true => &self.pools.heavy,
            false => &self.pools.light,
        };
        let permit = self.wait(take(pool, bytes.min(HEAVY_WORK_BYTES))).await?;
        Ok(Reservation { permit, is_heavy })
    }

    pub(crate) async fn extend(&self, room: &mut BodyRoom, bytes: usize) -> Result<(), Problem> {
        if room.overflow.is_some() {
            return Ok(());
        }
        let either = async {
            tokio::select! {
                biased;
                more = take(&self.pools.bodies, bytes) => match &mut room.bytes {
                    Some(held) => held.merge(more?),
                    None => room.bytes = Some(more?),
                },
                turn = take(&self.pools.overflow, 1) => room.overflow = Some(turn?),
            }
            Some(())
        };
        self.wait(either).await
    }

    async fn wait<T>(&self, room: impl Future<Output = Option<T>>) -> Result<T, Problem> {
        let room = timeout_at(self.deadline, room).await.ok().flatten();
        room.ok_or_else(|| Problem::unavailable("other requests hold all the memory for requests"))
    }
}

async fn take(pool: &Arc<Semaphore>, bytes: usize) -> Option<OwnedSemaphorePermit> {
    let permits = u32::try_from(bytes).ok()?;
    Arc::clone(pool).acquire_many_owned(permits).await.ok()
}

impl Reservation {
    /// Changes its size without waiting. If that fails, drop it before reserving again.
    #[must_use]
    pub fn try_resize(&mut self, bytes: usize) -> bool {
        let (held, bytes) = (self.permit.num_permits(), bytes.min(HEAVY_WORK_BYTES));
        if bytes <= held {
            drop(self.permit.split(held - bytes));
            return true;
        }
        if !self.is_heavy && bytes > LIGHT_REQUEST_BYTES {
            return false;
        }
        let more =
            Arc::clone(self.permit.semaphore()).try_acquire_many_owned((bytes - held) as u32);
        more.map(|more| self.permit.merge(more)).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use axum::response::IntoResponse;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn large_work_waits_and_is_then_told_to_retry_while_small_work_goes_on() {
        let pools = Pools::new();
        let request = || Budget::new(pools.clone());
        let mut all = request().reserve(usize::MAX).await.expect("room");
        let mut small = request().reserve(1024).await.expect("room");
        assert!(small.try_resize(LIGHT_REQUEST_BYTES) && !small.try_resize(usize::MAX));

        let start = Instant::now();
        let refusal = request().reserve(64 << 20).await.err().expect("no room");
        let answer = refusal.into_response();
        assert_eq!((answer.status().as_u16(), start.elapsed()), (503, MAX_WAIT));
        assert!(answer.headers().contains_key("retry-after"));

        assert!(all.try_resize(64 << 20));
        let _beside = request().reserve(64 << 20).await.expect("room");
        assert!(!all.try_resize(usize::MAX));
    }

    #[tokio::test(start_paused = true)]
    async fn when_half_read_bodies_fill_the_pool_one_can_still_finish() {
        let budget = Budget::new(Pools::new());
        let (mut first, mut second) = (BodyRoom::default(), BodyRoom::default());
        for room in [&mut first, &mut second] {
            budget.extend(room, BODY_BYTES / 2).await.expect("room");
        }
        budget.extend(&mut first, 1 << 20).await.expect("room");
        budget.extend(&mut first, 1 << 20).await.expect("room");
        assert!(budget.extend(&mut second, 1).await.is_err());
        drop(first);
        budget.extend(&mut second, 1).await.expect("room");
    }
}

//! Wakes the indexer, which pauses for hours while a tenant is quiet, when many events arrive.

use std::collections::HashMap;
use std::sync::Mutex;

use jiff::SignedDuration;

use crate::cache::lock;
use crate::{Store, Task, TaskKind};

/// So many events are worth a run of the indexer.
pub const BURST_EVENTS: u64 = 1000;
/// While events keep coming, the next run is never further off than this.
const SOON: SignedDuration = SignedDuration::from_mins(1);

/// The events that this process has stored for each tenant since it last looked at the schedule.
#[derive(Default)]
pub(crate) struct Arrivals(Mutex<HashMap<String, u64>>);

impl Store {
    /// For whoever has just appended `events`.
    pub async fn note_arrivals(&self, tenant: &str, events: usize) {
        let is_burst = {
            let mut tenants = lock(&self.arrivals.0);
            let count = tenants.entry(tenant.to_owned()).or_default();
            let sum = *count + events as u64;
            *count = sum % BURST_EVENTS;
            sum >= BURST_EVENTS
        };
        if is_burst {
            self.wake_indexer(tenant, SOON).await;
        }
    }

    /// Unless it is running, or due `within` so long. Failing only delays it, so that is no error.
    pub async fn wake_indexer(&self, tenant: &str, within: SignedDuration) {
        let task = Task::for_tenant(TaskKind::Index, tenant);
        let wake = async {
            match self.next_run(&task).await? {
                Some(due) if due > self.now() + within => self.wake(&task).await,
                _ => Ok(()),
            }
        };
        if let Err(error) = wake.await {
            tracing::warn!(tenant, %error, "cannot wake the indexer");
        }
    }
}

//! When background work is due.
//!
//! Tasks are listed by due time, so a tick reads only what is due. Leasing a task moves its due time
//! to the lease's end: if the worker dies, the task simply comes due again. A lease only saves
//! work. Every worker must be harmless when it runs twice.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::backoff::backoff;
use crate::table::{Condition, Range, Write};
use crate::{Result, Store, StoreError, Stored, Task, TaskKind, layout, random_hex};

/// Nothing is planned further ahead than a day. A task that is was planned by a wrong clock.
const HORIZON: SignedDuration = SignedDuration::from_hours(25);

/// The most that a task runs after its time on the clock.
const SPREAD_SECONDS: i64 = 15 * 60;

/// Ample for the rest of a commit to show.
const SECOND_LOOK: SignedDuration = SignedDuration::from_secs(5);

/// When a task should run again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Next {
    /// At most a day ahead.
    At(Timestamp),
    /// Not until it is woken. Disregarded while the task is [switched on](Store::switch_writes).
    Never,
}

impl Next {
    /// The next multiple of `interval` on the UTC clock, moved by an offset that is the task's own,
    /// so that tasks do not all start at once. Counting from now instead would just miss a tick
    /// that comes at the same interval.
    pub fn on_the_clock(task: &Task, now: Timestamp, interval: SignedDuration) -> Self {
        let seconds = interval.as_secs().max(1);
        let hash = Sha256::digest(format!("{}#{}#{}", task.kind, task.tenant, task.id));
        let offset =
            i64::from(u16::from_be_bytes([hash[0], hash[1]])) % seconds.min(SPREAD_SECONDS);
        let periods = (now.as_second() - offset).div_euclid(seconds) + 1;
        Self::At(Timestamp::from_second(periods * seconds + offset).unwrap_or(now))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Lease {
    pub task: Task,
    token: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Plan {
    due: Timestamp,
    lease: Option<String>,
    /// Woken while it was running, perhaps too late for that run to notice why.
    run_again: bool,
    /// A worker can see a task before the settings that were committed with it, and take it for
    /// paused or deleted. This keeps it on the schedule.
    #[serde(default)]
    switched_on: bool,
}

impl Plan {
    fn waiting(&self, due: Timestamp) -> Self {
        Self {
            due,
            lease: None,
            run_again: false,
            switched_on: self.switched_on,
        }
    }

    fn woken(stored: Option<&Stored<Self>>, now: Timestamp) -> Self {
        match stored.map(|stored| stored.value.clone()) {
            Some(running) if running.lease.is_some() => Self {
                run_again: true,
                ..running
            },
            Some(plan) => plan.waiting(plan.due.min(now)),
            None => Self::default().waiting(now),
        }
    }
}

impl Store {
    /// The writes that make a task due now, adding it if it is not planned.
    pub async fn wake_writes(&self, task: &Task) -> Result<Vec<Write>> {
        let stored = self.plan(task).await?;
        let plan = Plan::woken(stored.as_ref(), self.now());
        replan(task, stored.as_ref(), Some(&plan))
    }

    /// Like [`Self::wake_writes`], together with the write that stores or deletes the task's
    /// `settings`: the plan has to say whether they are enabled.
    pub async fn switch_writes(
        &self,
        task: &Task,
        settings: Write,
        switched_on: bool,
    ) -> Result<Vec<Write>> {
        let stored = self.plan(task).await?;
        let plan = Plan {
            switched_on,
            ..Plan::woken(stored.as_ref(), self.now())
        };
        let mut writes = replan(task, stored.as_ref(), Some(&plan))?;
        writes.push(settings);
        Ok(writes)
    }

    /// Makes a task due now, adding it if it is not planned.
    pub async fn wake(&self, task: &Task) -> Result<()> {
        let mut backoff = backoff();
        loop {
            match self.commit(&self.wake_writes(task).await?).await {
                Err(StoreError::Changed) if backoff.wait().await => {}
                outcome => return outcome,
            }
        }
    }

    /// Ends once this process has changed the schedule, since the last call ended.
    pub async fn replanned(&self) {
        self.replanned.notified().await;
    }

    /// When a task will next run, if it is planned.
    pub async fn next_run(&self, task: &Task) -> Result<Option<Timestamp>> {
        let plan = self.plan(task).await?.map(|stored| stored.value);
        Ok(plan
            .filter(|plan| plan.lease.is_none())
            .map(|plan| plan.due))
    }

    /// Up to about `limit` tasks that are due, the longest waiting first.
    pub async fn due_tasks(&self, kind: TaskKind, limit: usize) -> Result<Vec<Task>> {
        let list = Range {
            limit,
            ..Range::all(layout::due_list(kind))
        };
        let due = Range {
            through: Some(format!("{}~", layout::time(self.now()))),
            ..list.clone()
        };
        let misplanned = Range {
            after: Some(layout::time(self.now() + HORIZON)),
            ..list
        };
        let (due, misplanned) = futures::try_join!(self.list(due), self.list(misplanned))?;
        let tasks = due.into_iter().chain(misplanned);
        Ok(tasks.map(|task| task.value).collect())
    }

    /// None if the task is not due, or someone else has just taken it.
    pub async fn lease(&self, task: &Task, length: SignedDuration) -> Result<Option<Lease>> {
        let now = self.now();
        let is_due = |plan: &Stored<Plan>| plan.value.due <= now || plan.value.due > now + HORIZON;
        let Some(stored) = self.plan(task).await?.filter(is_due) else {
            return Ok(None);
        };
        let token = random_hex(8);
        let plan = Plan {
            lease: Some(token.clone()),
            ..stored.value.waiting(now + length)
        };
        let task = task.clone();
        match self
            .commit(&replan(&task, Some(&stored), Some(&plan))?)
            .await
        {
            Err(StoreError::Changed) => Ok(None),
            outcome => outcome.map(|()| Some(Lease { task, token })),
        }
    }

    /// False if the lease has passed to someone else.
    pub async fn renew(&self, lease: &Lease, length: SignedDuration) -> Result<bool> {
        let due = self.now() + length;
        self.change_leased(lease, |plan| Some(Plan { due, ..plan }))
            .await
    }

    pub async fn release(&self, lease: &Lease, next: Next) -> Result<()> {
        let now = self.now();
        let released = |plan: Plan| match next {
            _ if plan.run_again => Some(plan.waiting(now)),
            Next::At(due) => Some(plan.waiting(due)),
            Next::Never if plan.switched_on => Some(plan.waiting(now + SECOND_LOOK)),
            Next::Never => None,
        };
        self.change_leased(lease, released).await.map(drop)
    }

    async fn change_leased(
        &self,
        lease: &Lease,
        change: impl Fn(Plan) -> Option<Plan>,
    ) -> Result<bool> {
        let is_ours = |plan: &Stored<Plan>| plan.value.lease.as_ref() == Some(&lease.token);
        let mut backoff = backoff();
        loop {
            let Some(stored) = self.plan(&lease.task).await?.filter(is_ours) else {
                return Ok(false);
            };
            let plan = change(stored.value.clone());
            let writes = replan(&lease.task, Some(&stored), plan.as_ref())?;
            match self.commit(&writes).await {
                Err(StoreError::Changed) if backoff.wait().await => {}
                outcome => return outcome.map(|()| true),
            }
        }
    }

    async fn plan(&self, task: &Task) -> Result<Option<Stored<Plan>>> {
        self.get(&layout::task(task)).await
    }
}

/// Changes a task's plan and its place in the due list together.
fn replan(task: &Task, old: Option<&Stored<Plan>>, new: Option<&Plan>) -> Result<Vec<Write>> {
    let unchanged = old.map_or(Condition::Absent, Stored::unchanged);
    let mut writes = vec![match new {
        Some(plan) => Write::document(layout::task(task), plan, unchanged)?,
        None => Write::Delete(layout::task(task), unchanged),
    }];
    let old_place = old.map(|old| layout::due(task, old.value.due));
    let new_place = new.map(|new| layout::due(task, new.due));
    let left = old_place.filter(|old| Some(old) != new_place.as_ref());
    writes.extend(left.map(|key| Write::Delete(key, Condition::None)));
    // Even where it should be already: a restored table can hold half of a commit.
    if let Some(key) = new_place {
        writes.push(Write::document(key, task, Condition::None)?);
    }
    Ok(writes)
}

//! Runs that die, and runs that overlap.

use std::sync::atomic::{AtomicIsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::Notify;
use uam_mock_platforms::{Fault, Stage};
use uam_platforms::Cursor;
use uam_store::Next;
use uam_store::table::{Item, Key, Page, Range, Table, TableError, Write};

use crate::clock::{FAR_OFF, leap_past_deadline};
use crate::rig::{BOTH, Kind, Rig, hour};

const AMPLE: Duration = Duration::from_secs(600);

/// Counts writes, and holds up one commit until it is told to go on.
pub struct Halting {
    table: Arc<dyn Table>,
    commits_left: AtomicIsize,
    pub has_halted: Notify,
    may_go_on: Notify,
    pub written: Mutex<Vec<Key>>,
    /// Commits to a partition that starts so are refused.
    refused: Mutex<Option<&'static str>>,
}

impl Halting {
    pub fn after(commits: isize, rig: &Rig) -> Arc<Self> {
        Arc::new(Self {
            table: rig.table.clone(),
            commits_left: commits.into(),
            has_halted: Notify::new(),
            may_go_on: Notify::new(),
            written: Mutex::default(),
            refused: Mutex::default(),
        })
    }
}

#[async_trait]
impl Table for Halting {
    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        if self.commits_left.fetch_sub(1, Ordering::Relaxed) == 0 {
            self.has_halted.notify_one();
            self.may_go_on.notified().await;
        }
        let keys = writes.iter().map(|write| write.key().clone());
        let refused = *self.refused.lock().expect("no panic");
        if refused.is_some_and(|start| keys.clone().any(|it| it.partition.starts_with(start))) {
            return Err(TableError::Failed("access is denied".into()));
        }
        self.written.lock().expect("no panic").extend(keys);
        self.table.commit(writes).await
    }

    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        self.table.get(keys).await
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        self.table.range(range).await
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.table.remove(keys).await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.table.identity().await
    }
}

#[tokio::test]
async fn death_before_any_one_commit_loses_and_doubles_nothing() {
    for kind in BOTH {
        let mut deaths = 0;
        loop {
            let rig = Rig::new(kind).await;
            let ids = rig.add_queries(7);
            let table = Halting::after(deaths, &rig);
            tokio::select! {
                _ = rig.run_on(table.clone(), AMPLE) => break,
                () = table.has_halted.notified() => deaths += 1,
            }
            rig.run().await;
            assert_eq!(rig.ids().await, ids, "{kind:?}, death {deaths}");
        }
        assert!(deaths >= 6, "three parts, two positions and the history");
    }
}

#[tokio::test]
async fn after_death_mid_page_the_next_run_adds_only_the_rest() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        let ids = rig.add_queries(10);
        rig.mock.fail(Stage::Part, Fault::Pass);
        rig.mock.fail(Stage::Part, Fault::Hang);
        let hung = async {
            while !rig.mock.state().faults.is_empty() {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        tokio::select! {
            _ = rig.run() => panic!("the third part never comes"),
            () = hung => {}
        }
        assert_eq!(rig.ids().await, ids[..6]);

        rig.run().await;

        assert_eq!(rig.ids().await, ids);
        let counts = rig.runs().await[0].counts;
        assert_eq!((counts.accepted, counts.duplicates), (4, 6));
    }
}

#[tokio::test]
async fn a_run_that_was_overtaken_cannot_move_the_position_back() {
    let rig = Rig::new(Kind::Snowflake).await;
    let ids = rig.add_queries(7);
    let table = Halting::after(1, &rig);
    let overtake = async {
        table.has_halted.notified().await;
        rig.set_time(hour(20.0));
        rig.run().await;
        table.may_go_on.notify_one();
    };

    let (next, ()) = tokio::join!(rig.run_on(table.clone(), AMPLE), overtake);

    assert_eq!(next, Next::At(hour(20.0)));
    assert_eq!(rig.position().await, hour(16.75));
    assert_eq!(rig.ids().await, ids);
}

#[tokio::test]
async fn a_page_that_a_slow_store_cannot_take_in_time_is_made_smaller() {
    let rig = Rig::new(Kind::Snowflake).await;
    let ids = rig.add_queries(7);
    // Only the stream of successful queries has anything to read.
    let mut collector = rig.state().await.0;
    collector.start = hour(11.0);
    rig.set_collector(&collector).await;
    let start = Cursor::before(hour(0.0));
    rig.change_stream(|at| (at.position, at.settled) = (start.clone(), start))
        .await;
    let table = Halting::after(0, &rig);
    let dawdle = async {
        table.has_halted.notified().await;
        let stopped = leap_past_deadline().await;
        table.may_go_on.notify_one();
        stopped
    };

    tokio::join!(rig.run_on(table.clone(), FAR_OFF), dawdle);
    assert_eq!(rig.position().await, hour(0.0));
    rig.run().await;

    assert_eq!(rig.ids().await, ids);
    assert_eq!(rig.statements("page_access")[1].limit, 8192);
}

#[tokio::test]
async fn pausing_stops_a_backlog_at_the_next_page() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.set_time(hour(1000.0));
    let table = Halting::after(0, &rig);
    let pause = async {
        table.has_halted.notified().await;
        let mut collector = rig.state().await.0;
        collector.common.enabled = false;
        rig.set_collector(&collector).await;
        table.may_go_on.notify_one();
    };

    tokio::join!(rig.run_on(table.clone(), AMPLE), pause);

    assert_eq!(rig.mock.state().statements.len(), 1);
}

#[tokio::test]
async fn a_store_that_refuses_is_a_failure_that_backs_off_and_moves_no_position() {
    let rig = Rig::new(Kind::Snowflake).await;
    let ids = rig.add_queries(3);
    let table = Halting::after(isize::MAX, &rig);
    for (refused, minutes) in [("entry#", 1), ("entry#", 2), ("", 15)] {
        *table.refused.lock().unwrap() = Some(refused);
        let retry = hour(12.0) + jiff::SignedDuration::from_mins(minutes);
        assert_eq!(rig.run_on(table.clone(), AMPLE).await, Next::At(retry));
    }
    assert!(rig.last_error().await.unwrap().contains("cannot store"));
    assert!(rig.runs().await.iter().all(|run| run.error.is_some()));
    assert_eq!(
        (rig.position().await, rig.runs().await.len()),
        (hour(0.0), 2)
    );

    rig.run().await;
    assert_eq!((rig.ids().await, rig.last_error().await), (ids, None));
}

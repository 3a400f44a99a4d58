//! A collector, and a platform for it to read that needs no socket.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::ensure;
use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde_json::json;
use tokio::time::{Instant, sleep};
use uam_collect::Collection;
use uam_collectors::{Collector, CollectorName, Progress};
use uam_keyring::Vault;
use uam_mock_platforms::rows::{Row, databricks_query};
use uam_outbound::EndpointPolicy;
use uam_platforms::{
    Api, Bound, Cells, Finished, Handle, Platform, PlatformError, Source, Statement, Status,
};
use uam_runtime::Metrics;
use uam_store::Next;
use uam_store::table::{Condition, Write};
use uam_tasks::Worker;
use uam_tasks::{Common, Interval};

use crate::blocking::inline;
use crate::chaos::Chaos;
use crate::entries;
use crate::files::{KEYRING, Keys};
use crate::world::{TENANT, World};

const NAME: CollectorName = CollectorName::new(TENANT, "c1");
const ROWS: usize = 24;
const ROWS_A_PART: usize = 2;

/// The rows lie in this time from the collector's start, most of them still to come.
const HOURS: usize = 120;

/// A platform's query history.
pub struct History {
    rows: Arc<[Row]>,
    end: Timestamp,
    /// A result with more rows is refused, so that pages end among rows of one instant.
    most_rows: usize,
}

impl History {
    /// Also makes the collector, straight in the table: the API would test its connection.
    pub async fn new(world: &World) -> anyhow::Result<Self> {
        let (chaos, store) = (&world.chaos, world.new_process());
        let hours = |count: usize| SignedDuration::from_hours(count as i64);
        let start = chaos.now() - hours(30);
        let times = [(); ROWS / 3].map(|()| start + hours(1 + chaos.below(HOURS - 1)));
        let row = |number| databricks_query(&format!("row-{number:03}"), chaos.pick(&times));
        let mut rows: Vec<_> = (0..ROWS).map(row).collect();
        rows.sort_by_key(Row::place);

        let source = json!({
            "type": "databricks", "host": "dbc-1.cloud.databricks.com", "warehouseId": "w1",
            "token": "made-up", "audit": false,
        });
        let (source, credentials) = Source::parse(source, &EndpointPolicy::default())?;
        let (label, plain) = (
            uam_collectors::seal_label(NAME, &source),
            credentials.to_bytes(),
        );
        let collector = Collector {
            common: Common {
                id: NAME.id.into(),
                name: None,
                enabled: true,
                interval: Interval::Hour,
                created_at: start,
            },
            start,
            delay_minutes: None,
            also_collect: Default::default(),
            source,
            sealed_credentials: KEYRING.seal(TENANT, &label, &plain).await?,
            credential_summary: credentials.summary(),
        };
        let writes = NAME.settings_writes(&store, Some(&collector), Condition::Absent);
        let progress =
            Write::document(NAME.progress_key(), &Progress::default(), Condition::Absent)?;
        let writes = [writes.await?, vec![progress]].concat();
        store.commit(&writes).await?;
        Ok(Self {
            rows: rows.into(),
            end: start + hours(HOURS + 3),
            most_rows: chaos.pick(&[3, ROWS, ROWS]),
        })
    }

    /// Runs the collector with no lease, so that runs overlap.
    pub async fn collector(&self, world: &World) {
        loop {
            let time = world.chaos.pick(&[300, 60_000, 60_000]);
            world.chaos.mortal(self.run(world, time)).await;
            sleep(world.chaos.up_to_millis(4000)).await;
        }
    }

    /// With no more faults, each row must come to be stored once.
    pub async fn check(&self, world: &World) -> anyhow::Result<()> {
        // A stream that has failed pauses for up to an hour.
        let rested = world.chaos.latest() + SignedDuration::from_hours(1);
        let wait = self.end.max(rested).duration_since(world.chaos.now());
        world.chaos.pass_quietly(wait);
        self.run(world, 600_000).await?;
        let ids = entries::stored_ids(world);
        for (_, row) in self.rows.iter().map(Row::place) {
            let count = ids.iter().filter(|id| id.contains(&row)).count();
            ensure!(count == 1, "{row} is stored {count} times");
        }
        world.chaos.add("rows collected", ROWS);
        Ok(())
    }

    async fn run(&self, world: &World, millis: u64) -> anyhow::Result<Next> {
        let (chaos, rows, most_rows) = (world.chaos.clone(), self.rows.clone(), self.most_rows);
        let connect = Box::new(move |source: &Source, _| {
            let warehouse = Warehouse {
                chaos: chaos.clone(),
                rows: rows.clone(),
                most_rows,
                result: Mutex::default(),
            };
            Ok(Platform::with_api(source, Box::new(warehouse)))
        });
        let (store, keys) = (world.new_process(), Arc::new(Keys(world.chaos.clone())));
        let worker = Collection::with_connector(store, keys, connect, Metrics::default());
        let deadline = Instant::now() + Duration::from_millis(millis);
        inline(worker.run(&NAME.task(), deadline)).await
    }
}

struct Warehouse {
    chaos: Arc<Chaos>,
    rows: Arc<[Row]>,
    most_rows: usize,
    /// Of the latest statement.
    result: Mutex<Cells>,
}

impl Warehouse {
    async fn reach(&self) -> Result<(), PlatformError> {
        self.chaos.travel().await;
        let fault = self.chaos.fault(&["platform: unavailable"]);
        fault.map_or(Ok(()), |kind| Err(PlatformError::Unavailable(kind.into())))
    }

    fn select(&self, statement: &Statement) -> Cells {
        if !statement.sql.contains("system.query.history") {
            return Cells::new();
        }
        let bound = |name| {
            statement
                .values
                .iter()
                .find(|it| it.0 == name)
                .map(|it| &it.1)
        };
        let (Some(Bound::Time(after)), Some(Bound::Text(id)), Some(Bound::Time(until))) =
            (bound("after_time"), bound("after_id"), bound("until_time"))
        else {
            panic!("a statement without bounds: {}", statement.sql);
        };
        let mut words = statement.sql.split_whitespace();
        let limit = words.find(|word| *word == "LIMIT").and(words.next());
        let limit = limit.and_then(|it| it.parse().ok()).expect("a limit");
        let after = (after.as_microsecond(), id.clone());
        let is_in = |row: &&Row| row.place() > after && row.place().0 < until.as_microsecond();
        let cells = |row: &Row| {
            let cell = |column: &String| row.cell(column).as_str().map(str::to_owned);
            row.columns().iter().map(cell).collect()
        };
        self.rows
            .iter()
            .filter(is_in)
            .take(limit)
            .map(cells)
            .collect()
    }

    fn result(&self) -> MutexGuard<'_, Cells> {
        self.result.lock().expect("no panic")
    }

    fn done(&self) -> Status {
        let (first_part, rows) = (self.cells(0), self.result().len());
        Status::Done(Finished {
            columns: self.rows[0].columns(),
            rows: rows as u64,
            parts: rows.div_ceil(ROWS_A_PART),
            first_part,
        })
    }

    fn cells(&self, part: usize) -> Cells {
        let result = self.result();
        result
            .chunks(ROWS_A_PART)
            .nth(part)
            .unwrap_or_default()
            .to_vec()
    }
}

#[async_trait]
impl Api for Warehouse {
    async fn submit(
        &self,
        statement: &Statement,
        _: Instant,
    ) -> Result<(Handle, Status), PlatformError> {
        self.reach().await?;
        let result = self.select(statement);
        if result.len() > self.most_rows {
            self.chaos.note("platform: result too large");
            return Err(PlatformError::TooLarge("simulated".into()));
        }
        *self.result() = result;
        let status = if self.chaos.one_in(4) {
            Status::Running
        } else {
            self.done()
        };
        Ok((Handle::new(Some("only".into()))?, status))
    }

    async fn status(&self, _: &Handle, _: Instant) -> Result<Status, PlatformError> {
        self.reach().await.map(|()| self.done())
    }

    async fn part(&self, _: &Handle, index: usize, _: Instant) -> Result<Cells, PlatformError> {
        self.reach().await.map(|()| self.cells(index))
    }

    async fn cancel(&self, _: &Handle, _: Instant) -> Result<(), PlatformError> {
        self.reach().await
    }
}

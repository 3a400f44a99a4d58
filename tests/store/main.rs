//! One suite for every table: SQLite, DynamoDB on its emulator, and the simulation's own.

mod cost;
mod documents;
mod keys;
mod log;
mod people;
mod retention;
mod schedule;
mod sqlite;
mod table;
mod tampering;

use std::sync::{Arc, Mutex};

use jiff::{SignedDuration, Timestamp};
use uam_model::Event;
use uam_store::Store;
use uam_store::log::{MemoryChainFiles, Position};
use uam_store::table::{Scan, Table};
use uam_tests::events::{event, id_of};

const TENANT: &str = "acme";

/// A table with one tenant, and a clock that only the test moves.
pub struct Fixture {
    table: Arc<dyn Table>,
    scan: Arc<dyn Scan>,
    chains: Arc<MemoryChainFiles>,
    now: Arc<Mutex<Timestamp>>,
    store: Store,
}

impl Fixture {
    async fn new(table: Arc<impl Table + Scan + 'static>) -> Self {
        let mut fixture = Self {
            store: Store::new(table.clone()),
            now: Arc::new(Mutex::new(Timestamp::now())),
            chains: Arc::default(),
            scan: table.clone(),
            table,
        };
        fixture.store = fixture.another_process();
        let made = fixture.store.ensure_tenant(TENANT).await;
        made.expect("a new tenant");
        fixture
    }

    /// The same table with nothing cached.
    fn another_process(&self) -> Store {
        let now = self.now.clone();
        Store::new(self.table.clone())
            .with_chains(self.chains.clone())
            .with_clock(Arc::new(move || *now.lock().expect("no panic")))
    }

    fn pass(&self, time: SignedDuration) {
        *self.now.lock().expect("no panic") += time;
    }

    /// Every line from `start` on.
    async fn lines(&self, start: &Position) -> Vec<String> {
        let (log, mut lines) = (self.store.log(TENANT), Vec::new());
        for (lane, mut at, head) in start.gaps_to(&log.heads().await.expect("heads")) {
            while at < head {
                for entry in log.read(lane, at, head).await.expect("entries") {
                    lines.extend(entry.ndjson().expect("text").lines().map(str::to_owned));
                    at = entry.offset;
                }
            }
        }
        lines
    }

    async fn ids(&self, start: &Position) -> Vec<String> {
        let mut ids: Vec<_> = self.lines(start).await.iter().map(|l| id_of(l)).collect();
        ids.sort();
        ids
    }
}

fn parsed(json: &str) -> Event {
    Event::parse(json, TENANT, Timestamp::now()).expect("a valid event")
}

fn events(ids: &[impl AsRef<str>]) -> Vec<Event> {
    let parse = |id: &str| parsed(&event(id).to_string());
    ids.iter().map(|id| parse(id.as_ref())).collect()
}

/// Runs each named `async fn(Fixture)` on each table.
#[macro_export]
macro_rules! on_every_table {
    ($($case:ident),+ $(,)?) => {$(
        mod $case {
            use std::sync::Arc;
            use uam_store::table::{DynamoTable, SqliteTable};
            use uam_tests::{emulators, memory::MemoryTable};
            use $crate::Fixture;

            #[tokio::test]
            async fn sqlite() {
                let folder = tempfile::tempdir().unwrap();
                let table = SqliteTable::open(&folder.path().join("uam.sqlite")).unwrap();
                super::$case(Fixture::new(Arc::new(table)).await).await;
            }

            #[tokio::test]
            #[ignore = "needs the emulators that tests/run starts"]
            async fn dynamodb() {
                let client = aws_sdk_dynamodb::Client::new(&emulators::aws().await);
                let table = DynamoTable::new(client, emulators::new_table().await);
                super::$case(Fixture::new(Arc::new(table)).await).await;
            }

            #[tokio::test]
            async fn memory() {
                super::$case(Fixture::new(Arc::new(MemoryTable::default())).await).await;
            }
        }
    )+};
}

//! Work is taken on in bounded steps, seen from a table that can stop answering. Memory itself is
//! measured by `tests/bench memory`.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};

use async_trait::async_trait;
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use futures::future::join_all;
use serde_json::{Value, json};
use tokio::sync::Notify;
use tower::ServiceExt;
use uam_native::Source;
use uam_registry::{Conversion, Outcome, RecordTexts, Registry};
use uam_runtime::Metrics;
use uam_store::log::{MemoryChainFiles, Position};
use uam_store::table::{Item, Key, Page, Range, Table, TableError, Write};
use uam_store::{Author, Scope, Store};
use uam_tests::events::{event, gzip};
use uam_tests::eventually;
use uam_tests::memory::MemoryTable;

/// Takes so many commits, and never answers the rest.
#[derive(Default)]
struct StallingTable {
    inner: MemoryTable,
    commits_left: AtomicUsize,
    stalled_commits: AtomicUsize,
    keys_read: AtomicUsize,
}

#[async_trait]
impl Table for StallingTable {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        self.keys_read.fetch_add(keys.len(), SeqCst);
        self.inner.get(keys).await
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        self.inner.range(range).await
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        if self.commits_left.load(SeqCst) == 0 {
            self.stalled_commits.fetch_add(1, SeqCst);
            return std::future::pending().await;
        }
        self.commits_left.fetch_sub(1, SeqCst);
        self.inner.commit(writes).await
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.inner.remove(keys).await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.inner.identity().await
    }
}

struct World {
    table: Arc<StallingTable>,
    store: Store,
    router: Router,
    key: String,
}

impl World {
    async fn new() -> Self {
        let table = Arc::new(StallingTable::default());
        table.commits_left.store(usize::MAX, SeqCst);
        let store = Store::new(table.clone()).with_chains(Arc::new(MemoryChainFiles::default()));
        store.ensure_tenant("acme").await.expect("a tenant");
        let author = Author::operator("acme");
        let key = store.create_key(&author, None, vec![Scope::Ingest]).await;
        let router = uam_http::guarded(uam_ingest::router(uam_ingest::Ingest {
            store: store.clone(),
            metrics: Metrics::default(),
        }));
        let key = key.expect("a key").1;
        Self {
            table,
            store,
            router,
            key,
        }
    }

    async fn post(&self, path: &str, body: Vec<u8>) -> (u16, Value) {
        let request = Request::post(path).header("authorization", format!("Bearer {}", self.key));
        let request = request.body(Body::from(body)).expect("a request");
        let answer = self
            .router
            .clone()
            .oneshot(request)
            .await
            .expect("an answer");
        let status = answer.status().as_u16();
        assert_eq!(status == 503, answer.headers().contains_key("retry-after"));
        let body = to_bytes(answer.into_body(), usize::MAX)
            .await
            .expect("a body");
        (status, serde_json::from_slice(&body).expect("JSON"))
    }

    async fn stored(&self) -> u64 {
        let heads = self.store.log("acme").heads().await.expect("heads");
        Position::default().events_until(&heads)
    }

    async fn convert(&self, records: Arc<dyn RecordTexts>) -> Conversion<'_> {
        let now = self.store.now();
        let started = Conversion::start(&self.store, "acme", Source::Snowflake, records, now);
        started.await.expect("a start")
    }
}

fn row(number: usize) -> String {
    let row = json!({
        "QUERY_ID": format!("q{number}"), "USER_NAME": format!("U{number}"),
        "QUERY_TEXT": "select * from d.s.wide", "EXECUTION_STATUS": "SUCCESS",
        "START_TIME": "2026-01-02T03:04:05Z",
    });
    row.to_string()
}

#[tokio::test(start_paused = true)]
async fn large_bodies_past_the_budget_are_not_worked_on() {
    let world = World::new().await;
    let mut large = event("large");
    large["auditPayload"]["padding"] = "x".repeat(2_000_000).into();
    let body = gzip(format!("{large}\n").as_bytes()).repeat(16);
    world.table.commits_left.store(0, SeqCst);
    let answers = join_all((0..8).map(|_| world.post("/v1/events", body.clone()))).await;
    assert!(answers.iter().all(|(status, _)| *status == 503));
    assert!((1..=2).contains(&world.table.stalled_commits.load(SeqCst)));

    world.table.commits_left.store(usize::MAX, SeqCst);
    let (status, receipt) = world.post("/v1/events", body).await;
    assert_eq!((status, &receipt["accepted"]), (200, &json!(1)));
    assert_eq!(receipt["duplicates"], 15);
}

#[tokio::test(start_paused = true)]
async fn a_request_that_runs_out_of_time_gains_ground_each_time_it_is_sent() {
    let world = World::new().await;
    let body = (0..1200).map(row).collect::<Vec<_>>().join("\n");
    let (before, mut progress) = (world.stored().await, Vec::new());
    world.table.keys_read.store(0, SeqCst);
    let receipt = loop {
        world.table.commits_left.store(5, SeqCst);
        let (status, receipt) = world
            .post("/v1/ingest/snowflake", body.clone().into())
            .await;
        if progress.is_empty() {
            assert!(
                world.table.keys_read.load(SeqCst) < 1200,
                "it enriched ahead"
            );
        }
        progress.push(world.stored().await - before);
        assert!(progress.is_sorted_by(|earlier, later| earlier < later));
        match status {
            200 => break receipt,
            status => assert_eq!(status, 503),
        }
    };
    let [.., earlier, 1200] = progress[..] else {
        panic!("{progress:?}");
    };
    assert_eq!(receipt["duplicates"], earlier);
    assert_eq!(receipt["accepted"], 1200 - earlier);
}

#[tokio::test]
async fn slices_are_bounded_by_their_events_and_repeats_are_not_enriched() {
    let world = World::new().await;
    let column = |number| json!({"name": format!("c{number}"), "tags": ["t".repeat(1000)]});
    let columns: Vec<_> = (0..200).map(column).collect();
    let wide = json!({"technology": "SNOWFLAKE", "object": "d.s.wide", "columns": columns});
    let bulk = serde_json::from_value(json!({"datasources": [wide]})).expect("entries");
    let (registry, author) = (
        Registry::new(&world.store, "acme"),
        Author::operator("acme"),
    );
    registry.load(&author, bulk).await.expect("stored");
    let records = Arc::new((0..20).map(row).collect::<Vec<_>>());

    let slice = world.convert(records.clone()).await.next_slice(false).await;
    let events = slice.expect("a slice").expect("records").into_iter();
    let events: Vec<_> = events
        .map(|converted| match converted.outcome {
            Outcome::Event(event) => event,
            other => panic!("{other:?}"),
        })
        .collect();
    let bytes: usize = events.iter().map(|event| event.json().len()).sum();
    assert!((4 << 20..5 << 20).contains(&bytes), "{bytes}");
    world
        .store
        .log("acme")
        .append("key:test", &events)
        .await
        .expect("stored");

    let (mut again, mut repeats) = (world.convert(records).await, Vec::new());
    while let Some(slice) = again.next_slice(true).await.expect("a slice") {
        repeats.extend(
            slice
                .iter()
                .map(|it| matches!(it.outcome, Outcome::Duplicate)),
        );
    }
    assert_eq!(
        repeats,
        (0..20).map(|it| it < events.len()).collect::<Vec<_>>()
    );
}

/// Holds its reader at each record until `gate` is closed.
struct GatedRecords {
    text: String,
    reads: AtomicUsize,
    reached: Notify,
    gate: Mutex<mpsc::Receiver<()>>,
}

impl RecordTexts for GatedRecords {
    fn count(&self) -> usize {
        100
    }

    fn text(&self, _: usize) -> Option<&str> {
        self.reads.fetch_add(1, SeqCst);
        self.reached.notify_one();
        self.gate
            .lock()
            .expect("no panic")
            .recv()
            .unwrap_or_default();
        Some(&self.text)
    }
}

#[tokio::test]
async fn converting_stops_at_the_next_record_once_its_request_has_gone() {
    let world = World::new().await;
    let (closer, gate) = mpsc::channel();
    let records = Arc::new(GatedRecords {
        text: row(0),
        reads: AtomicUsize::new(0),
        reached: Notify::new(),
        gate: Mutex::new(gate),
    });
    let request = async { world.convert(records.clone()).await.next_slice(false).await };
    tokio::select! {
        _ = request => panic!("it passed the gate"),
        () = records.reached.notified() => {}
    }
    drop(closer);
    let is_over = async || (Arc::strong_count(&records) == 1).then_some(());
    eventually("the work lets go of the records", is_over).await;
    assert_eq!(records.reads.load(SeqCst), 1);
}

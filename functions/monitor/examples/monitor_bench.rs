//! The monitor function on SQLite and a folder: its speed with 50 monitors, its memory with 100,000
//! groups, and what a run asks of the table and the files. Each run is a process of its own.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use uam_blobs::FolderStorage;
use uam_model::Event;
use uam_monitor::Evaluator;
use uam_runtime::{FolderChainFiles, Metrics};
use uam_store::table::{Item, Key, Page, Range, SqliteTable, Table, TableError, Write};
use uam_store::{Author, Scope, Store, Task, TaskKind};
use uam_tasks::Worker;
use uam_workload::Workload;

const TENANT: &str = "acme";
const EVENTS: usize = 300_000;
const GROUPS: usize = 100_000;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    if let Some(folder) = std::env::args().nth(1) {
        return println!("{}", run(Path::new(&folder)).await);
    }
    let (mut workload, mut figures) = (Workload::new(1), json!({}));

    let folder = prepare(&fifty_monitors()).await;
    figures["firstRun"] = measure(folder.path());
    figures["noNewEvents"] = measure(folder.path());
    send(folder.path(), EVENTS, |_, at| workload.next_event(at)).await;
    figures["fiftyMonitors"] = measure(folder.path());
    let seconds = figures["fiftyMonitors"]["cpuSeconds"]
        .as_f64()
        .expect("a time");
    figures["fiftyMonitors"]["eventsACpuSecond"] = json!((EVENTS as f64 / seconds).round());
    measure(folder.path());
    send(folder.path(), 100, |_, at| workload.next_event(at)).await;
    figures["aHundredMoreEvents"] = measure(folder.path());

    let rule = json!({"type": "distinct", "of": "target", "atLeast": 5, "within": "1h"});
    let folder = prepare(&[json!({"groupBy": ["actor"], "rule": rule})]).await;
    let mut of_its_own_actor = |number: usize, at| {
        let mut event: Value = serde_json::from_str(&workload.next_event(at)).expect("JSON");
        event["actor"]["id"] = format!("person-{}@example.com", number % GROUPS).into();
        event.to_string()
    };
    send(folder.path(), 3 * GROUPS, &mut of_its_own_actor).await;
    figures["aHundredThousandGroups"] = measure(folder.path());
    send(folder.path(), 100, &mut of_its_own_actor).await;
    figures["thoseGroupsAndAHundredMoreEvents"] = measure(folder.path());
    println!("{:#}", json!({"monitors": figures}));
}

/// Ten kinds of query, each under five rules.
fn fifty_monitors() -> Vec<Value> {
    let queries = [
        "actionStatus:UNAUTHORIZED",
        "eventType:UserAuthenticated NOT actionStatus:SUCCESS",
        "action:QUERY sensitivity:HIGHLY_SENSITIVE",
        "tag:pii technology:SNOWFLAKE",
        "salaries",
        "\"drop table\" OR \"copy into\"",
        "query:\"grant role accountadmin\"",
        "object:payments NOT actor:etl",
        "actorIp:10.3.1.0/24",
        "action:QUERY actionStatus:SUCCESS",
    ];
    let rules = [
        (
            "actor",
            json!({"type": "count", "atLeast": 100, "within": "1h"}),
        ),
        (
            "actorIp",
            json!({"type": "count", "atLeast": 500, "within": "24h"}),
        ),
        (
            "actor",
            json!({"type": "distinct", "of": "object", "atLeast": 50, "within": "1h"}),
        ),
        ("eventType", json!({"type": "firstSeen"})),
        ("technology", json!({"type": "silence", "for": "6h"})),
    ];
    let monitors = |q| {
        rules
            .clone()
            .map(|(by, rule)| json!({"q": q, "groupBy": [by], "rule": rule}))
    };
    queries.into_iter().flat_map(monitors).collect()
}

fn open(folder: &Path) -> (Store, Arc<Counted>) {
    let table = Arc::new(Counted {
        table: SqliteTable::open(&folder.join("uam.sqlite")).expect("a table"),
        read_units: AtomicU64::new(0),
        write_units: AtomicU64::new(0),
    });
    let chains = Arc::new(FolderChainFiles(folder.join("chains")));
    (Store::new(table.clone()).with_chains(chains), table)
}

async fn prepare(monitors: &[Value]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().expect("a folder");
    let (store, author) = (open(folder.path()).0, Author::operator(TENANT));
    store.ensure_tenant(TENANT).await.expect("a tenant");
    let key = store.create_key(&author, None, vec![Scope::Admin]).await;
    let key = format!("Bearer {}", key.expect("a key").1);
    let routes = uam_tasks::routes::<uam_monitors::Monitor>(store.clone(), store);
    let routes = uam_http::guarded(routes);
    for monitor in monitors {
        let request = axum::http::Request::post("/v1/monitors").header("authorization", &key);
        let request = request.body(monitor.to_string()).expect("a request");
        let Ok(response) = tower::ServiceExt::oneshot(routes.clone(), request).await;
        assert_eq!(response.status(), 201, "{monitor}");
    }
    folder
}

/// The events lie evenly over the last day.
async fn send(folder: &Path, count: usize, mut json: impl FnMut(usize, Timestamp) -> String) {
    let (store, day) = (open(folder).0, SignedDuration::from_hours(24));
    let now = store.now();
    for first in (0..count).step_by(1000) {
        let event = |number| {
            let at = now - day.mul_f64(1.0 - number as f64 / count as f64);
            Event::parse(&json(number, at), TENANT, now).expect("an event")
        };
        let events: Vec<_> = (first..count.min(first + 1000)).map(event).collect();
        store
            .log(TENANT)
            .append("key:test", &events)
            .await
            .expect("room");
    }
}

fn measure(folder: &Path) -> Value {
    let own = std::env::current_exe().expect("a path");
    let output = Command::new(own).arg(folder).output().expect("it starts");
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
}

/// One run with its lease, as on Lambda.
async fn run(folder: &Path) -> Value {
    let ((store, table), minute) = (open(folder), SignedDuration::from_mins(1));
    let task = Task::for_tenant(TaskKind::Monitor, TENANT);
    store.wake(&task).await.expect("it wakes");
    let units = || [&table.read_units, &table.write_units].map(|units| units.swap(0, Relaxed));
    units();
    let lease = store
        .lease(&task, minute)
        .await
        .expect("a commit")
        .expect("a lease");
    store.renew(&lease, minute).await.expect("a commit");
    let storage = Arc::new(FolderStorage::new(folder.join("work")));
    let evaluator = Evaluator::new(store.clone(), storage, Metrics::default(), minute);
    let next = evaluator.run(
        &task,
        tokio::time::Instant::now() + Duration::from_secs(3600),
    );
    store
        .release(&lease, next.await.expect("a run"))
        .await
        .expect("a commit");
    let [reads, writes] = units();

    let number = |text: Option<&str>| {
        text.and_then(|it| it.parse::<f64>().ok())
            .expect("a number")
    };
    let read = |name| std::fs::read_to_string(format!("/proc/self/{name}")).expect("Linux");
    let (stat, status) = (read("stat"), read("status"));
    let ticks: f64 = [13, 14]
        .map(|field| number(stat.split(' ').nth(field)))
        .iter()
        .sum();
    let peak = status
        .split_once("VmHWM:")
        .and_then(|(_, rest)| rest.split_whitespace().next());
    let key = uam_monitors::Checkpoint::key(TENANT);
    let checkpoint = store.get::<uam_monitors::Checkpoint>(&key).await;
    let checkpoint = checkpoint.expect("a read").expect("a checkpoint").value;
    let monitors = || checkpoint.monitors.values();
    let file = folder
        .join("work")
        .join(checkpoint.file.as_ref().expect("a file"));
    json!({
        "cpuSeconds": ticks / 100.0,
        "peakMegabytes": (number(peak) * 1024.0 / 1e6).round(),
        "readUnits": reads,
        "writeUnits": writes,
        "filesWrittenSoFar": checkpoint.generation,
        "fileBytes": file.metadata().expect("a file").len(),
        "monitorsPastLimits": monitors().filter(|it| it.tally.has_notice_since(Timestamp::MIN)).count(),
        "groups": monitors().map(|it| it.groups).sum::<usize>(),
        "matches": monitors().map(|it| it.tally.matched).sum::<u64>(),
        "alerts": monitors().map(|it| it.tally.alerts).sum::<u64>(),
    })
}

/// Counts units by DynamoDB's rules, with 50 bytes an item for its key and attributes.
struct Counted {
    table: SqliteTable,
    read_units: AtomicU64,
    write_units: AtomicU64,
}

fn bytes(item: &Item) -> u64 {
    item.value.len() as u64 + 50
}

#[async_trait]
impl Table for Counted {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        let items = self.table.get(keys).await?;
        let further: u64 = items
            .iter()
            .map(|item| bytes(item).div_ceil(4096) - 1)
            .sum();
        self.read_units
            .fetch_add(keys.len() as u64 + further, Relaxed);
        Ok(items)
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        let page = self.table.range(range).await?;
        let units = page.items.iter().map(bytes).sum::<u64>().div_ceil(4096);
        self.read_units.fetch_add(units.max(1), Relaxed);
        Ok(page)
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        let units = writes.iter().map(|write| match write {
            Write::Put(item, _) => 2 * bytes(item).div_ceil(1024),
            Write::Delete(..) => 2,
        });
        self.write_units.fetch_add(units.sum(), Relaxed);
        self.table.commit(writes).await
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.table.remove(keys).await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.table.identity().await
    }
}

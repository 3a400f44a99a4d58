//! Measures indexing and search through the real routes, over SQLite and a folder.
//!
//! `cargo run --release -p uam-search --example search_bench -- [EVENTS]` prints the figures as JSON.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tower::ServiceExt;
use uam_blobs::FolderStorage;
use uam_model::Event;
use uam_runtime::Metrics;
use uam_search::{Indexer, Limits};
use uam_store::table::SqliteTable;
use uam_store::{Author, Scope, Store, Task, TaskKind};
use uam_tasks::Worker;
use uam_workload::Workload;

const TENANT: &str = "bench";
const MONTH: SignedDuration = SignedDuration::from_hours(30 * 24);
const ROUNDS: usize = 10;
const FIVE_FACETS: &str = "limit=50&facet=eventType,actionStatus,actor,object,column";

/// From words in every event to words in none.
const QUERIES: [&str; 20] = [
    "example",
    "success",
    "select",
    "datasource",
    "email",
    "snowflake",
    "salaries",
    "unauthorized",
    "priya",
    "nowhere",
    "example.com",
    "ada.alder0@example.com",
    "people.core.salaries",
    "\"select email\"",
    "card_number",
    "sal*",
    "actor:noor tag:pii",
    "query:birth_date AND NOT success",
    "orders OR invoices OR refunds",
    "select -finance",
];

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let count = std::env::args()
        .nth(1)
        .map_or(Ok(1_000_000), |text| text.parse());
    let count: usize = count.context("the argument is the number of events")?;
    let folder = tempfile::tempdir()?;
    let store = Store::new(Arc::new(SqliteTable::open(&folder.path().join("table"))?));
    let store = store.with_chains(Arc::new(uam_store::log::MemoryChainFiles::default()));
    let storage = Arc::new(FolderStorage::new(folder.path().join("storage")));
    store.ensure_tenant(TENANT).await?;
    let (author, scopes) = (Author::operator(TENANT), vec![Scope::Read, Scope::Admin]);
    let (_, key) = store.create_key(&author, None, scopes).await?;

    eprintln!("storing {count} events");
    let event_bytes = fill(&store, count).await?;

    eprintln!("indexing");
    let indexer = Indexer::new(store.clone(), storage.clone(), Metrics::default(), MONTH);
    let (task, start) = (Task::for_tenant(TaskKind::Index, TENANT), Instant::now());
    indexer
        .run(&task, (start + MONTH.unsigned_abs()).into())
        .await?;
    let indexing = start.elapsed();

    eprintln!("searching");
    let cold_function = || Client {
        router: uam_search::router(store.clone(), storage.clone(), Limits::default()),
        key: key.clone(),
    };
    let last_day = format!("&from={}", Timestamp::now() - MONTH / 30);
    let (_, cold_last_day) = cold_function().search("salaries", &last_day).await?;
    let client = cold_function();
    let (_, cold) = client.search("salaries", "").await?;
    let index = client.get("/v1/index").await?;
    ensure!(index["pendingEvents"] == 0, "the index is behind: {index}");
    let figures = json!({
        "events": count,
        "eventBytes": event_bytes,
        "indexBytes": index["bytes"],
        "splits": index["splits"],
        "indexingSeconds": milliseconds(indexing).round() / 1000.0,
        "coldSearchMs": milliseconds(cold),
        "coldSearchOfLastDayMs": milliseconds(cold_last_day),
        "warm": warm_searches(&client).await?,
    });
    println!("{figures:#}");
    Ok(())
}

/// Spreads the events over the last month. Gives their size as stored.
async fn fill(store: &Store, count: usize) -> anyhow::Result<usize> {
    let (mut workload, now) = (Workload::new(1), Timestamp::now());
    let (mut batch, mut bytes) = (Vec::new(), 0);
    for left in (0..count).rev() {
        let at = now - MONTH.mul_f64(left as f64 / count as f64);
        let event = Event::parse(&workload.next_event(at), TENANT, at)?;
        bytes += event.json().len();
        batch.push(event);
        if left % 2000 == 0 {
            store.log(TENANT).append("key:test", &batch).await?;
            batch.clear();
        }
    }
    Ok(bytes)
}

async fn warm_searches(client: &Client) -> anyhow::Result<Value> {
    let mut results = QUERIES.map(|_| (Value::Null, Vec::new()));
    for _ in 0..ROUNDS {
        for (query, (matches, times)) in QUERIES.into_iter().zip(&mut results) {
            let (total, time) = client.search(query, "").await?;
            *matches = total;
            times.push(time);
        }
    }
    let all: Vec<Duration> = results
        .iter()
        .flat_map(|(_, times)| times.clone())
        .collect();
    let queries = QUERIES.iter().zip(&results).map(|(query, (matches, times))| {
        json!({"q": query, "matches": matches, "p50Ms": percentile(times, 50)})
    });
    Ok(json!({
        "searches": all.len(),
        "p50Ms": percentile(&all, 50),
        "p95Ms": percentile(&all, 95),
        "maxMs": percentile(&all, 100),
        "queries": Value::from_iter(queries),
    }))
}

struct Client {
    router: Router,
    key: String,
}

impl Client {
    /// Gives the number of matches and the time taken.
    async fn search(&self, query: &str, more: &str) -> anyhow::Result<(Value, Duration)> {
        let query: String = url::form_urlencoded::byte_serialize(query.as_bytes()).collect();
        let start = Instant::now();
        let answer = self
            .get(&format!("/v1/events?q={query}&{FIVE_FACETS}{more}"))
            .await?;
        let time = start.elapsed();
        ensure!(
            answer["partial"] == false,
            "the answer for {query} is partial"
        );
        Ok((answer["total"].clone(), time))
    }

    async fn get(&self, uri: &str) -> anyhow::Result<Value> {
        let request = Request::get(uri).header("authorization", format!("Bearer {}", self.key));
        let response = self
            .router
            .clone()
            .oneshot(request.body(Body::empty())?)
            .await?;
        let status = response.status();
        let answer: Value =
            serde_json::from_slice(&to_bytes(response.into_body(), usize::MAX).await?)?;
        ensure!(status.is_success(), "{uri} gave {answer}");
        Ok(answer)
    }
}

/// By nearest rank, in milliseconds.
fn percentile(times: &[Duration], percent: usize) -> f64 {
    let mut times = times.to_vec();
    times.sort_unstable();
    milliseconds(times[(times.len() * percent).div_ceil(100) - 1])
}

fn milliseconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 10_000.0).round() / 10.0
}

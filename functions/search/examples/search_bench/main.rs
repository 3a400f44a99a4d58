//! Measures indexing and search through the real routes, and prints the figures as JSON.
//!
//! The argument is the number of events. With `UAM_BENCH_PEER`, a Python that has chdb, it also
//! compares with ClickHouse. With `UAM_BENCH_FOLDER`, the log and the index are kept there for the
//! next run, and `UAM_BENCH_REINDEX` then makes the index again.

mod client;
mod log;
mod peer;
mod slow_storage;

use std::env::var_os;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use futures::future::try_join_all;
use serde_json::{Value, json};
use uam_store::{Author, Scope};

use crate::client::{Client, keyword_search, milliseconds, percentile};
use crate::log::{END, MONTH, TENANT, cpu_seconds};

const ROUNDS: usize = 5;

/// From words in every event to words in none.
const QUERIES: [&str; 23] = [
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
    "rowsProduced:>1000000",
    "actorIp:10.3.0.0/16",
    "objectColumn:salaries_2.salary",
];

/// What the dashboard's overview asks for, all at once.
const OVERVIEW: [&str; 4] = [
    "limit=8&facet=actor,eventType&interval=1d&splitBy=actionStatus",
    "action=QUERY&limit=1&facet=actor,target,sensitivity,technology&interval=1d&splitBy=sensitivity",
    "action=QUERY&actionStatus=SUCCESS&limit=0&facet=actor,target,objectColumn,tag",
    "actionStatus=UNAUTHORIZED&limit=8&facet=actor",
];

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let count = std::env::args()
        .nth(1)
        .map_or(Ok(1_000_000), |text| text.parse());
    let count: usize = count.context("the argument is the number of events")?;
    let scratch = tempfile::tempdir()?;
    let folder = var_os("UAM_BENCH_FOLDER").map_or(scratch.path().into(), PathBuf::from);
    let (folder, python) = (folder.join(count.to_string()), var_os("UAM_BENCH_PEER"));
    let (is_new, key_file, copy) = (
        !folder.exists(),
        folder.join("key"),
        folder.join("events.ndjson"),
    );
    let (store, storage) = log::open(&folder)?;
    if is_new {
        eprintln!("storing {count} events");
        store.ensure_tenant(TENANT).await?;
        match python {
            Some(_) => log::fill(&store, count, BufWriter::new(File::create(&copy)?)).await?,
            None => log::fill(&store, count, io::sink()).await?,
        }
        let (author, scopes) = (Author::operator(TENANT), vec![Scope::Read, Scope::Admin]);
        std::fs::write(&key_file, store.create_key(&author, None, scopes).await?.1)?;
    }
    let key = std::fs::read_to_string(key_file)?;
    let cold = || Client::cold(&store, &storage, &key);

    let mut figures = json!({"events": count});
    if is_new || var_os("UAM_BENCH_REINDEX").is_some() {
        eprintln!("indexing");
        cold().call("POST", "/v1/index/rebuild").await?;
        figures["indexing"] = log::index(&store, &storage, count).await?;
    }
    let (index, _) = cold().call("GET", "/v1/index").await?;
    figures["splits"] = index["splits"].clone();
    figures["indexBytesAnEvent"] =
        (index["bytes"].as_u64().context("no size")? / count as u64).into();

    eprintln!("searching");
    let range = format!("from={}&to={}", END - MONTH, END + MONTH / 30);
    let overview =
        OVERVIEW.map(|parameters| format!("/v1/events?facetSize=7&{range}&{parameters}"));
    for (name, uris) in [
        ("a word in no event", vec![keyword_search("nowhere")]),
        ("a rare word", vec![keyword_search("alder2080")]),
        ("the overview", overview.to_vec()),
        ("a common word", vec![keyword_search("email")]),
        ("a word in every event", vec![keyword_search("example")]),
        ("the access report", vec!["/v1/reports/access".to_owned()]),
    ] {
        figures["cold"][name] = cold_figures(&cold(), &uris, count).await?;
    }
    let client = cold();
    figures["warm"] = warm_figures(&client).await?;
    figures["peakMb"] = log::peak_megabytes()?.into();
    if let Some(python) = python {
        figures["clickHouse"] = peer::compare(&client, python.as_ref(), &copy).await?;
    }
    println!("{figures:#}");
    Ok(())
}

async fn cold_figures(client: &Client, uris: &[String], events: usize) -> anyhow::Result<Value> {
    let (start, cpu_before) = (Instant::now(), cpu_seconds()?);
    let answers = try_join_all(uris.iter().map(|uri| client.call("GET", uri))).await?;
    let (time, traffic) = (start.elapsed(), *client.storage.traffic());
    Ok(json!({
        "ms": milliseconds(time).round(),
        "cpuMs": ((cpu_seconds()? - cpu_before) * 1000.0).round(),
        "matches": answers[0].0["total"],
        "bytesAnEvent": (traffic.bytes as f64 / events as f64 * 100.0).round() / 100.0,
        "reads": traffic.reads,
        "roundTrips": traffic.round_trips,
    }))
}

/// The first round fills the cache, and does not count.
async fn warm_figures(client: &Client) -> anyhow::Result<Value> {
    let mut results = QUERIES.map(|_| (Value::Null, Vec::new()));
    for round in 0..=ROUNDS {
        for (query, (matches, times)) in QUERIES.into_iter().zip(&mut results) {
            let (answer, time) = client.call("GET", &keyword_search(query)).await?;
            *matches = answer["total"].clone();
            times.extend((round > 0).then_some(time));
        }
    }
    let all: Vec<Duration> = results
        .iter()
        .flat_map(|(_, times)| times.clone())
        .collect();
    let queries = QUERIES
        .iter()
        .zip(&results)
        .map(|(query, (matches, times))| {
            format!("{query}: {matches} matches, {} ms", percentile(times, 50))
        });
    Ok(json!({
        "searches": all.len(),
        "p50Ms": percentile(&all, 50),
        "p95Ms": percentile(&all, 95),
        "maxMs": percentile(&all, 100),
        "medians": Value::from_iter(queries),
    }))
}

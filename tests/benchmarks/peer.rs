//! From HTTP in to gzip NDJSON in the S3 emulator: `uam serve` beside the peer.

use std::process::Stdio;
use std::time::{Duration, Instant};

use bytes::Bytes;
use serde_json::{Value, json};
use tokio::process::Command;
use tokio::time::sleep;
use uam_tests::api::Api;
use uam_tests::emulators::{Bucket, aws_endpoint};
use uam_tests::events::is_sent;
use uam_tests::{eventually, repository, required};
use uam_workload::Workload;

use crate::load::{self, TENANT, gzipped_lines};
use crate::served::{Index, Served};
use crate::{cpu_seconds, median, peak_megabytes};

/// What a process has used by some moment of a run.
#[derive(Clone, Copy)]
struct Used {
    seconds: f64,
    cpu_seconds: f64,
    megabytes: f64,
}

impl Used {
    fn since(started: Instant, process: u32) -> Self {
        Self {
            seconds: started.elapsed().as_secs_f64(),
            cpu_seconds: cpu_seconds(process),
            megabytes: peak_megabytes(process),
        }
    }
}

pub async fn measure(events: Option<usize>) -> Value {
    let mut figures = json!({});
    for events in events.map_or(vec![100_000, 1_000_000], |events| vec![events]) {
        figures[events.to_string()] = compare(events).await;
    }
    figures
}

async fn compare(events: usize) -> Value {
    let bodies = load::bodies(&mut Workload::new(1), events);
    let runs = if events > 100_000 { 3 } else { 5 };
    let (mut exported, mut indexed, mut theirs) = (Vec::new(), Vec::new(), Vec::new());
    for run in 1..=runs {
        eprintln!("{events} events, run {run} of {runs}");
        let ours = run_uam(&bodies, events).await;
        exported.push(ours.0);
        indexed.push(ours.1);
        theirs.push(run_peer(&bodies, events).await);
    }
    let summary = |runs: &[Used]| {
        let rates = runs.iter().map(|run| (events as f64 / run.seconds).round());
        json!({
            "eventsPerSecond": median(rates.clone()),
            "eachRun": Vec::from_iter(rates),
            "seconds": median(runs.iter().map(|run| run.seconds)),
            "cpuSeconds": median(runs.iter().map(|run| run.cpu_seconds)),
            "peakMegabytes": median(runs.iter().map(|run| run.megabytes)),
        })
    };
    json!({
        "bytesAnEvent": bodies.iter().map(Bytes::len).sum::<usize>() / events,
        "uamUntilExported": summary(&exported),
        "uamUntilIndexed": summary(&indexed),
        "peer": summary(&theirs),
    })
}

/// What it has used when everything is exported, and when everything is indexed too.
async fn run_uam(bodies: &[Bytes], events: usize) -> (Used, Used) {
    let (served, bucket) = (Served::start(Index::Running).await, Bucket::new().await);
    let (api, process) = (&served.api, served.service.process_id());
    let export = api.create_export(bucket.destination()).await;
    api.drain(&export).await;

    let started = Instant::now();
    // The peer writes as it goes, so the export is asked to as well.
    let keep_exporting = async {
        loop {
            sleep(Duration::from_millis(500)).await;
            let run = format!("/v1/exports/{export}/run");
            api.post(&run, &json!({})).await.expect(202);
        }
    };
    tokio::select! {
        () = load::post_all(api, bodies) => {}
        () = keep_exporting => {}
    }
    api.drain(&export).await;
    let exported = Used::since(started, process);
    let is_indexed = async || {
        let index = api.get("/v1/index").await.expect(200);
        (index["indexedEvents"].as_u64()? >= events as u64).then_some(())
    };
    eventually("every event is indexed", is_indexed).await;
    let indexed = Used::since(started, process);

    drop(served);
    let folder = bucket.download().await;
    let data = folder.path().join(TENANT).join(export).join("data");
    assert_eq!(gzipped_lines(&data, is_sent), events);
    (exported, indexed)
}

async fn run_peer(bodies: &[Bytes], events: usize) -> Used {
    let bucket = Bucket::new().await;
    let free = std::net::TcpListener::bind("127.0.0.1:0").and_then(|held| held.local_addr());
    let address = free.expect("a free port").to_string();
    let python = format!("{}/peer/bin/python", required("UAM_TEST_TOOLS"));
    let peer = Command::new(python)
        .arg(repository().join("tests/tools/peer.py"))
        .args([&address, &aws_endpoint(), &bucket.name])
        .stdout(Stdio::null())
        .kill_on_drop(true)
        .spawn();
    let peer = peer.expect("the peer starts");
    let is_listening = async || tokio::net::TcpStream::connect(&address).await.ok();
    eventually("the peer listens", is_listening).await;

    // It answers a request only when its object is in the bucket.
    let started = Instant::now();
    load::post_all(&Api::new(&format!("http://{address}"), "none"), bodies).await;
    let used = Used::since(started, peer.id().expect("it is running"));

    drop(peer);
    let folder = bucket.download().await;
    assert_eq!(gzipped_lines(folder.path(), is_sent), events);
    used
}

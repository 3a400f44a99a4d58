//! From HTTP in to gzip NDJSON in the S3 emulator: `uam serve` beside the peer.

use std::fs::File;
use std::process::Stdio;
use std::time::{Duration, Instant};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use serde_json::{Value, json};
use tokio::process::Command;
use uam_tests::api::Api;
use uam_tests::emulators::{Bucket, aws_endpoint};
use uam_tests::events::{exported, files};
use uam_tests::{eventually, repository, required};
use uam_workload::Workload;

use crate::load::{self, TENANT};
use crate::served::{Index, Served};
use crate::{median, peak_megabytes};

const EVENTS: usize = 100_000;
const RUNS: usize = 5;

struct Run {
    seconds: f64,
    megabytes: f64,
}

pub async fn measure() -> Value {
    let bodies = load::bodies(&mut Workload::new(1), EVENTS);
    let (mut ours, mut indexing, mut theirs) = (Vec::new(), Vec::new(), Vec::new());
    for run in 1..=RUNS {
        eprintln!("run {run} of {RUNS}");
        ours.push(run_uam(&bodies, Index::Parked).await);
        indexing.push(run_uam(&bodies, Index::Busy).await);
        theirs.push(run_peer(&bodies).await);
    }
    let summary = |runs: &[Run]| {
        let rates = runs.iter().map(|run| (EVENTS as f64 / run.seconds).round());
        json!({
            "eventsPerSecond": median(rates.clone()),
            "eachRun": Vec::from_iter(rates),
            "peakMegabytes": median(runs.iter().map(|run| run.megabytes)),
        })
    };
    json!({
        "events": EVENTS,
        "bytesAnEvent": bodies.iter().map(Bytes::len).sum::<usize>() / EVENTS,
        "uam": summary(&ours),
        "uamWhileIndexing": summary(&indexing),
        "peer": summary(&theirs),
    })
}

async fn run_uam(bodies: &[Bytes], index: Index) -> Run {
    let (served, bucket) = (Served::start(index).await, Bucket::new().await);
    let api = &served.api;
    let export = api.create_export(bucket.destination()).await;
    api.drain(&export).await;

    let started = Instant::now();
    // The peer writes as it goes, so the export is asked to as well.
    let keep_exporting = async {
        loop {
            tokio::time::sleep(Duration::from_millis(500)).await;
            let run = format!("/v1/exports/{export}/run");
            api.post(&run, &json!({})).await.expect(202);
            served.wake_the_index().await;
        }
    };
    tokio::select! {
        () = load::post_all(api, bodies) => {}
        () = keep_exporting => {}
    }
    api.drain(&export).await;
    let seconds = started.elapsed().as_secs_f64();

    let megabytes = peak_megabytes(served.service.process_id());
    drop(served);
    let folder = bucket.download().await;
    let rows = exported(&folder.path().join(TENANT).join(export));
    assert_eq!(rows.len(), EVENTS);
    Run { seconds, megabytes }
}

async fn run_peer(bodies: &[Bytes]) -> Run {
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
    let seconds = started.elapsed().as_secs_f64();

    let megabytes = peak_megabytes(peer.id().expect("it is running"));
    drop(peer);
    let (folder, mut rows) = (bucket.download().await, 0);
    for path in files(folder.path()) {
        let file = MultiGzDecoder::new(File::open(path).expect("a file"));
        rows += std::io::read_to_string(file).expect("gzip").lines().count();
    }
    assert_eq!(rows, EVENTS);
    Run { seconds, megabytes }
}

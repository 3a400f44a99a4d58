//! The same warm searches on ClickHouse, which must give the same counts.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use crate::client::{Client, keyword_search, percentile};

const ROUNDS: usize = 15;
/// From rare to common, and last one that every event holds.
const WORDS: [&str; 8] = [
    "alder0",
    "unauthorized",
    "salaries",
    "priya",
    "snowflake",
    "email",
    "select",
    "example",
];

pub async fn compare(client: &Client, python: &Path, events: &Path) -> anyhow::Result<Value> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/benchmarks/clickhouse.py");
    let mut peer = Command::new(python)
        .arg(script)
        .arg(events)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut input = peer.stdin.take().context("no input")?;
    let mut output = BufReader::new(peer.stdout.take().context("no output")?).lines();
    let mut figures = Vec::new();
    for word in WORDS {
        let (mut own_times, mut peer_times, mut total) = (Vec::new(), Vec::new(), Value::Null);
        // They take turns, so that both meet the same machine.
        for _ in 0..=ROUNDS {
            writeln!(input, "{word}")?;
            let theirs: Value =
                serde_json::from_str(&output.next().context("the peer has stopped")??)?;
            let (ours, time) = client.call("GET", &keyword_search(word)).await?;
            let ids = ours["events"]
                .as_array()
                .context("no events")?
                .iter()
                .map(|event| event["id"].clone());
            let is_equal = ["total", "facets"]
                .iter()
                .all(|key| ours[key] == theirs[key]);
            ensure!(
                is_equal && Value::from_iter(ids) == theirs["ids"],
                "the answers for {word} differ: {theirs}"
            );
            own_times.push(time);
            peer_times.push(Duration::from_secs_f64(
                theirs["seconds"].as_f64().context("no time")?,
            ));
            total = theirs["total"].clone();
        }
        let [own, peer] = [own_times, peer_times].map(|times| percentile(&times[1..], 50));
        let ratio = (peer / own * 10.0).round() / 10.0;
        figures
            .push(json!({"q": word, "matches": total, "ms": own, "peerMs": peer, "ratio": ratio}));
    }
    drop(input);
    ensure!(peer.wait()?.success(), "the peer failed");
    Ok(figures.into())
}

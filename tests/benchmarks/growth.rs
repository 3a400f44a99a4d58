//! How the rate of ingest into SQLite holds up as the log grows.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use uam_workload::Workload;

use crate::load;
use crate::served::{Index, Served};

const STEP: usize = 10_000;
const TIMED_STEPS: usize = 10;

pub async fn measure(stored: Option<usize>) -> Value {
    let stored = stored.unwrap_or(10_000_000);
    let mut workload = Workload::new(1);
    let small = holding(100_000, &mut workload).await;
    let large = holding(stored, &mut workload).await;
    // In turns, so that a change in the machine's speed touches both alike.
    let (mut into_small, mut into_large) = (Duration::ZERO, Duration::ZERO);
    for _ in 0..TIMED_STEPS {
        into_small += step(&small, &mut workload).await;
        into_large += step(&large, &mut workload).await;
    }
    let rate = |time: Duration| ((STEP * TIMED_STEPS) as f64 / time.as_secs_f64()).round();
    json!({
        "eventsPerSecondWith100000Stored": rate(into_small),
        format!("eventsPerSecondWith{stored}Stored"): rate(into_large),
    })
}

async fn holding(events: usize, workload: &mut Workload) -> Served {
    eprintln!("storing {events} events");
    let served = Served::start(Index::Parked).await;
    for _ in 0..events / STEP {
        step(&served, workload).await;
    }
    served
}

async fn step(served: &Served, workload: &mut Workload) -> Duration {
    let (bodies, started) = (load::bodies(workload, STEP), Instant::now());
    load::post_all(&served.api, &bodies).await;
    started.elapsed()
}

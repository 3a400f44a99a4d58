//! The real ingest, config and export code in a world where every call can fail and every process
//! can die, on virtual time. `UAM_SEEDS=0..10000` chooses the seeds.

mod actors;
mod chaos;
mod check;
mod files;
mod scenario;
mod table;
mod world;

use std::collections::BTreeMap;

use chaos::Tally;

fn simulate(seed: u64) -> Result<Tally, String> {
    // The store draws its lanes and jitter from this thread's generator, as making the keys does.
    std::sync::LazyLock::force(&files::KEYRING);
    fastrand::seed(seed);
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build();
    let outcome = runtime.expect("a runtime").block_on(scenario::run(seed));
    outcome.map_err(|error| format!("seed {seed}: {error:#}"))
}

fn seeds() -> std::ops::Range<u64> {
    let text = std::env::var("UAM_SEEDS").unwrap_or_else(|_| "0..300".into());
    let (first, end) = text.split_once("..").expect("UAM_SEEDS is FIRST..END");
    first.parse().expect("a first seed")..end.parse().expect("an end")
}

#[test]
fn every_acknowledged_event_reaches_every_destination_once() {
    let mut total = BTreeMap::<_, u64>::new();
    for seed in seeds() {
        for (what, count) in simulate(seed).unwrap_or_else(|failure| panic!("{failure}")) {
            *total.entry(what).or_default() += count;
        }
    }
    println!("{} seeds: {total:#?}", seeds().count());
    if seeds().count() >= 100 {
        let missing: Vec<_> = chaos::MUST_HAPPEN
            .iter()
            .filter(|what| !total.contains_key(*what))
            .collect();
        assert!(missing.is_empty(), "never happened: {missing:?}");
    }
}

/// A run sees that an export is due before it sees that the export has been resumed.
#[test]
fn an_export_resumed_in_a_partly_visible_commit_stays_on_the_schedule() {
    simulate(5901).unwrap();
}

#[test]
fn a_seed_repeats_exactly() {
    for seed in 0..5 {
        assert_eq!(simulate(seed), simulate(seed));
    }
}

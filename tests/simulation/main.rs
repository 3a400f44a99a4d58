//! The real functions in a world where every call can fail and every process can die, on virtual
//! time. `UAM_SEEDS=0..10000` chooses the seeds.

mod actors;
mod blocking;
mod chaos;
mod check;
mod collector;
mod destination;
mod entries;
mod files;
mod intruders;
mod monitors;
mod operator;
mod races;
mod scenario;
mod search;
mod table;
mod taken_names;
mod trace;
mod world;

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use scenario::Tallies;

fn simulate(seed: u64) -> Tallies {
    // The store draws its lanes and jitter from this thread's generator, as making the keys does.
    std::sync::LazyLock::force(&files::KEYRING);
    fastrand::seed(seed);
    let outcome = catch_unwind(|| {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().start_paused(true);
        let runtime = runtime.max_blocking_threads(1).build()?;
        runtime.block_on(scenario::run(seed))
    });
    let failure = match outcome {
        Ok(Ok(tallies)) => return tallies,
        Ok(Err(error)) => format!("{error:#}"),
        Err(panic) => panic.downcast_ref().cloned().unwrap_or("a panic".into()),
    };
    panic!("seed {seed}: {failure}")
}

fn seeds(usual: &str) -> std::ops::Range<u64> {
    let text = std::env::var("UAM_SEEDS").unwrap_or_else(|_| usual.into());
    let (first, end) = text.split_once("..").expect("UAM_SEEDS is FIRST..END");
    first.parse().expect("a first seed")..end.parse().expect("an end")
}

#[test]
fn every_acknowledged_event_reaches_every_destination_once() {
    let (seeds, mut total) = (seeds("0..300"), BTreeMap::<_, u64>::new());
    for seed in seeds.clone() {
        for (what, count) in simulate(seed).whole {
            *total.entry(what).or_default() += count;
        }
    }
    let count = seeds.count();
    println!("{count} seeds: {total:#?}");
    if count >= 300 {
        let missing: Vec<_> = chaos::MUST_HAPPEN
            .iter()
            .filter(|what| !total.contains_key(*what))
            .collect();
        assert!(missing.is_empty(), "never happened: {missing:?}");
    }
}

#[test]
fn a_seed_repeats_exactly() {
    for seed in seeds("0..20").take(20) {
        let [first, second] = [seed; 2].map(|seed| simulate(seed).repeatable);
        assert_eq!(first, second, "seed {seed}");
    }
}

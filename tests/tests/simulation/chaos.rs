//! The seeded source of every delay, fault and jump of the clock.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use tokio::time::{Instant, sleep, timeout};

/// How often each thing of note happened.
pub type Tally = BTreeMap<&'static str, u64>;

/// A simulation that never met these would prove little.
pub const MUST_HAPPEN: [&str; 20] = [
    "table: throttled",
    "table: conflict",
    "table: answer lost",
    "table: written late",
    "table: head visible before its entry",
    "table: restored",
    "staging: answer lost",
    "destination: 409",
    "destination: 500",
    "destination: answer lost",
    "destination: hangs",
    "destination: already there",
    "destination: 403",
    "keys: unavailable",
    "process died",
    "clock jumped",
    "settings changed",
    "entries trimmed",
    "export rebound",
    "export replaced",
];

pub struct Chaos {
    started: Instant,
    state: Mutex<State>,
}

struct State {
    random: Rng,
    fault_rate: f64,
    clock_error: SignedDuration,
    tally: Tally,
}

impl Chaos {
    pub fn new(seed: u64) -> Arc<Self> {
        let state = Mutex::new(State {
            random: Rng::with_seed(seed),
            fault_rate: 0.0,
            clock_error: SignedDuration::ZERO,
            tally: Tally::new(),
        });
        let started = Instant::now();
        Arc::new(Self { started, state })
    }

    pub fn set_fault_rate(&self, rate: f64) {
        self.state().fault_rate = rate;
    }

    /// Starts just before midnight, so that jobs span days.
    pub fn now(&self) -> Timestamp {
        let start = Timestamp::constant(1_767_225_590, 0);
        start + self.started.elapsed() + self.state().clock_error
    }

    pub fn jump_clock(&self, by: SignedDuration) {
        self.note("clock jumped");
        self.pass_quietly(by);
    }

    /// Moves the clock on without living through the time between.
    pub fn pass_quietly(&self, time: SignedDuration) {
        self.state().clock_error += time;
    }

    pub fn below(&self, end: usize) -> usize {
        self.state().random.usize(..end)
    }

    pub fn pick<T: Clone>(&self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn up_to_millis(&self, most: usize) -> Duration {
        Duration::from_millis(1 + self.below(most) as u64)
    }

    /// Half of a call's time. Now and then it is very long, as when a process is paused.
    pub async fn travel(&self) {
        let most = if self.is_unlucky() && self.below(4) == 0 {
            4000
        } else {
            15
        };
        sleep(self.up_to_millis(most)).await;
    }

    /// One of `kinds`, if this call is to fail.
    pub fn fault(&self, kinds: &[&'static str]) -> Option<&'static str> {
        let kind = self.is_unlucky().then(|| self.pick(kinds))?;
        self.note(kind);
        Some(kind)
    }

    /// Runs a process that may die at any `await`.
    pub async fn mortal<T>(&self, process: impl Future<Output = T>) -> Option<T> {
        let life = self.up_to_millis(self.pick(&[200, 1000, 5000, 1_000_000]));
        let outcome = timeout(life, process).await.ok();
        if outcome.is_none() {
            self.note("process died");
        }
        outcome
    }

    pub fn note(&self, what: &'static str) {
        self.add(what, 1);
    }

    pub fn add(&self, what: &'static str, count: usize) {
        if count > 0 {
            *self.state().tally.entry(what).or_default() += count as u64;
        }
    }

    pub fn tally(&self) -> Tally {
        self.state().tally.clone()
    }

    fn is_unlucky(&self) -> bool {
        let mut state = self.state();
        state.random.f64() < state.fault_rate
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no panic")
    }
}

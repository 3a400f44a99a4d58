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
pub const MUST_HAPPEN: &[&str] = &[
    "table: throttled",
    "table: conflict",
    "table: answer lost",
    "table: written late",
    "table: head visible before its entry",
    "table: restored",
    "table: restored in place",
    "table: restored in place, with the working files",
    "tampering: entry edited",
    "tampering: entry removed",
    "tampering: entry replaced by a forgotten one",
    "tampering: head removed",
    "tampering: head wound back",
    "chain files: unavailable",
    "staging: lost",
    "staging: answer lost",
    "destination: 409",
    "destination: 500",
    "destination: answer lost",
    "destination: hangs",
    "destination: already there",
    "destination: 403",
    "destination: name taken",
    "platform: unavailable",
    "platform: result too large",
    "keys: unavailable",
    "process died",
    "clock jumped",
    "settings changed",
    "entries trimmed",
    "export rebound",
    "export replaced",
    "lane reserved",
    "halted: name taken",
    "halted: staged files lost",
    "halted: log damaged",
    "taken name counted as delivered",
    "staged files made again",
    "paused mid-job",
    "deleted mid-job",
    "splits stored",
    "index rebuilt",
    "search: complete",
    "search: log damaged",
    "look-up: found",
    "rows collected",
];

pub struct Chaos {
    started: Instant,
    state: Mutex<State>,
}

struct State {
    random: Rng,
    fault_rate: f64,
    clock_error: SignedDuration,
    latest: Timestamp,
    tally: Tally,
}

impl Chaos {
    pub fn new(seed: u64) -> Arc<Self> {
        let state = Mutex::new(State {
            random: Rng::with_seed(seed),
            fault_rate: 0.0,
            clock_error: SignedDuration::ZERO,
            latest: Timestamp::MIN,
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
        let latest = self.latest();
        let mut state = self.state();
        state.latest = latest;
        state.clock_error += time;
    }

    /// The furthest that the clock has ever been.
    pub fn latest(&self) -> Timestamp {
        let now = self.now();
        now.max(self.state().latest)
    }

    pub fn one_in(&self, count: usize) -> bool {
        self.below(count) == 0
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
        let most = if self.is_unlucky() && self.one_in(8) {
            4000
        } else {
            15
        };
        sleep(self.up_to_millis(most)).await;
    }

    /// One of `kinds`, if this call is to fail.
    pub fn fault(&self, kinds: &[&'static str]) -> Option<&'static str> {
        self.frequent_fault(1, kinds)
    }

    /// For a call that is seldom made, and so has to fail `times` as often.
    pub fn frequent_fault(&self, times: usize, kinds: &[&'static str]) -> Option<&'static str> {
        let kind = (0..times)
            .any(|_| self.is_unlucky())
            .then(|| self.pick(kinds))?;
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

    pub fn has_happened(&self, prefix: &str) -> bool {
        let state = self.state();
        state.tally.keys().any(|what| what.starts_with(prefix))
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

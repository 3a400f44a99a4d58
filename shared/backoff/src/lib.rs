//! Growing pauses between tries. Every retry loop takes its pauses from here.

use std::time::Duration;

use tokio::time::{Instant, sleep};

/// As an iterator, it gives the pause before each retry, and ends when it is time to give up.
#[derive(Debug, Clone)]
pub struct Backoff {
    pub pause: Duration,
    pub factor: u32,
    /// Before jitter.
    pub longest: Duration,
    /// The share of a pause that may be added to it at random.
    pub jitter: f32,
    pub retries: u32,
    pub deadline: Option<Instant>,
}

impl Backoff {
    /// For a call to another host: a quarter of a second, then twice as long each time.
    pub const REMOTE: Self = Self {
        pause: Duration::from_millis(250),
        factor: 2,
        longest: Duration::from_secs(64),
        jitter: 0.0,
        retries: 4,
        deadline: None,
    };

    /// For the service's own table: from a few milliseconds up to a second, until `timeout`.
    pub fn within(timeout: Duration) -> Self {
        Self {
            pause: Duration::from_millis(2),
            factor: 2,
            longest: Duration::from_millis(500),
            jitter: 1.0,
            retries: u32::MAX,
            deadline: Some(Instant::now() + timeout),
        }
    }

    /// Waits before the next try. False when it is time to give up instead.
    pub async fn wait(&mut self) -> bool {
        match self.next() {
            None => return false,
            Some(Duration::ZERO) => {}
            Some(pause) => sleep(pause).await,
        }
        true
    }

    /// Repeats a call that is safe to repeat, while its error is transient.
    pub async fn retry<T, E, F: Future<Output = Result<T, E>>>(
        mut self,
        mut call: impl FnMut() -> F,
        is_transient: impl Fn(&E) -> bool,
    ) -> Result<T, E> {
        loop {
            match call().await {
                Err(error) if is_transient(&error) && self.wait().await => {}
                outcome => return outcome,
            }
        }
    }
}

impl Iterator for Backoff {
    type Item = Duration;

    fn next(&mut self) -> Option<Duration> {
        if self.deadline.is_some_and(|end| Instant::now() >= end) {
            return None;
        }
        self.retries = self.retries.checked_sub(1)?;
        let pause = self.pause + self.pause.mul_f32(self.jitter * fastrand::f32());
        self.pause = self.longest.min(self.pause * self.factor);
        Some(pause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_until_the_retries_are_used() {
        let pauses: Vec<_> = Backoff::REMOTE.map(|pause| pause.as_millis()).collect();
        assert_eq!(pauses, [250, 500, 1000, 2000]);
    }

    #[tokio::test(start_paused = true)]
    async fn only_a_transient_error_is_retried_and_only_until_the_timeout() {
        for (is_transient, seconds) in [(false, 0), (true, 8)] {
            let (started, backoff) = (Instant::now(), Backoff::within(Duration::from_secs(8)));
            let outcome = backoff.retry(|| async { Err::<(), _>(7) }, |_| is_transient);
            assert_eq!(outcome.await, Err(7));
            assert_eq!(started.elapsed().as_secs(), seconds);
        }
    }
}

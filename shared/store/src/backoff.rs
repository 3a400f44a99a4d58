//! Waiting between tries, with jitter and an end.

use std::time::Duration;

use tokio::time::Instant;

use crate::table::TableError;

const LONGEST_PAUSE: Duration = Duration::from_secs(1);

pub(crate) struct Backoff {
    pause: Duration,
    deadline: Instant,
}

impl Backoff {
    pub fn new() -> Self {
        Self::lasting(Duration::from_secs(8))
    }

    pub fn lasting(patience: Duration) -> Self {
        Self {
            pause: Duration::from_millis(4),
            deadline: Instant::now() + patience,
        }
    }

    /// Waits before the next try. False when it is time to give up instead.
    pub async fn wait(&mut self) -> bool {
        if Instant::now() >= self.deadline {
            return false;
        }
        tokio::time::sleep(self.pause.mul_f32(0.5 + fastrand::f32() / 2.0)).await;
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
        true
    }
}

/// Repeats a call that is safe to repeat, while its trouble may pass.
pub(crate) async fn retry<T, F>(call: impl Fn() -> F) -> Result<T, TableError>
where
    F: Future<Output = Result<T, TableError>>,
{
    let mut backoff = Backoff::new();
    loop {
        match call().await {
            Err(error) if error.is_transient() && backoff.wait().await => {}
            outcome => return outcome,
        }
    }
}

//! Lets a test say when a deadline passes. Deadlines are set far off, and the clock then leaps.

use std::sync::mpsc;
use std::time::Duration;

use uam_mock_platforms::Mock;

/// No test takes this long by itself.
pub const FAR_OFF: Duration = Duration::from_secs(400);

/// The clock stands still until this is dropped, so no further timeout can strike.
pub struct Stopped {
    _release: mpsc::Sender<()>,
}

pub async fn leap_past_deadline() -> Stopped {
    tokio::time::pause();
    // A paused clock skips ahead whenever all tasks wait for sockets, unless one is blocking.
    let (_release, released) = mpsc::channel();
    tokio::task::spawn_blocking(move || released.recv());
    tokio::time::advance(FAR_OFF + Duration::from_secs(1)).await;
    Stopped { _release }
}

impl Drop for Stopped {
    fn drop(&mut self) {
        tokio::time::resume();
    }
}

/// Runs `work`, whose deadline passes once the mock has met every fault that was planned.
pub async fn with_deadline_after_faults<T>(mock: &Mock, work: impl Future<Output = T>) -> T {
    let leap = async {
        while !mock.state().faults.is_empty() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        leap_past_deadline().await
    };
    tokio::join!(work, leap).0
}

//! Work for the CPU, which stops once nobody waits for it.

use tokio::task::{JoinError, spawn_blocking};
use tokio_util::sync::CancellationToken;

/// Runs `work` off the async threads. Its token is cancelled when this future is dropped, as by a
/// timeout or a closed connection. It should then return soon; its result is thrown away.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce(&CancellationToken) -> T + Send + 'static,
) -> Result<T, JoinError> {
    let token = CancellationToken::new();
    let _cancel_on_drop = token.clone().drop_guard();
    spawn_blocking(move || work(&token)).await
}

#[derive(Clone, Copy, PartialEq)]
pub enum Priority {
    Usual,
    /// Gives way when the cores are busy, so it must hold no lock that a request may wait for.
    Low,
}

impl Priority {
    pub fn run<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        if self == Self::Usual {
            return work();
        }
        // A thread cannot raise its priority again, so it is not one of the pool's.
        let outcome = std::thread::scope(|scope| {
            let thread = scope.spawn(|| {
                // Only Linux has a priority for each thread. Failing to lower it costs only speed.
                #[cfg(target_os = "linux")]
                let _ = rustix::process::nice(10);
                work()
            });
            thread.join()
        });
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;

    #[tokio::test]
    async fn work_learns_that_its_caller_has_gone() {
        let ((start, started), (end, ended)) = (oneshot::channel(), oneshot::channel());
        let work = super::run_blocking(|token| {
            start.send(token.is_cancelled()).expect("a listener");
            futures::executor::block_on(token.cancelled());
            end.send(()).expect("a listener");
        });
        tokio::select! {
            _ = work => panic!("it ended while its caller waited"),
            was_cancelled = started => assert_eq!(was_cancelled, Ok(false)),
        }
        ended.await.expect("the work ends");
    }
}

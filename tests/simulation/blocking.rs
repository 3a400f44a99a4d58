//! Keeps work on another thread from deciding the order of events.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};

use futures::task::AtomicWaker;

struct Wakeup {
    is_due: AtomicBool,
    task: AtomicWaker,
}

impl Wake for Wakeup {
    fn wake(self: Arc<Self>) {
        self.is_due.store(true, Ordering::SeqCst);
        self.task.wake();
    }
}

/// Runs `work` as if its `spawn_blocking` calls were plain calls: nothing else moves meanwhile.
pub async fn inline<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(tokio::task::unconstrained(work));
    let wakeup = Arc::new(Wakeup {
        is_due: AtomicBool::new(true),
        task: AtomicWaker::new(),
    });
    let waker = Waker::from(wakeup.clone());
    poll_fn(|context| {
        wakeup.task.take();
        while wakeup.is_due.swap(false, Ordering::SeqCst) {
            let outcome = work.as_mut().poll(&mut Context::from_waker(&waker));
            if outcome.is_ready() {
                return outcome;
            }
            wait_for_the_blocking_thread();
        }
        wakeup.task.register(context.waker());
        Poll::Pending
    })
    .await
}

/// The runtime has only one, which takes its work in order.
fn wait_for_the_blocking_thread() {
    let (done, wait) = mpsc::channel();
    tokio::task::spawn_blocking(move || done.send(()));
    wait.recv().expect("the runtime is running");
}

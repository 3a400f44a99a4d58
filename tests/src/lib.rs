//! What the end-to-end, emulator and fault tests share.

pub mod api;
pub mod bucket;
pub mod emulators;
pub mod events;
pub mod memory;
pub mod meter;
pub mod monitors;
pub mod provider;
pub mod proxy;
pub mod receiver;
pub mod service;
pub mod sign_in;

use std::path::{Path, PathBuf};
use std::time::Duration;

/// A variable that `tests/run` sets.
pub fn required(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set: run tests/run"))
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// One of the workspace's binaries, from the same build as this test or benchmark.
pub fn binary(name: &str) -> PathBuf {
    let own = std::env::current_exe().expect("this program has a path");
    let path = own.ancestors().nth(2).expect("it is in a target folder");
    let path = path.join(name);
    assert!(path.exists(), "{name} is not built: run tests/run");
    path
}

/// Polls until `check` gives something. The limit only ends a test that would hang.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..2400 {
        if let Some(found) = check().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    panic!("gave up waiting until {what}");
}

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use jiff::{SignedDuration, Timestamp};

/// Under the 30 seconds within which a revoked key must be dead.
const LIFETIME: SignedDuration = SignedDuration::from_secs(20);

/// Remembers values briefly, by the time of day: a monotonic clock may stand still while Lambda
/// has the process frozen.
pub(crate) struct Cache<T>(Mutex<HashMap<String, (Timestamp, T)>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Cache<T> {
    pub fn get(&self, name: &str, now: Timestamp) -> Option<T> {
        let values = lock(&self.0);
        let (read_at, value) = values.get(name)?;
        let age = now.duration_since(*read_at);
        (!age.is_negative() && age < LIFETIME).then(|| value.clone())
    }

    pub fn put(&self, name: &str, read_at: Timestamp, value: T) {
        lock(&self.0).insert(name.to_owned(), (read_at, value));
    }

    pub fn forget(&self, name: &str) {
        lock(&self.0).remove(name);
    }
}

/// No lock in this crate guards state that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Asks many splits at once, and keeps track of why an answer is partial.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use futures::{StreamExt, stream};
use tokio::time::{Instant, timeout_at};

use crate::error::SearchError;

const CONCURRENT_SPLITS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shortfall {
    Behind,
    Timeout,
    Damage,
}

impl Shortfall {
    pub fn note(self) -> &'static str {
        match self {
            Self::Behind => {
                "The index is behind, so not every event was searched. Ask again in a few minutes."
            }
            Self::Timeout => {
                "Time ran out before every event was searched. Ask again, or narrow `from` and `to`."
            }
            Self::Damage => {
                "Part of the index is damaged or lost, so not every event was searched. An \
                 administrator can fix that with `uam index rebuild`."
            }
        }
    }
}

/// One attempt at a search.
pub(crate) struct Survey {
    /// Until then, a missing split means that a merge came between, and the search starts again.
    is_last_attempt: bool,
    shortfalls: Mutex<BTreeSet<Shortfall>>,
}

impl Survey {
    pub fn new(is_last_attempt: bool) -> Self {
        let shortfalls = Mutex::default();
        Self {
            is_last_attempt,
            shortfalls,
        }
    }

    pub fn shortfalls(&self) -> MutexGuard<'_, BTreeSet<Shortfall>> {
        self.shortfalls
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// None where the answer has to do without.
    pub fn tolerate<T>(&self, outcome: Result<T, SearchError>) -> Result<Option<T>, SearchError> {
        match outcome {
            Err(SearchError::Missing) if !self.is_last_attempt => Err(SearchError::Missing),
            Err(error @ (SearchError::Missing | SearchError::Corrupt(_))) => {
                tracing::error!(%error, "the index needs a rebuild");
                self.shortfalls().insert(Shortfall::Damage);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Hands each answer that comes by `deadline` to `add`, in no particular order.
    pub async fn each<T>(
        &self,
        questions: Vec<impl Future<Output = Result<T, SearchError>>>,
        deadline: Instant,
        mut add: impl FnMut(T),
    ) -> Result<(), SearchError> {
        let mut answers = stream::iter(questions).buffer_unordered(CONCURRENT_SPLITS);
        loop {
            match timeout_at(deadline, answers.next()).await {
                Ok(Some(answer)) => self.tolerate(answer)?.into_iter().for_each(&mut add),
                Ok(None) => return Ok(()),
                Err(_) => {
                    self.shortfalls().insert(Shortfall::Timeout);
                    return Ok(());
                }
            }
        }
    }
}

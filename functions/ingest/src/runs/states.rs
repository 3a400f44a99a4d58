//! Each run's state in the table, kept as long as the markers that tell a repeat.

use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};
use uam_http::Problem;
use uam_sources::Run;
use uam_store::table::{Condition, Key, Write};
use uam_store::{Store, StoreError, Stored};

use crate::request::compute;

/// At their largest, these stay under DynamoDB's 4 MB.
pub(super) const RUNS_A_COMMIT: usize = 50;

/// Each failed try means that another request got through.
const TRIES: u64 = 25;

#[derive(Clone, Copy)]
pub(super) struct States<'a> {
    pub store: &'a Store,
    pub tenant: &'a str,
}

impl States<'_> {
    /// A run's id is the sender's text, of any length, so it is hashed.
    fn key(self, id: &str) -> Key {
        let hash = hex::encode(&Sha256::digest(id)[..16]);
        Key::new(format!("run#{}#{hash}", self.tenant), "-")
    }

    /// In the order of `ids`.
    async fn stored(
        self,
        ids: &[String],
    ) -> Result<Vec<(String, Key, Option<Stored<Run>>)>, Problem> {
        let keys: Vec<Key> = ids.iter().map(|id| self.key(id)).collect();
        let mut found = self.store.get_many::<Run>(&keys).await?;
        let pair = |(id, key): (&String, Key)| {
            let place = found.iter().position(|stored| stored.key == key);
            (id.clone(), key, place.map(|place| found.swap_remove(place)))
        };
        Ok(ids.iter().zip(keys).map(pair).collect())
    }

    /// A run that is not stored is empty.
    pub async fn read(self, ids: &[String]) -> Result<Vec<(String, Run)>, Problem> {
        let stored = self.stored(ids).await?.into_iter();
        let run = |stored: Option<Stored<Run>>| stored.map(|it| it.value).unwrap_or_default();
        Ok(stored.map(|(id, _, stored)| (id, run(stored))).collect())
    }

    /// Commits what `change` makes of each run, given `bytes` of input. If another request wrote
    /// one of them first, it starts again from what that one left.
    pub async fn update<T: Send + 'static>(
        self,
        ids: &[String],
        bytes: usize,
        change: impl Fn(&str, &mut Run) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>, Problem> {
        let (change, expiry) = (Arc::new(change), self.store.now() + self.store.retention());
        for tried in 0..TRIES {
            let (stored, change) = (self.stored(ids).await?, change.clone());
            let plan = compute(bytes, move |_| {
                let (mut results, mut writes) = (Vec::new(), Vec::new());
                for (id, key, stored) in stored {
                    let condition = stored.as_ref().map_or(Condition::Absent, Stored::unchanged);
                    let before = stored.map(|it| it.value).unwrap_or_default();
                    let mut run = before.clone();
                    results.push(change(&id, &mut run));
                    let run = run.fitted();
                    if run != before {
                        writes.push(Write::document(key, &run, condition)?.expiring(expiry));
                    }
                }
                Ok::<_, StoreError>((results, writes))
            });
            let (results, writes) = plan.await??;
            if writes.is_empty() {
                return Ok(results);
            }
            match self.store.commit(&writes).await {
                Ok(()) => return Ok(results),
                Err(StoreError::Changed) => {}
                Err(error) => return Err(error.into()),
            }
            tokio::time::sleep(Duration::from_millis(fastrand::u64(..=4 * tried))).await;
        }
        Err(StoreError::Unavailable("other requests keep changing the same runs".into()).into())
    }
}

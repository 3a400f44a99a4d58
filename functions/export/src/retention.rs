use async_trait::async_trait;
use jiff::SignedDuration;
use tokio::time::Instant;
use uam_store::{Next, Store, StoreError, Task};
use uam_tasks::Worker;

const INTERVAL: SignedDuration = SignedDuration::from_hours(12);

/// Trims one tenant's log.
pub(crate) struct Retention(pub Store);

#[async_trait]
impl Worker for Retention {
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next> {
        let store = &self.0;
        while Instant::now() < deadline {
            match store.log(&task.tenant).trim().await {
                Ok(0) => return Ok(Next::At(store.now() + INTERVAL)),
                Ok(_) => {}
                // A reader is joining or leaving.
                Err(StoreError::Changed) => break,
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Next::At(store.now() + SignedDuration::from_secs(30)))
    }
}

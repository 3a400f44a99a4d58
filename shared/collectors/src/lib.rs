//! A collector's stored settings, progress and history, and clients for the platforms it reads.
//!
//! The clients are here because the config function tests a connection with the same statements
//! that the collect function runs.

#[cfg(test)]
mod formats;
mod history;
pub mod platform;
mod progress;
mod settings;
mod source;
mod stream;

pub use history::{Counts, Run, RunStatus};
pub use progress::{Failure, Progress, StreamProgress, Warning};
pub use settings::Collector;
pub use source::{CredentialSummary, Credentials, InvalidSource, Source, SourceRequest};
pub use stream::{Cursor, Page, Stream};

use uam_store::table::{Key, Range};
use uam_store::{Result, Store, StoreError, Stored, Task, TaskKind};

/// Names one collector, and everything that is stored for it.
#[derive(Debug, Clone, Copy)]
pub struct CollectorName<'a> {
    pub tenant: &'a str,
    pub id: &'a str,
}

impl CollectorName<'_> {
    pub fn settings_key(self) -> Key {
        Key::new(settings_partition(self.tenant), self.id)
    }

    pub fn progress_key(self) -> Key {
        Key::new(format!("collector#progress#{}", self.tenant), self.id)
    }

    pub fn runs_partition(self) -> String {
        format!("collector#run#{}#{}", self.tenant, self.id)
    }

    pub fn task(self) -> Task {
        Task::new(TaskKind::Collect, self.tenant, self.id)
    }

    /// The setting that credentials are sealed for. It holds the address that they are sent to,
    /// so they do not open for any other.
    pub fn seal_label(self, source: &Source) -> String {
        format!("collector/{}/{}", self.id, source.address())
    }

    pub async fn load(
        self,
        store: &Store,
    ) -> Result<Option<(Stored<Collector>, Stored<Progress>)>> {
        let Some(settings) = store.get(&self.settings_key()).await? else {
            return Ok(None);
        };
        // They are made and deleted together, but a read can see half of a commit.
        let progress = store.get(&self.progress_key()).await?;
        Ok(Some((settings, progress.ok_or(StoreError::Changed)?)))
    }
}

pub async fn list(store: &Store, tenant: &str) -> Result<Vec<Stored<Collector>>> {
    store.list(Range::all(settings_partition(tenant))).await
}

fn settings_partition(tenant: &str) -> String {
    format!("collector#settings#{tenant}")
}

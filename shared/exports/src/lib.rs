//! An export's stored settings, progress and job history.
//!
//! The config function writes the settings and the export function the progress, so that a change
//! of settings never has to wait for a job.

mod history;
mod progress;
mod settings;

pub use history::{Job, JobFile, JobStatus};
pub use progress::{CommittedJob, Deleted, Failure, Progress};
pub use settings::{Export, Format, Interval, StartAt};

use uam_store::table::{Key, Range};
use uam_store::{Result, Store, Stored, Task, TaskKind};

/// Names one export, and everything that is stored for it.
#[derive(Debug, Clone, Copy)]
pub struct ExportName<'a> {
    pub tenant: &'a str,
    pub id: &'a str,
}

impl ExportName<'_> {
    pub fn settings_key(self) -> Key {
        Key::new(settings_partition(self.tenant), self.id)
    }

    pub fn progress_key(self) -> Key {
        Key::new(format!("progress#{}", self.tenant), self.id)
    }

    pub fn job_key(self, job: u64) -> Key {
        let partition = format!("job#{}#{}", self.tenant, self.id);
        Key::new(partition, format!("{job:020}"))
    }

    pub fn task(self) -> Task {
        Task::new(TaskKind::Export, self.tenant, self.id)
    }

    /// Its name as a reader of the log, and as the setting that its credentials are sealed for.
    pub fn label(self) -> String {
        format!("export/{}", self.id)
    }

    /// A name in the export's folder, relative to the destination's `path`.
    pub fn file(self, name: &str) -> String {
        format!("{}/{}/{name}", self.tenant, self.id)
    }

    pub async fn load(self, store: &Store) -> Result<Option<(Stored<Export>, Stored<Progress>)>> {
        let Some(settings) = store.get(&self.settings_key()).await? else {
            return Ok(None);
        };
        // They are made and deleted together, but a read can see half of a commit.
        let progress = store.get(&self.progress_key()).await?;
        let progress = progress.ok_or(uam_store::StoreError::Changed)?;
        Ok(Some((settings, progress)))
    }
}

pub async fn list(store: &Store, tenant: &str) -> Result<Vec<Stored<Export>>> {
    store.list(Range::all(settings_partition(tenant))).await
}

fn settings_partition(tenant: &str) -> String {
    format!("export#{tenant}")
}

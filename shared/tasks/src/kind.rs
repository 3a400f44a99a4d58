//! The one trait that a kind of task implements, and the names under which a task is stored.

use std::marker::PhantomData;

use async_trait::async_trait;
use jiff::SignedDuration;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use uam_http::Problem;
use uam_store::table::{Condition, Key, Range, Write};
use uam_store::{Result, Store, Stored, Task, TaskKind};
use utoipa::ToSchema;

use crate::common::{Common, Failure, Interval, Requested};

/// A kind's words, partitions and texts.
pub struct Spec {
    pub task: TaskKind,
    /// Such as `Export`. It names the routes (`/v1/exports`), the audit events (`ExportCreated`) and
    /// the schemas.
    pub title: &'static str,
    /// Such as `Job`: one line of the history, at `/v1/exports/{id}/jobs`. Empty if it keeps none.
    pub record: &'static str,
    /// The starts of the partition keys. infra/roles.yaml grants them.
    pub settings_prefix: &'static str,
    pub progress_prefix: &'static str,
    pub history_prefix: &'static str,
    /// The problem code when a tenant has too many.
    pub too_many: &'static str,
    /// For the API's description: a summary, and after an empty line any details.
    pub about_create: &'static str,
    pub about_update: &'static str,
    pub about_delete: &'static str,
}

impl Spec {
    pub(crate) fn noun(&self) -> String {
        self.title.to_lowercase()
    }

    pub(crate) fn has_history(&self) -> bool {
        !self.record.is_empty()
    }

    pub(crate) fn records(&self) -> String {
        let record = self.record.to_lowercase();
        match record.strip_suffix('y') {
            Some(stem) => format!("{stem}ies"),
            None => format!("{record}s"),
        }
    }
}

/// A change that has been checked. It is applied afresh whenever another writer comes in between.
pub type Edit<K> = Box<dyn Fn(&mut K, &mut <K as Kind>::Progress) -> Edited + Send + Sync>;

pub struct Edited {
    /// Added to the audit event's details.
    pub details: Value,
    /// Writing the progress also makes a run that is under way read everything again.
    pub writes_progress: bool,
}

/// What the API shows of a task, beside its common settings and last error.
pub struct Status<T> {
    pub own: T,
    /// How much later than its interval promises the task is.
    pub lag: SignedDuration,
    pub warnings: Vec<String>,
}

/// A kind of task, implemented by its stored settings.
#[async_trait]
pub trait Kind: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    const SPEC: Spec;
    /// One run serves all of a tenant's tasks of this kind.
    const RUN_TOGETHER: bool = false;
    /// For a new task whose request names none.
    const DEFAULT_INTERVAL: Interval = Interval::Hour;

    /// How far the task has come. Its runs write this, so they never wait for a change of settings.
    type Progress: Clone + Serialize + DeserializeOwned + Send + Sync;
    /// A line of its history.
    type Record: Serialize + DeserializeOwned + ToSchema + Send;
    /// The bodies of the requests that make and change one.
    type New: DeserializeOwned + ToSchema + Send + Sync;
    type Change: DeserializeOwned + ToSchema + Send + Sync;
    type View: Serialize + ToSchema + Send;
    /// What checking a request takes.
    type Services: Clone + Send + Sync;

    // `common_fields!()` writes these five.
    fn common(&self) -> &Common;
    fn common_mut(&mut self) -> &mut Common;
    fn failure(progress: &mut Self::Progress) -> &mut Option<Failure>;
    fn requested_of_new(new: &Self::New) -> Requested;
    fn requested_of_change(change: &Self::Change) -> Requested;

    /// The first and the longest pause after a failure. It doubles in between.
    fn retry_pauses(interval: Interval) -> (SignedDuration, SignedDuration);

    /// The rest of its settings for an audit event. Never a secret.
    fn audit_details(&self, progress: &Self::Progress) -> Value;

    /// The sort key of a line of the history. Later lines sort last.
    fn record_key(record: &Self::Record) -> String;

    /// Checks a request, and whatever outside system it names.
    async fn create(
        services: &Self::Services,
        name: Name<'_, Self>,
        common: Common,
        new: Self::New,
    ) -> Result<(Self, Self::Progress), Problem>;

    /// Like [`Self::create`], for a change to these settings.
    async fn change(
        &self,
        services: &Self::Services,
        name: Name<'_, Self>,
        change: Self::Change,
    ) -> Result<Edit<Self>, Problem>;

    async fn status(
        self,
        store: &Store,
        tenant: &str,
        progress: Self::Progress,
    ) -> Result<Status<Self::View>>;

    /// What a request to run now, with this body, does to the progress. Any details are audited.
    fn before_run(
        &self,
        _progress: &mut Self::Progress,
        _body: &[u8],
        _now: jiff::Timestamp,
    ) -> Result<Edited, Problem> {
        Ok(Edited {
            details: Value::Null,
            writes_progress: false,
        })
    }

    /// More writes for the commit that makes the task.
    async fn creation_writes(
        &self,
        _store: &Store,
        _name: Name<'_, Self>,
        _progress: &mut Self::Progress,
    ) -> Result<Vec<Write>> {
        Ok(Vec::new())
    }

    /// The writes that dispose of a deleted task's progress, and more details for the audit event.
    async fn deletion_writes(
        &self,
        _store: &Store,
        _name: Name<'_, Self>,
        progress: &Stored<Self::Progress>,
    ) -> Result<(Vec<Write>, Value)> {
        let delete = Write::Delete(progress.key.clone(), Condition::None);
        Ok((vec![delete], Value::Null))
    }

    /// A line that is not in the stored history yet.
    fn pending_record(_progress: &Self::Progress) -> Result<Option<Self::Record>, Problem> {
        Ok(None)
    }
}

/// Gives [`Kind`] the fields that every kind has: `common` in the settings, `failure` in the progress,
/// and `name`, `enabled` and `interval` in both requests.
#[macro_export]
macro_rules! common_fields {
    () => {
        fn common(&self) -> &$crate::Common {
            &self.common
        }
        fn common_mut(&mut self) -> &mut $crate::Common {
            &mut self.common
        }
        fn failure(progress: &mut Self::Progress) -> &mut Option<$crate::Failure> {
            &mut progress.failure
        }
        fn requested_of_new(new: &Self::New) -> $crate::Requested {
            (new.name.clone(), new.enabled, new.interval.into())
        }
        fn requested_of_change(change: &Self::Change) -> $crate::Requested {
            (change.name.clone(), change.enabled, change.interval)
        }
    };
}

/// Names one task, and everything that is stored for it.
pub struct Name<'a, K> {
    pub tenant: &'a str,
    pub id: &'a str,
    kind: PhantomData<fn() -> K>,
}

impl<K> Clone for Name<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Name<'_, K> {}

impl<'a, K: Kind> Name<'a, K> {
    pub const fn new(tenant: &'a str, id: &'a str) -> Self {
        let kind = PhantomData;
        Self { tenant, id, kind }
    }

    pub fn task(self) -> Task {
        match K::RUN_TOGETHER {
            true => Task::for_tenant(K::SPEC.task, self.tenant),
            false => Task::new(K::SPEC.task, self.tenant, self.id),
        }
    }

    /// Such as `export/ID`: its name as a reader of the log, and in what its secrets are sealed for.
    pub fn label(self) -> String {
        format!("{}/{}", K::SPEC.noun(), self.id)
    }

    /// The path of a file in the task's own folder.
    pub fn file(self, name: &str) -> String {
        format!("{}/{}/{name}", self.tenant, self.id)
    }

    pub fn progress_key(self) -> Key {
        Key::new(
            format!("{}#{}", K::SPEC.progress_prefix, self.tenant),
            self.id,
        )
    }

    pub fn history_partition(self) -> String {
        format!("{}#{}#{}", K::SPEC.history_prefix, self.tenant, self.id)
    }

    /// Adds a line to the history, for the retention period.
    pub fn history_write(self, store: &Store, record: &K::Record) -> Result<Write> {
        let key = Key::new(self.history_partition(), K::record_key(record));
        let write = Write::document(key, record, Condition::None)?;
        Ok(write.expiring(store.now() + store.retention()))
    }

    pub async fn settings(self, store: &Store) -> Result<Option<Stored<K>>> {
        store.get(&self.settings_key()).await
    }

    /// The only way to store or delete settings, so the schedule always knows whether they are
    /// enabled. It also makes the task due now.
    pub async fn settings_writes(
        self,
        store: &Store,
        settings: Option<&K>,
        condition: Condition,
    ) -> Result<Vec<Write>> {
        let mut is_enabled = settings.is_some_and(|settings| settings.common().enabled);
        if K::RUN_TOGETHER && !is_enabled {
            let all = Self::all(store, self.tenant).await?;
            is_enabled = (all.iter().map(K::common)).any(|it| it.enabled && it.id != self.id);
        }
        let write = match settings {
            Some(settings) => Write::document(self.settings_key(), settings, condition)?,
            None => Write::Delete(self.settings_key(), condition),
        };
        store.switch_writes(&self.task(), write, is_enabled).await
    }

    /// The settings of all the tenant's tasks of this kind.
    pub async fn all(store: &Store, tenant: &str) -> Result<Vec<K>> {
        let partition = Name::<K>::new(tenant, "").settings_key().partition;
        let stored = store.list(Range::all(partition)).await?;
        Ok(stored.into_iter().map(|stored| stored.value).collect())
    }

    fn settings_key(self) -> Key {
        Key::new(
            format!("{}#{}", K::SPEC.settings_prefix, self.tenant),
            self.id,
        )
    }
}

//! A service with a clock to move and a storage that can fail.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{Request, StatusCode};
use bytes::Bytes;
use futures::future::BoxFuture;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::sync::Notify;
use tokio::time::Instant;
use tower::ServiceExt;
use uam_blobs::{FolderStorage, Storage, StorageError};
use uam_model::Event;
use uam_runtime::Metrics;
use uam_search::{Indexer, Limits};
use uam_store::log::MemoryChainFiles;
use uam_store::table::SqliteTable;
use uam_store::{Author, Next, Scope, Store, Task, TaskKind};
use uam_tasks::Worker;

pub const TENANT: &str = "acme";
/// Its name starts with the first tenant's.
pub const OTHER_TENANT: &str = "acme-2";

type IndexerRun = BoxFuture<'static, anyhow::Result<Next>>;

pub struct World {
    pub store: Store,
    pub storage: Arc<FragileStorage>,
    pub router: Router,
    table: Arc<SqliteTable>,
    chains: Arc<MemoryChainFiles>,
    now: Arc<Mutex<Timestamp>>,
    keys: HashMap<&'static str, String>,
    _folder: TempDir,
}

impl World {
    /// Two tenants with empty logs.
    pub async fn new() -> Self {
        let folder = tempfile::tempdir().expect("a folder");
        let table = Arc::new(SqliteTable::open(&folder.path().join("table")).expect("a table"));
        let now = Arc::new(Mutex::new("2026-01-01T00:00:00Z".parse().expect("a time")));
        let chains = Arc::default();
        let mut world = Self {
            store: store(&table, &chains, &now),
            storage: Arc::new(FragileStorage::new(&folder.path().join("storage"))),
            router: Router::new(),
            keys: HashMap::new(),
            table,
            chains,
            now,
            _folder: folder,
        };
        for tenant in [TENANT, OTHER_TENANT] {
            let key = world.create_key(tenant, &[Scope::Read, Scope::Admin]).await;
            world.keys.insert(tenant, key);
            // Making a key is an event too.
            world.pass_hours(91 * 24);
            world.trim(tenant).await;
        }
        world.restart(Limits::default().cache_bytes, Duration::from_secs(600));
        world
    }

    pub async fn create_key(&self, tenant: &str, scopes: &[Scope]) -> String {
        self.store.ensure_tenant(tenant).await.expect("a tenant");
        let author = Author::operator(tenant);
        let key = self.store.create_key(&author, None, scopes.to_vec()).await;
        key.expect("a key").1
    }

    /// Starts a cold search function.
    pub fn restart(&mut self, cache_bytes: u64, tail_time: Duration) {
        let limits = Limits {
            cache_bytes,
            tail_time,
        };
        self.router = uam_search::router(self.store.clone(), self.storage.clone(), limits);
    }

    pub fn pass_hours(&self, hours: i64) {
        *self.now.lock().expect("the clock") += SignedDuration::from_hours(hours);
    }

    /// Appends as a new process would, to a lane picked at random. Gives the stored text.
    pub async fn send(&self, tenant: &str, events: &[impl ToString]) -> Vec<String> {
        let parse = |json: String| Event::parse(&json, tenant, self.store.now()).expect("an event");
        let events: Vec<Event> = events.iter().map(ToString::to_string).map(parse).collect();
        let store = store(&self.table, &self.chains, &self.now);
        let appended = store
            .log(tenant)
            .append("key:test", &events)
            .await
            .expect("an append");
        assert_eq!(appended.accepted, events.len());
        events.iter().map(|event| event.json().to_owned()).collect()
    }

    pub async fn trim(&self, tenant: &str) {
        while self.store.log(tenant).trim().await.expect("a trim") > 0 {}
    }

    /// One run of the indexer, which owns all that it needs.
    pub fn indexer_run(&self, tenant: &str) -> IndexerRun {
        let (store, storage) = (self.store.clone(), self.storage.clone());
        let indexer = Indexer::new(
            store,
            storage,
            Metrics::default(),
            SignedDuration::from_mins(1),
        );
        let task = Task::for_tenant(TaskKind::Index, tenant);
        Box::pin(async move {
            indexer
                .run(&task, Instant::now() + Duration::from_secs(600))
                .await
        })
    }

    pub async fn index(&self, tenant: &str) -> Next {
        self.indexer_run(tenant).await.expect("a run")
    }

    /// Kills the indexer just after its `writes`th write to storage. False if it finished first.
    pub async fn index_and_die(&self, writes: usize) -> bool {
        self.storage.writes_until_pause.store(writes, SeqCst);
        let died = tokio::select! {
            _ = self.index(TENANT) => false,
            () = self.storage.paused.notified() => true,
        };
        self.storage.writes_until_pause.store(0, SeqCst);
        died
    }

    /// Runs the indexer, with `meanwhile` between its storing a split and its listing it.
    pub async fn index_around(&self, meanwhile: impl Future<Output = ()>) {
        self.storage.writes_until_pause.store(1, SeqCst);
        tokio::join!(self.index(TENANT), async {
            self.storage.paused.notified().await;
            meanwhile.await;
            self.storage.resumed.notify_one();
        });
    }

    pub async fn split_names(&self) -> Vec<String> {
        self.storage
            .list(&format!("index/{TENANT}/"))
            .await
            .expect("a listing")
    }

    pub async fn call_with_key(&self, key: &str, method: &str, uri: &str) -> (StatusCode, String) {
        self.call_with_body(key, method, uri, String::new()).await
    }

    pub async fn immuta(&self, search: &Value) -> (StatusCode, Value) {
        let (key, uri) = (&self.keys[TENANT], "/api/audit/rest/v1/search");
        let (status, body) = self
            .call_with_body(key, "POST", uri, search.to_string())
            .await;
        (status, serde_json::from_str(&body).expect("JSON"))
    }

    pub async fn call_with_body(
        &self,
        key: &str,
        method: &str,
        uri: &str,
        body: String,
    ) -> (StatusCode, String) {
        let request = Request::builder().method(method).uri(uri);
        let request = request.header("authorization", format!("Bearer {key}"));
        let request = request.body(Body::from(body)).expect("a request");
        let response = self
            .router
            .clone()
            .oneshot(request)
            .await
            .expect("an answer");
        let status = response.status();
        let body = to_bytes(response.into_body(), usize::MAX)
            .await
            .expect("a body");
        (status, String::from_utf8(body.into()).expect("text"))
    }

    pub async fn call(&self, tenant: &str, method: &str, uri: &str) -> (StatusCode, String) {
        self.call_with_key(&self.keys[tenant], method, uri).await
    }

    pub async fn get(&self, tenant: &str, uri: &str) -> Value {
        let (status, body) = self.call(tenant, "GET", uri).await;
        assert_eq!(status, StatusCode::OK, "{uri}: {body}");
        serde_json::from_str(&body).expect("JSON")
    }

    pub async fn total(&self, query: &str) -> u64 {
        let answer = self
            .get(TENANT, &search_uri(&[("q", query), ("limit", "0")]))
            .await;
        assert_eq!(answer["partial"], false);
        answer["total"].as_u64().expect("a total")
    }

    pub async fn rebuild(&self) {
        let (status, body) = self.call(TENANT, "POST", "/v1/index/rebuild").await;
        assert_eq!(status, StatusCode::ACCEPTED, "{body}");
    }
}

fn store(
    table: &Arc<SqliteTable>,
    chains: &Arc<MemoryChainFiles>,
    now: &Arc<Mutex<Timestamp>>,
) -> Store {
    let now = Arc::clone(now);
    let store = Store::new(table.clone()).with_chains(chains.clone());
    store.with_clock(Arc::new(move || *now.lock().expect("the clock")))
}

pub fn search_uri(parameters: &[(&str, impl AsRef<str>)]) -> String {
    uri("/v1/events", parameters)
}

pub fn uri(path: &str, parameters: &[(&str, impl AsRef<str>)]) -> String {
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    format!("{path}?{}", query.extend_pairs(parameters).finish())
}

pub fn event(id: &str, payload: Value) -> Value {
    json!({
        "id": id, "action": "UPDATE", "actionStatus": "SUCCESS", "targetType": "PROJECT",
        "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
        "eventTimestamp": "2026-01-02T03:04:05Z", "auditPayload": payload,
    })
}

pub struct FragileStorage {
    folder: FolderStorage,
    writes_until_pause: AtomicUsize,
    paused: Notify,
    resumed: Notify,
    pub reads: AtomicUsize,
    pub read_bytes: AtomicUsize,
    /// What happens once the count of reads has come so far.
    pub interlude: Mutex<Option<(usize, IndexerRun)>>,
}

impl FragileStorage {
    fn new(path: &Path) -> Self {
        Self {
            folder: FolderStorage::new(path),
            writes_until_pause: AtomicUsize::new(0),
            paused: Notify::new(),
            resumed: Notify::new(),
            reads: AtomicUsize::new(0),
            read_bytes: AtomicUsize::new(0),
            interlude: Mutex::new(None),
        }
    }

    async fn after_write(&self) {
        if self
            .writes_until_pause
            .fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1))
            == Ok(1)
        {
            self.paused.notify_one();
            self.resumed.notified().await;
        }
    }
}

#[async_trait]
impl Storage for FragileStorage {
    async fn put(&self, name: &str, bytes: Bytes) -> Result<(), StorageError> {
        self.folder.put(name, bytes).await?;
        self.after_write().await;
        Ok(())
    }

    async fn get(&self, name: &str) -> Result<Bytes, StorageError> {
        self.folder.get(name).await
    }

    async fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes, StorageError> {
        let reads = self.reads.fetch_add(1, SeqCst);
        let interlude = self
            .interlude
            .lock()
            .expect("the interlude")
            .take_if(|(at, _)| reads >= *at);
        if let Some((_, interlude)) = interlude {
            interlude.await.expect("a run");
        }
        let bytes = self.folder.read(name, range).await?;
        self.read_bytes.fetch_add(bytes.len(), SeqCst);
        Ok(bytes)
    }

    async fn upload(&self, name: &str, from: &Path) -> Result<(), StorageError> {
        self.folder.upload(name, from).await?;
        self.after_write().await;
        Ok(())
    }

    async fn download(&self, name: &str, to: &Path) -> Result<(), StorageError> {
        self.folder.download(name, to).await
    }

    async fn list(&self, prefix: &str) -> Result<Vec<String>, StorageError> {
        self.folder.list(prefix).await
    }

    async fn delete(&self, name: &str) -> Result<(), StorageError> {
        self.folder.delete(name).await?;
        self.after_write().await;
        Ok(())
    }
}

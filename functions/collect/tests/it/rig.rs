//! One collector, with its store, its mock platform, and a clock that the test moves.

use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde_json::Value;
use tempfile::TempDir;
use tokio::time::Instant;
use uam_collect::Collection;
use uam_collectors::{Collector, CollectorName, Progress, Run, StreamProgress};
use uam_keyring::{FileKeyring, Vault};
use uam_mock_platforms::Mock;
use uam_mock_platforms::rows::{self, Row};
use uam_outbound::EndpointPolicy;
use uam_platforms::{OptionalStream, Platform, Source};
use uam_registry::{Listing, Registry};
use uam_runtime::Metrics;
use uam_store::log::MemoryChainFiles;
use uam_store::log::Position;
use uam_store::table::{Condition, Range, SqliteTable, Table, Write};
use uam_store::{Next, Store};
use uam_tasks::{Common, Interval, State, Worker};

pub const NAME: CollectorName = CollectorName::new("acme", "c1");

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Snowflake,
    Databricks,
}

pub const BOTH: [Kind; 2] = [Kind::Snowflake, Kind::Databricks];

impl Kind {
    /// A successful query whose objects the platform has not reported.
    pub fn bare_query(self, id: &str, end: Timestamp) -> Row {
        match self {
            Self::Snowflake => rows::snowflake_query(id, end),
            Self::Databricks => rows::databricks_query(id, end),
        }
    }

    pub fn query(self, id: &str, end: Timestamp) -> Row {
        match self {
            Self::Snowflake => self.bare_query(id, end).accessing(&["HR.PUBLIC.SALARIES"]),
            Self::Databricks => self
                .bare_query(id, end)
                .reading("hr.public.salaries", "salary"),
        }
    }
}

/// Hours after the collector's start.
pub fn hour(count: f64) -> Timestamp {
    let start: Timestamp = "2026-03-01T00:00:00Z".parse().expect("a time");
    start + SignedDuration::from_secs_f64(count * 3600.0)
}

pub struct Rig {
    pub kind: Kind,
    pub mock: Mock,
    pub store: Store,
    pub table: Arc<dyn Table>,
    pub policy: EndpointPolicy,
    clock: Arc<Mutex<Timestamp>>,
    vault: Arc<FileKeyring>,
    _folder: TempDir,
}

impl Rig {
    /// The time is hour 12.
    pub async fn new(kind: Kind) -> Self {
        let mock = match kind {
            Kind::Snowflake => Mock::snowflake().await,
            Kind::Databricks => Mock::databricks().await,
        };
        let folder = TempDir::new().expect("a folder");
        let table = SqliteTable::open(&folder.path().join("table"));
        let table: Arc<dyn Table> = Arc::new(table.expect("a table"));
        let clock = Arc::new(Mutex::new(hour(12.0)));
        let rig = Self {
            kind,
            store: store_on(table.clone(), clock.clone()),
            table,
            policy: EndpointPolicy::parse(&mock.url).expect("an origin"),
            mock,
            clock,
            vault: Arc::new(FileKeyring::open(folder.path().join("keys")).expect("keys")),
            _folder: folder,
        };
        rig.store
            .ensure_tenant(NAME.tenant)
            .await
            .expect("a tenant");
        rig.set_source(rig.mock.source.clone()).await;
        rig.rewind().await;
        rig
    }

    pub async fn set_source(&self, source: Value) {
        let (source, credentials) = Source::parse(source, &self.policy).expect("a source");
        let (label, plain) = (
            uam_collectors::seal_label(NAME, &source),
            credentials.to_bytes(),
        );
        let sealed = self.vault.seal(NAME.tenant, &label, &plain).await;
        self.set_collector(&Collector {
            common: Common {
                id: NAME.id.into(),
                name: None,
                enabled: true,
                interval: Interval::Hour,
                created_at: hour(0.0),
            },
            start: hour(0.0),
            delay_minutes: None,
            also_collect: Default::default(),
            source,
            sealed_credentials: sealed.expect("it is sealed"),
            credential_summary: credentials.summary(),
        })
        .await;
    }

    pub async fn set_collector(&self, collector: &Collector) {
        let writes = NAME.settings_writes(&self.store, Some(collector), Condition::None);
        let writes = writes.await.expect("it fits");
        self.store.commit(&writes).await.expect("it is written");
    }

    pub async fn also_collect(&self, streams: &[OptionalStream]) {
        let mut collector = self.state().await.0;
        collector.also_collect = streams.iter().copied().collect();
        self.set_collector(&collector).await;
    }

    pub fn registry(&self) -> Registry<'_> {
        Registry::new(&self.store, NAME.tenant)
    }

    /// As the API lists them, in the order of their names.
    pub async fn entries(&self, kind: uam_registry::Kind) -> Vec<Value> {
        let listing = Listing {
            limit: usize::MAX,
            ..Listing::default()
        };
        let mut page = self.registry().list(kind, listing).await.expect("a store");
        page.entries.sort_by(|a, b| a.title().cmp(b.title()));
        page.entries
            .iter()
            .map(|it| serde_json::json!(it))
            .collect()
    }

    pub async fn tables(&self) -> Vec<String> {
        let entries = self.entries(uam_registry::Kind::DataSource).await;
        let name = |entry: &Value| entry["object"].as_str().expect("a name").to_owned();
        entries.iter().map(name).collect()
    }

    pub async fn event(&self, id: &str) -> Value {
        let event = self.events().await.into_iter().find(|it| it["id"] == id);
        event.unwrap_or_else(|| panic!("there is no event {id}"))
    }

    /// Those of the statements that the mock was sent whose SQL holds `text`.
    pub fn statements(&self, text: &str) -> Vec<uam_mock_platforms::Statement> {
        let mut statements = self.mock.state().statements.clone();
        statements.retain(|it| it.sql.contains(text));
        statements
    }

    pub async fn rewind(&self) {
        self.set_progress(&Progress::default()).await;
    }

    /// Changes where the stream of successful queries stands.
    pub async fn change_stream(&self, change: impl FnOnce(&mut StreamProgress)) {
        let (collector, mut progress) = self.state().await;
        let stream = collector.streams()[0];
        progress.pin_streams(&collector);
        let mut at = progress.stream(&collector, stream);
        change(&mut at);
        progress.streams.insert(stream, at);
        self.set_progress(&progress).await;
    }

    pub async fn set_progress(&self, progress: &Progress) {
        self.write(Write::document(
            NAME.progress_key(),
            progress,
            Condition::None,
        ))
        .await;
    }

    pub fn set_time(&self, now: Timestamp) {
        *self.clock.lock().expect("no panic") = now;
    }

    pub fn add(&self, row: Row) {
        self.mock.state().rows.push(row);
    }

    /// Queries that ended in the second hour, four to an instant. Gives their ids, sorted.
    pub fn add_queries(&self, count: u32) -> Vec<String> {
        let add = |number: u32| {
            let id = format!("q{number:05}");
            let end = hour(1.0) + SignedDuration::from_millis(i64::from(number / 4));
            self.add(self.kind.query(&id, end));
            id
        };
        (0..count).map(add).collect()
    }

    pub fn platform(&self, source: Value) -> Platform {
        let (source, credentials) = Source::parse(source, &self.policy).expect("a source");
        Platform::new(&source, credentials, &self.policy).expect("a client")
    }

    /// As "run now" does, which ends the pauses of streams that failed and of syncs.
    pub async fn run(&self) -> Next {
        let mut progress = self.state().await.1;
        if progress.make_due() {
            self.set_progress(&progress).await;
        }
        self.run_as_scheduled().await
    }

    pub async fn run_as_scheduled(&self) -> Next {
        self.run_on(self.table.clone(), Duration::from_secs(600))
            .await
    }

    /// Runs as a new process would, with nothing cached.
    pub async fn run_on(&self, table: Arc<dyn Table>, time: Duration) -> Next {
        let store = store_on(table, self.clock.clone());
        let worker = Collection::new(
            store,
            self.vault.clone(),
            self.policy.clone(),
            Metrics::default(),
        );
        let outcome = worker.run(&NAME.task(), Instant::now() + time).await;
        outcome.expect("the store works")
    }

    pub async fn state(&self) -> (Collector, Progress) {
        let state = State::load(&self.store, NAME).await;
        let state = state.expect("a store").expect("it exists");
        (state.settings, state.progress.value)
    }

    pub async fn position(&self) -> Timestamp {
        let (collector, progress) = self.state().await;
        progress.position(&collector)
    }

    pub async fn last_error(&self) -> Option<String> {
        self.state().await.1.failure.map(|failure| failure.message)
    }

    /// Newest first.
    pub async fn runs(&self) -> Vec<Run> {
        let range = Range {
            reverse: true,
            ..Range::all(NAME.history_partition())
        };
        let runs = self.store.list(range).await.expect("a store");
        runs.into_iter().map(|run| run.value).collect()
    }

    /// All that the log holds, by id and then by arrival.
    pub async fn events(&self) -> Vec<Value> {
        let (log, mut events) = (self.store.log(NAME.tenant), Vec::<Value>::new());
        let heads = log.heads().await.expect("heads");
        for (lane, mut at, head) in Position::default().gaps_to(&heads) {
            while at.entry < head.entry {
                for entry in log.read(lane, at, head).await.expect("entries") {
                    let text = entry.ndjson().expect("text");
                    events.extend(
                        text.lines()
                            .map(|line| line.parse::<Value>().expect("JSON")),
                    );
                    at = entry.offset;
                }
            }
        }
        events.sort_by_key(|it| (it["id"].to_string(), it["receivedTimestamp"].to_string()));
        events
    }

    /// Of all but the service's own events.
    pub async fn ids(&self) -> Vec<String> {
        let id = |event: &Value| event["id"].as_str().expect("an id").to_owned();
        let events = self.events().await;
        let collected = events.iter().filter(|it| it["targetType"] != "REGISTRY");
        collected.map(id).collect()
    }

    async fn write(&self, write: uam_store::Result<Write>) {
        let writes = [write.expect("it fits")];
        self.store.commit(&writes).await.expect("it is written");
    }
}

/// The names of the objects that the platform reported, without those inferred from the SQL.
pub fn reported_objects(event: &Value) -> Vec<&str> {
    let objects = event["auditPayload"]["objectsAccessed"]
        .as_array()
        .into_iter()
        .flatten();
    let reported = objects.filter(|object| object["inferred"] != true);
    reported
        .filter_map(|object| object["name"].as_str())
        .collect()
}

fn store_on(table: Arc<dyn Table>, clock: Arc<Mutex<Timestamp>>) -> Store {
    static CHAINS: LazyLock<Arc<MemoryChainFiles>> = LazyLock::new(Arc::default);
    let store = Store::new(table).with_chains(CHAINS.clone());
    store.with_clock(Arc::new(move || *clock.lock().expect("no panic")))
}

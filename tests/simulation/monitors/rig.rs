//! The monitor function and the routes, wired to the faulty table, files, keys and a receiver.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};
use tower::ServiceExt;
use uam_model::Event;
use uam_monitor::{Evaluator, Notifier};
use uam_monitors::channel::{self, Post, Reply};
use uam_outbound::EndpointPolicy;
use uam_runtime::Metrics;
use uam_store::{Author, Next, Scope, Store, Task, TaskKind};
use uam_tasks::Worker;
use uam_tests::memory::Items;

use crate::blocking::inline;
use crate::chaos::Chaos;
use crate::files::{Chains, Files, Keys};
use crate::table::FaultyTable;
use crate::trace::Trace;
use crate::world::TENANT;

const MINUTE: SignedDuration = SignedDuration::from_mins(1);

pub struct Rig {
    pub chaos: Arc<Chaos>,
    pub table: FaultyTable,
    pub files: Files,
    pub inbox: Arc<Inbox>,
    chains: Chains,
    key: String,
}

/// A webhook's receiver, behind an unreliable network.
pub struct Inbox {
    chaos: Arc<Chaos>,
    pub is_down: Mutex<bool>,
    pub arrivals: Mutex<Vec<Arrival>>,
}

#[derive(Debug, Clone)]
pub struct Arrival {
    /// The path of the channel's URL.
    pub path: String,
    pub id: String,
    pub alert_ids: Vec<String>,
    pub was_taken: bool,
}

#[async_trait]
impl Post for Inbox {
    async fn post(&self, request: channel::Request) -> Result<Reply, String> {
        self.chaos.travel().await;
        let fault = (self.chaos).frequent_fault(3, &["receiver: 429", "receiver: answer lost"]);
        let status = match fault {
            _ if *self.is_down.lock().expect("no panic") => 503,
            Some("receiver: 429") => 429,
            _ => 200,
        };
        let data = serde_json::from_str::<Value>(&request.body).expect("JSON")["data"].take();
        let ids = data.get("alertIds").cloned().unwrap_or(json!([data["id"]]));
        self.arrivals.lock().expect("no panic").push(Arrival {
            path: request.url.path().to_owned(),
            id: request.headers[0].1.clone(),
            alert_ids: serde_json::from_value(ids).expect("ids"),
            was_taken: status == 200,
        });
        self.chaos.travel().await;
        let retry_after = (status == 429).then_some(Duration::from_secs(2));
        match fault {
            Some(lost @ "receiver: answer lost") => Err(lost.to_owned()),
            _ => Ok(Reply {
                status,
                retry_after,
            }),
        }
    }
}

impl Rig {
    pub async fn new(seed: u64) -> Self {
        let chaos = Chaos::new(seed);
        let mut rig = Self {
            table: FaultyTable::new(&chaos, &Trace::default(), "original", Items::default()),
            files: Files::new(&chaos),
            inbox: Arc::new(Inbox {
                chaos: chaos.clone(),
                is_down: Mutex::default(),
                arrivals: Mutex::default(),
            }),
            chains: Chains(chaos.clone(), Arc::default()),
            key: String::new(),
            chaos,
        };
        let (store, author) = (rig.new_process(), Author::operator(TENANT));
        store.ensure_tenant(TENANT).await.expect("a tenant");
        let key = store.create_key(&author, None, vec![Scope::Read, Scope::Admin]);
        rig.key = key.await.expect("a key").1;
        rig
    }

    /// A store with nothing cached.
    pub fn new_process(&self) -> Store {
        let (store, chaos) = (Store::new(Arc::new(self.table.clone())), self.chaos.clone());
        let store = store.with_chains(Arc::new(self.chains.clone()));
        store.with_clock(Arc::new(move || chaos.now()))
    }

    pub async fn call(&self, method: &str, path: &str, body: Value) -> (u16, Value) {
        let routes = uam_monitors::routes(uam_monitors::Services {
            store: self.new_process(),
            vault: Arc::new(Keys(self.chaos.clone())),
            endpoints: EndpointPolicy::default(),
        });
        let request = Request::builder().method(method).uri(path);
        let request = request.header("authorization", format!("Bearer {}", self.key));
        let request = request
            .body(Body::from(body.to_string()))
            .expect("a request");
        let Ok(response) = inline(uam_http::guarded(routes).oneshot(request)).await;
        let status = response.status().as_u16();
        let body = to_bytes(response.into_body(), usize::MAX).await;
        let body: Value = serde_json::from_slice(&body.expect("a body")).unwrap_or_default();
        assert!(status < 400 || status == 503, "{method} {path}: {body}");
        (status, body)
    }

    pub async fn get(&self, path: &str) -> Value {
        self.call("GET", path, Value::Null).await.1
    }

    /// Gives the new thing's path.
    pub async fn create(&self, path: &str, body: Value) -> String {
        let made = self.call("POST", path, body).await.1;
        format!("{path}/{}", made["id"].as_str().expect("an id"))
    }

    /// Sends until it is acknowledged.
    pub async fn send(&self, events: &[Value]) {
        let parse = |event: &Value| Event::parse(&event.to_string(), TENANT, self.chaos.now());
        let events: Result<Vec<_>, _> = events.iter().map(parse).collect();
        let events = events.expect("events");
        while self
            .new_process()
            .log(TENANT)
            .append("key:test", &events)
            .await
            .is_err()
        {
            sleep(Duration::from_millis(100)).await;
        }
    }

    /// The alerts of the monitor at `path`, the oldest first.
    pub async fn alerts(&self, path: &str) -> Vec<Value> {
        let (mut alerts, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let list = format!("/v1/alerts?monitorId={}&cursor={after}", id_in(path));
            let page = self.get(&list).await;
            alerts.extend(page["alerts"].as_array().expect("alerts").clone());
            cursor = page["next"].as_str().map(str::to_owned);
        }
        alerts.reverse();
        alerts
    }

    /// One run by a new process, with no lease.
    pub async fn run(&self, task: &Task, millis: u64) -> anyhow::Result<Next> {
        let (store, metrics) = (self.new_process(), Metrics::default());
        let worker: Box<dyn Worker> = match task.kind {
            TaskKind::Monitor => Box::new(Evaluator::new(
                store,
                Arc::new(self.files.clone()),
                metrics,
                MINUTE,
            )),
            _ => Box::new(Notifier {
                store,
                vault: Arc::new(Keys(self.chaos.clone())),
                post: self.inbox.clone(),
                dashboard: None,
                metrics,
            }),
        };
        inline(worker.run(task, Instant::now() + Duration::from_millis(millis))).await
    }

    /// Runs what the schedule says is due.
    pub async fn tick(&self) -> anyhow::Result<()> {
        let store = self.new_process();
        for kind in [TaskKind::Monitor, TaskKind::Notify] {
            for task in store.due_tasks(kind, 100).await? {
                if let Some(lease) = store.lease(&task, MINUTE).await? {
                    store
                        .release(&lease, self.run(&task, 600_000).await?)
                        .await?;
                }
            }
        }
        Ok(())
    }

    /// Lets `time` pass, and then ticks.
    pub async fn after(&self, time: SignedDuration) {
        self.chaos.pass_quietly(time);
        self.tick().await.expect("no fault");
    }
}

pub fn id_in(path: &str) -> &str {
    path.rsplit('/').next().expect("an id")
}

/// On virtual time.
pub fn simulated<T>(seed: u64, test: impl AsyncFnOnce(Rig) -> T) -> T {
    std::sync::LazyLock::force(&crate::files::KEYRING);
    fastrand::seed(seed);
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime
        .enable_time()
        .start_paused(true)
        .max_blocking_threads(1);
    (runtime.build().expect("a runtime")).block_on(async { test(Rig::new(seed).await).await })
}

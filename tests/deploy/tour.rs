//! Calls every route through the gateway, and has every kind of task do each of its jobs.

use std::cell::RefCell;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use reqwest::Method;
use serde_json::{Value, json};
use uam_mock_platforms::{Mock, rows};
use uam_model::Event;
use uam_store::{BURST_EVENTS, Next, Store, Task, TaskKind};
use uam_tests::api::Api;
use uam_tests::emulators::aws;
use uam_tests::events::{event, noisy_event};
use uam_tests::monitors::{refusal, refusals};
use uam_tests::provider::Provider;
use uam_tests::receiver::Receiver;
use uam_tests::repository;

use crate::people;
use crate::service::Service;

/// Too large for one item, even compressed.
const LARGE: usize = 700_000;

/// A Snowflake account with a large query and a row that must be rejected.
pub struct Platform(Mock);

impl Platform {
    pub async fn start() -> Self {
        let (mock, end) = (Mock::snowflake().await, hours_ago(5));
        let noise = noisy_event("noise", "acme", LARGE);
        mock.state().rows = vec![
            rows::table("HR.PUBLIC.PAY", &["SALARY PII"]),
            rows::snowflake_query("large", end).with(&json!({"query_text": noise})),
            rows::snowflake_query("bad", end)
                .with(&json!({"start_time": "never", "end_time": "never"})),
        ];
        Self(mock)
    }

    pub fn url(&self) -> &str {
        &self.0.url
    }
}

pub struct Tour<'a> {
    service: &'a Service,
    api: Api,
    store: Store,
    visited: RefCell<Vec<String>>,
}

impl<'a> Tour<'a> {
    pub async fn new(service: &'a Service) -> Self {
        let store = uam_runtime::dynamo_store(&aws().await, &service.stack.output("Table").await);
        let bucket = service.stack.output("WorkingBucket").await;
        let chains = uam_runtime::BucketChainFiles::new(&aws().await, bucket, None);
        Self {
            service,
            api: service.tenant("acme").await,
            store: store.expect("a store").with_chains(Arc::new(chains)),
            visited: RefCell::default(),
        }
    }

    pub async fn external_id(&self) -> String {
        let tenant = self.call("GET /v1/tenant", "", Value::Null, 200).await;
        tenant["externalId"].as_str().expect("an id").to_owned()
    }

    pub async fn visit_people(&self, provider: &Provider) {
        people::visit(&self.api, provider).await;
        self.visited
            .borrow_mut()
            .extend(people::ROUTES.map(String::from));
    }

    pub async fn visit_everything(
        &self,
        destination: Value,
        platform: &Platform,
        receiver: &Receiver,
    ) {
        self.keys().await;
        self.registry().await;
        self.ingest().await;
        self.export(destination).await;
        self.export(json!({"type": "archive"})).await;
        self.collector(&platform.0.source).await;
        self.monitors(receiver).await;
        self.index_and_search().await;
        self.retention().await;
        self.get("/healthz", "").await;
        self.get("/v1/tenant/public-key", "").await;

        let document = self.get("/openapi.json", "").await;
        for (path, operations) in document["paths"].as_object().expect("paths") {
            for method in operations.as_object().expect("operations").keys() {
                let route = format!("{} {path}", method.to_uppercase());
                assert!(
                    self.visited.borrow().contains(&route),
                    "the tour lacks {route}"
                );
            }
        }
    }

    async fn keys(&self) {
        let key = self.create("/v1/keys", json!({"scopes": ["read"]})).await;
        self.get("/v1/keys", "").await;
        self.delete("/v1/keys/{id}", &key).await;
    }

    async fn registry(&self) {
        let source = json!({"technology": "SNOWFLAKE", "object": "hr.public.pay"});
        let accounts = json!([{"technology": "SNOWFLAKE", "username": "ADA"}]);
        let user = json!({"id": "ada", "accounts": accounts});
        for (kind, entry) in [("datasources", &source), ("users", &user)] {
            let all = format!("/v1/registry/{kind}");
            let (id, one) = (
                self.create(&all, entry.clone()).await,
                format!("{all}/{{id}}"),
            );
            self.get(&all, "").await;
            self.get(&one, &id).await;
            self.patch(&one, &id, json!({"name": "Another name"})).await;
            self.delete(&one, &id).await;
            let by_query = format!("{all}?id={{id}}");
            self.create(&all, entry.clone()).await;
            self.patch(&by_query, &id, json!({"name": "A third"})).await;
            self.delete(&by_query, &id).await;
        }
        let bulk = json!({"datasources": [source], "users": [user]});
        self.call("POST /v1/registry/bulk", "", bulk, 200).await;
        self.get("/v1/registry/settings", "").await;
        self.patch(
            "/v1/registry/settings",
            "",
            json!({"registeredOnly": ["DATABRICKS"]}),
        )
        .await;
    }

    async fn ingest(&self) {
        let large = serde_json::from_str::<Value>(&noisy_event("large", "acme", LARGE));
        let events = json!([large.expect("JSON"), event("small"), {"id": "bad"}]);
        for accepted in [2, 0] {
            let answer = self.call("POST /v1/events", "", events.clone(), 422).await;
            assert_eq!(answer["accepted"], accepted);
        }
        self.get("/v1/rejections", "").await;
        for (path, fixture) in [
            ("/v1/ingest/snowflake", "snowflake"),
            ("/v1/ingest/databricks", "databricks-history"),
            ("/v1/ingest/trino", "trino"),
            ("/api/v1/lineage", "openlineage"),
        ] {
            let file = repository().join(format!("shared/native/tests/fixtures/{fixture}.json"));
            let record = serde_json::from_slice(&std::fs::read(file).expect("a fixture"));
            self.call(&format!("POST {path}"), "", record.expect("JSON"), 200)
                .await;
        }
    }

    async fn export(&self, destination: Value) {
        let export = json!({"interval": "EVERY_HOUR", "destination": destination});
        let id = &self.create("/v1/exports", export).await;
        self.patch("/v1/exports/{id}", id, json!({"destination": destination}))
            .await;
        self.call("POST /v1/exports/{id}/run", id, json!({}), 202)
            .await;
        self.service.drain(&self.api, id).await;
        for path in ["/v1/exports", "/v1/exports/{id}", "/v1/exports/{id}/jobs"] {
            self.get(path, id).await;
        }
        // Refused here. The test of a restored table checks the calls of one that is not.
        self.call(
            "POST /v1/exports/{id}/rebind",
            id,
            json!({"lastJob": 1}),
            422,
        )
        .await;
        self.delete("/v1/exports/{id}", id).await;
    }

    async fn collector(&self, source: &Value) {
        let collector =
            json!({"source": source, "start": hours_ago(6), "alsoCollect": ["catalog"]});
        let id = &self.create("/v1/collectors", collector).await;
        let one = "/v1/collectors/{id}";
        self.patch(
            one,
            id,
            json!({"source": {"warehouse": source["warehouse"]}}),
        )
        .await;
        self.call("POST /v1/collectors/{id}/run", id, json!({}), 202)
            .await;
        let has_run = async || self.get("/v1/collectors/{id}/runs", id).await["runs"] != json!([]);
        self.service.tick_until("collect", has_run).await;
        let collector = self.get(one, id).await;
        assert_eq!(collector["collectedEvents"], 1, "{collector}");
        self.get("/v1/collectors", "").await;
        self.delete(one, id).await;
    }

    async fn monitors(&self, receiver: &Receiver) {
        let (one, channel) = ("/v1/monitors/{id}", "/v1/channels/{id}");
        let to = &self
            .create("/v1/channels", receiver.channel("webhook"))
            .await;
        self.patch(
            channel,
            to,
            json!({"url": receiver.channel("webhook")["url"]}),
        )
        .await;
        self.call("POST /v1/channels/{id}/test", to, json!({}), 200)
            .await;
        self.get("/v1/monitors/ready", "").await;
        self.call("POST /v1/monitors/preview", "", refusals(1, &[]), 200)
            .await;
        let id = &self.create("/v1/monitors", refusals(1, &[to])).await;
        self.patch(one, id, json!({"severity": "low"})).await;
        self.call("POST /v1/monitors/{id}/run", id, json!({}), 202)
            .await;
        let large = noisy_event("unread", "acme", LARGE);
        self.api.send(large).await.expect(200);

        let refuse = async |actor: &str, count: usize| {
            let event = refusal(actor, actor, "HR.PAY", Timestamp::now());
            self.call("POST /v1/events", "", event, 200).await;
            self.call("POST /v1/monitors/{id}/run", id, json!({}), 202)
                .await;
            let has_come = async || receiver.received("webhook").len() >= count;
            self.service.tick_until("monitor", has_come).await;
        };
        refuse("ada", 2).await;
        let alert = self.get("/v1/alerts", "").await["alerts"][0]["id"].take();
        let alert = alert.as_str().expect("an id");
        self.get("/v1/alerts/{id}", alert).await;
        self.patch("/v1/alerts/{id}", alert, json!({"status": "ACKNOWLEDGED"}))
            .await;
        let is_sent = async || self.get(channel, to).await["deliveredAlerts"] == 1;
        self.service.tick_until("monitor", is_sent).await;
        let replay = "POST /v1/channels/{id}/deliveries/{delivery}/replay";
        self.visited.borrow_mut().push(replay.to_owned());
        receiver.script("webhook", &[200, 410]);
        self.call(&replay.replace("{delivery}", alert), to, json!({}), 202)
            .await;
        refuse("bob", 4).await;
        let is_paused = async || self.get(channel, to).await["enabled"] == false;
        self.service.tick_until("monitor", is_paused).await;

        self.patch(channel, to, json!({"enabled": true})).await;
        self.call("POST /v1/channels/{id}/run", to, json!({}), 202)
            .await;
        for path in [
            "/v1/monitors",
            "/v1/channels",
            "/v1/channels/{id}/deliveries",
        ] {
            self.get(path, to).await;
        }
        self.get(one, id).await;
        self.delete(one, id).await;
        self.delete(channel, to).await;
    }

    async fn index_and_search(&self) {
        self.get("/v1/events", "").await;
        self.get("/v1/events/{id}", "large").await;
        for number in 0.. {
            self.call(
                "POST /v1/events",
                "",
                event(&format!("split-{number}")),
                200,
            )
            .await;
            self.catch_up("acme").await;
            let splits = self.get("/v1/index", "").await["splits"].as_u64();
            let has_merged = splits.expect("a count") <= number;
            if has_merged {
                break;
            }
            assert!(number < 30, "splits are never merged");
        }
        self.get("/v1/events", "").await;
        self.get("/v1/reports/access", "").await;
        self.call("POST /api/audit/rest/v1/search", "", json!({}), 200)
            .await;
        self.call("POST /v1/index/rebuild", "", json!({}), 202)
            .await;
        self.catch_up("acme").await;
        self.burst().await;
    }

    /// Many events wake an indexer that has paused for hours.
    async fn burst(&self) {
        let (task, hour) = (
            Task::for_tenant(TaskKind::Index, "acme"),
            SignedDuration::from_hours(1),
        );
        let later = Timestamp::now() + hour;
        // Its own tick may come between, and plan the next run.
        while self.store.next_run(&task).await.expect("a plan") != Some(later) {
            self.store.wake(&task).await.expect("it wakes");
            if let Some(lease) = self.store.lease(&task, hour).await.expect("a plan") {
                self.store
                    .release(&lease, Next::At(later))
                    .await
                    .expect("it rests");
            }
        }
        let events = (0..BURST_EVENTS).map(|number| event(&format!("burst-{number}")));
        self.call("POST /v1/events", "", events.collect(), 200)
            .await;
        assert_ne!(
            self.store.next_run(&task).await.expect("a plan"),
            Some(later)
        );
    }

    /// Runs a tenant's indexer, and leaves it with time to wait, so that waking it is a change.
    async fn catch_up(&self, tenant: &str) {
        let task = Task::for_tenant(TaskKind::Index, tenant);
        self.store.wake(&task).await.expect("it wakes");
        let is_resting = async || {
            let due = self.store.next_run(&task).await.expect("a plan");
            due.is_some_and(|due| due > Timestamp::now() + SignedDuration::from_secs(5))
        };
        self.service.tick_until("index", is_resting).await;
    }

    async fn retention(&self) {
        let long_ago = hours_ago(100 * 24);
        let past = self.store.clone().with_clock(Arc::new(move || long_ago));
        past.ensure_tenant("old").await.expect("a tenant");
        let event = Event::parse(&noisy_event("old", "old", LARGE), "old", long_ago);
        let log = past.log("old");
        log.append("key:test", &[event.expect("an event")])
            .await
            .expect("room");
        self.catch_up("old").await;
        let task = Task::for_tenant(TaskKind::Retention, "old");
        self.store.wake(&task).await.expect("it wakes");
        let is_trimmed = async || {
            let is_over = self.store.next_run(&task).await.expect("a plan").is_some();
            is_over && log.floor().await.expect("a floor") == log.heads().await.expect("heads")
        };
        self.service.tick_until("export", is_trimmed).await;
        self.catch_up("old").await;
    }

    async fn create(&self, path: &str, body: Value) -> String {
        let created = self.call(&format!("POST {path}"), "", body, 201).await;
        created["id"].as_str().expect("an id").to_owned()
    }

    async fn get(&self, path: &str, id: &str) -> Value {
        self.call(&format!("GET {path}"), id, Value::Null, 200)
            .await
    }

    async fn patch(&self, path: &str, id: &str, body: Value) {
        self.call(&format!("PATCH {path}"), id, body, 200).await;
    }

    async fn delete(&self, path: &str, id: &str) {
        self.call(&format!("DELETE {path}"), id, Value::Null, 204)
            .await;
    }

    async fn call(&self, route: &str, id: &str, body: Value, status: u16) -> Value {
        self.visited
            .borrow_mut()
            .push(route.replace("?id={id}", ""));
        let (method, path) = route.split_once(' ').expect("a method and a path");
        let method: Method = method.parse().expect("a method");
        let mut request = self.api.request(method, &path.replace("{id}", id));
        if !body.is_null() {
            request = request.json(&body);
        }
        let answer = self.api.answer(request).await;
        assert_eq!(answer.status, status, "{route}: {}", answer.text);
        answer.json
    }
}

fn hours_ago(hours: i64) -> Timestamp {
    Timestamp::now() - SignedDuration::from_hours(hours)
}

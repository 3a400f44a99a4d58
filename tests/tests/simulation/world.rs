//! The service's functions, wired to the faulty table, staging, destinations and keys.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use serde_json::{Value, json};
use tower::ServiceExt;
use uam_export::{Exporter, Tuning};
use uam_outbound::EndpointPolicy;
use uam_runtime::Metrics;
use uam_store::log::MemoryChainFiles;
use uam_store::table::{Condition, Key, Write};
use uam_store::{Author, Scope, Store, Tenant};
use uam_tests::memory::Items;

use crate::chaos::Chaos;
use crate::files::{Files, Keys};
use crate::table::FaultyTable;

pub const TENANT: &str = "acme";

pub struct World {
    pub chaos: Arc<Chaos>,
    pub table: FaultyTable,
    pub staging: Files,
    pub destinations: Files,
    chains: Arc<MemoryChainFiles>,
    key: String,
    pub ledger: RefCell<Ledger>,
}

/// What the service's users know, without looking inside it.
#[derive(Clone, Default)]
pub struct Ledger {
    /// Events numbered below this have been sent.
    pub sent: usize,
    pub acknowledged: BTreeSet<usize>,
    pub exports: Vec<KnownExport>,
}

#[derive(Clone)]
pub struct KnownExport {
    pub id: String,
    /// The first event that was sent after the export was made.
    pub owes_from: usize,
    pub from_beginning: bool,
}

impl World {
    pub async fn new(seed: u64) -> anyhow::Result<Self> {
        let chaos = Chaos::new(seed);
        let mut world = Self {
            table: FaultyTable::new(&chaos, "original", Items::default()),
            staging: Files::new(&chaos),
            destinations: Files::new(&chaos),
            chains: Arc::default(),
            key: String::new(),
            ledger: RefCell::default(),
            chaos,
        };
        let (store, author) = (world.new_process(), Author::operator(TENANT));
        // With the usual 32 lanes, so few writers would seldom meet.
        let tenant = Tenant {
            lanes: world.chaos.pick(&[1, 2, 4]),
            ..store.ensure_tenant(TENANT).await?
        };
        let narrowed = Write::document(Key::new("tenant#", TENANT), &tenant, Condition::None)?;
        store.commit(&[narrowed]).await?;
        let scopes = vec![Scope::Ingest, Scope::Admin];
        world.key = store.create_key(&author, None, scopes).await?.1;
        Ok(world)
    }

    /// A store with nothing cached.
    pub fn new_process(&self) -> Store {
        let chaos = self.chaos.clone();
        let store = Store::new(Arc::new(self.table.clone())).with_retention_days(1);
        store
            .with_chains(self.chains.clone())
            .with_clock(Arc::new(move || chaos.now()))
    }

    pub fn new_api(&self) -> Router {
        let (store, keys) = (self.new_process(), Arc::new(Keys(self.chaos.clone())));
        let ingest = uam_ingest::router(uam_ingest::Ingest {
            store: store.clone(),
            metrics: Metrics::default(),
        });
        uam_http::guarded(ingest.merge(uam_config::router(uam_config::Config {
            store,
            vault: keys.clone(),
            signer: keys,
            connector: Arc::new(self.destinations.clone()),
            endpoints: EndpointPolicy::default(),
        })))
    }

    /// Each one encodes differently and cuts its jobs in other places, as another build might.
    pub fn new_exporter(&self) -> Exporter {
        let keys = Arc::new(Keys(self.chaos.clone()));
        Exporter {
            store: self.new_process(),
            staging: Arc::new(self.staging.clone()),
            vault: keys.clone(),
            signer: keys,
            connector: Arc::new(self.destinations.clone()),
            metrics: Metrics::default(),
            tuning: Tuning {
                job_bytes: self.chaos.pick(&[1, 20, 1 << 20, 1 << 20]),
                gzip_level: self.chaos.pick(&[0, 1, 6]),
            },
        }
    }

    pub async fn call(&self, api: &Router, method: &str, path: &str, body: String) -> (u16, Value) {
        let request = Request::builder().method(method).uri(path);
        let request = request.header("authorization", format!("Bearer {}", self.key));
        let request = request.body(Body::from(body)).expect("a request");
        let Ok(response) = api.clone().oneshot(request).await;
        let status = response.status().as_u16();
        let body = to_bytes(response.into_body(), usize::MAX)
            .await
            .expect("a body");
        assert_ne!(status, 500, "{method} {path}");
        (status, serde_json::from_slice(&body).unwrap_or_default())
    }

    /// A call to the export with this id, by a new process.
    pub async fn manage(&self, method: &str, id: &str, verb: &str, body: Value) -> (u16, Value) {
        let path = format!("/v1/exports/{id}{verb}");
        self.call(&self.new_api(), method, &path, body.to_string())
            .await
    }

    pub async fn create_export(&self, start: &str) {
        let body =
            json!({"interval": "EVERY_MINUTE", "start": start, "destination": destination(0)});
        let (status, export) = self
            .call(&self.new_api(), "POST", "/v1/exports", body.to_string())
            .await;
        if let (201, Some(id)) = (status, export["id"].as_str()) {
            let ledger = &mut *self.ledger.borrow_mut();
            ledger.exports.push(KnownExport {
                id: id.to_owned(),
                owes_from: ledger.sent,
                from_beginning: start == "beginning",
            });
        }
    }

    pub fn some_export(&self) -> String {
        self.chaos.pick(&self.ledger.borrow().exports).id
    }

    /// The files of one export's folder.
    pub fn folder(&self, id: &str) -> BTreeMap<String, bytes::Bytes> {
        let (prefix, files) = (format!("{TENANT}/{id}/"), self.destinations.contents());
        let inside = |(name, bytes): (&String, &bytes::Bytes)| {
            Some((name.strip_prefix(&prefix)?.to_owned(), bytes.clone()))
        };
        files.iter().filter_map(inside).collect()
    }
}

pub fn destination(key_number: usize) -> Value {
    json!({
        "type": "s3", "bucket": "simulated", "region": "us-east-1",
        "accessKeyId": format!("AKIAMADEUPFORTESTS{key_number:02}"), "secretAccessKey": "made-up",
    })
}

//! The service's functions, wired to the faulty table, staging, destinations and keys.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use serde_json::{Value, json};
use tower::ServiceExt;
use uam_export::{Exporter, Tuning};
use uam_exports::{ExportName, Progress};
use uam_outbound::EndpointPolicy;
use uam_runtime::Metrics;
use uam_store::table::{Condition, Item, Key, Write};
use uam_store::{Author, Scope, Store, Tenant};
use uam_tests::memory::{Items, MemoryTable};

use crate::chaos::Chaos;
use crate::destination::Bucket;
use crate::files::{Chains, Files, Keys};
use crate::table::FaultyTable;
use crate::trace::{Trace, document};

pub const TENANT: &str = "acme";

pub struct World {
    pub chaos: Arc<Chaos>,
    pub table: FaultyTable,
    pub staging: Files,
    pub destinations: Bucket,
    pub trace: Trace,
    /// The entries that a restore has undone.
    pub forgotten: BTreeMap<Key, Item>,
    /// Exporters encode at any of these, as different builds might.
    pub gzip_levels: &'static [u32],
    pub is_trimming: Cell<bool>,
    chains: Chains,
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
    /// Exports whose deletion has been asked for.
    pub retired: Vec<String>,
}

#[derive(Clone)]
pub struct KnownExport {
    pub id: String,
    /// The first event that was sent after the export was made.
    pub owes_from: usize,
    pub from_beginning: bool,
    /// Earlier events that it owes: those that the log was seen to hold.
    pub owes_also: BTreeSet<String>,
}

impl World {
    pub async fn new(seed: u64) -> anyhow::Result<Self> {
        let (chaos, trace) = (Chaos::new(seed), Trace::default());
        let mut world = Self {
            table: FaultyTable::new(&chaos, &trace, "original", Items::default()),
            staging: Files::new(&chaos),
            destinations: Bucket::new(&chaos, &trace),
            forgotten: BTreeMap::new(),
            gzip_levels: chaos.pick(&[&[1][..], &[0, 1, 6]]),
            chains: Chains(chaos.clone(), Arc::default()),
            trace,
            is_trimming: Cell::default(),
            key: String::new(),
            ledger: RefCell::default(),
            chaos,
        };
        // The operator has no chain files, so the first senders race to begin the chain.
        let (store, author) = (world.store_on(&world.table), Author::operator(TENANT));
        // With the usual 32 lanes, so few writers would seldom meet.
        let tenant = Tenant {
            lanes: 1 << (seed % 3),
            ..store.ensure_tenant(TENANT).await?
        };
        let narrowed = Write::document(Key::new("tenant#", TENANT), &tenant, Condition::None)?;
        store.commit(&[narrowed]).await?;
        let scopes = vec![Scope::Ingest, Scope::Read, Scope::Admin];
        world.key = store.create_key(&author, None, scopes).await?.1;
        Ok(world)
    }

    /// A store with nothing cached.
    pub fn new_process(&self) -> Store {
        self.store_on(&self.table)
            .with_chains(Arc::new(self.chains.clone()))
    }

    fn store_on(&self, table: &FaultyTable) -> Store {
        let chaos = self.chaos.clone();
        let store = Store::new(Arc::new(table.clone())).with_retention_days(1);
        store.with_clock(Arc::new(move || chaos.now()))
    }

    /// A copy of the table, with no delays and no faults.
    pub fn copy(&self) -> (Store, Arc<MemoryTable>) {
        let table = Arc::new(MemoryTable::default());
        *table.items() = self.table.backup();
        let store = Store::new(table.clone()).with_chains(self.chains.1.clone());
        (store, table)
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

    /// Each one cuts its jobs in other places, and has its own name in the trace.
    pub fn new_exporter(&self) -> Exporter {
        let (keys, trace) = (Arc::new(Keys(self.chaos.clone())), self.trace.new_process());
        let store = self.store_on(&self.table.traced(trace.clone()));
        Exporter {
            store: store.with_chains(Arc::new(self.chains.clone())),
            staging: Arc::new(self.staging.clone()),
            vault: keys.clone(),
            signer: keys,
            connector: Arc::new(self.destinations.traced(trace)),
            metrics: Metrics::default(),
            tuning: Tuning {
                job_bytes: self.chaos.pick(&[1, 20, 1 << 20, 1 << 20]),
                gzip_level: self.chaos.pick(self.gzip_levels),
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
        let body: Value = serde_json::from_slice(&body).unwrap_or_default();
        let is_true = body["code"] == "log_damaged" && self.was_tampered_with();
        assert!(status != 500 || is_true, "{method} {path}: {body}");
        (status, body)
    }

    pub fn was_tampered_with(&self) -> bool {
        self.chaos.has_happened("tampering")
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
                owes_also: BTreeSet::new(),
            });
        }
    }

    pub fn some_export(&self) -> String {
        self.chaos.pick(&self.ledger.borrow().exports).id
    }

    pub fn export_ids(&self) -> Vec<String> {
        let ledger = self.ledger.borrow();
        ledger.exports.iter().map(|it| it.id.clone()).collect()
    }

    pub fn retire(&self, id: &str) {
        let mut ledger = self.ledger.borrow_mut();
        ledger.exports.retain(|export| export.id != id);
        ledger.retired.push(id.to_owned());
    }

    pub fn progress(&self, id: &str) -> Option<Progress> {
        let item = self.table.peek(&export_name(id).progress_key())?;
        Some(document(&item))
    }
}

pub fn export_name(id: &str) -> ExportName<'_> {
    ExportName::new(TENANT, id)
}

pub fn destination(key_number: usize) -> Value {
    json!({
        "type": "s3", "bucket": "simulated", "region": "us-east-1",
        "accessKeyId": format!("AKIAMADEUPFORTESTS{key_number:02}"), "secretAccessKey": "made-up",
    })
}

//! The export function's memory and time on a backlog, with the emulated DynamoDB, S3 and KMS.

use std::sync::Arc;

use async_trait::async_trait;
use serde_json::{Value, json};
use uam_destination::{Archive, Connector};
use uam_keyring::{KmsSigner, KmsVault};
use uam_outbound::EndpointPolicy;
use uam_runtime::BucketChainFiles;
use uam_store::table::{DynamoTable, Item, Key, Page, Range, Table, TableError, Write};
use uam_store::{Author, Scope, Store, Task, TaskKind};
use uam_tests::api::Api;
use uam_tests::emulators::{self, Bucket};
use uam_tests::proxy;
use uam_workload::Workload;

use crate::lambda::invoke;
use crate::load::{self, TENANT};
use crate::rounded;

pub async fn measure(events: Option<usize>) -> Value {
    let mut figures = json!({});
    for events in events.map_or(vec![100_000, 1_000_000], |events| vec![events]) {
        figures[events.to_string()] = backlog(events).await;
    }
    figures
}

async fn backlog(events: usize) -> Value {
    let (aws, table) = (emulators::aws().await, emulators::new_table().await);
    let (work, archive) = (Bucket::new().await.name, Bucket::new().await.name);
    let (sealing, signing) = emulators::new_kms_keys().await;
    let dynamo = DynamoTable::new(aws_sdk_dynamodb::Client::new(&aws), &table);
    let chains = Arc::new(BucketChainFiles::new(&aws, work.clone(), None));
    let store = Store::new(Arc::new(WithoutMarkers(dynamo))).with_chains(chains);
    store.ensure_tenant(TENANT).await.expect("a tenant");
    let mut workload = Workload::new(1);
    for _ in 0..events / 1000 {
        let batch = load::events(&mut workload, 1000);
        store
            .log(TENANT)
            .append("key:test", &batch)
            .await
            .expect("stored");
    }

    let endpoints = EndpointPolicy::default();
    let connector = Connector::new(
        aws.clone(),
        endpoints.clone(),
        Archive::Bucket(archive.clone()),
    );
    let config = uam_config::router(uam_config::Config {
        store: store.clone(),
        vault: Arc::new(KmsVault::new(&aws, &sealing)),
        signer: Arc::new(KmsSigner::new(&aws, &signing)),
        connector: Arc::new(connector),
        endpoints,
    });
    let author = Author::operator(TENANT);
    let key = store.create_key(&author, None, vec![Scope::Admin]).await;
    let api = Api::new(&proxy::serve(config).await, &key.expect("a key").1);
    let settings = [
        ("UAM_TABLE", &*table),
        ("UAM_BUCKET", &work),
        ("UAM_ARCHIVE_BUCKET", &archive),
        ("UAM_SEALING_KEY", &sealing),
        ("UAM_SIGNING_KEY", &signing),
    ];
    json!({
        "ndjson": export(&store, &api, &settings, "ndjson", events).await,
        "parquet": export(&store, &api, &settings, "parquet", events).await,
    })
}

async fn export(
    store: &Store,
    api: &Api,
    settings: &[(&str, &str)],
    format: &str,
    events: usize,
) -> Value {
    let new =
        json!({"interval": "EVERY_HOUR", "format": format, "destination": {"type": "archive"}});
    let created = api.post("/v1/exports", &new).await.expect(201);
    let id = created["id"].as_str().expect("an id");
    let task = Task::new(TaskKind::Export, TENANT, id);
    let lease = store.lease(&task, jiff::SignedDuration::from_mins(2)).await;
    let payload = json!({"lease": lease.expect("a commit").expect("a lease")});
    let run = invoke("uam-export", settings, &payload).await;

    let state = api.export(id).await;
    assert!(
        state["pendingEvents"] == 0 && state["deliveredEvents"].as_u64() > Some(events as u64),
        "{state}"
    );
    let jobs = api.get(&format!("/v1/exports/{id}/jobs")).await.expect(200);
    let jobs = jobs["jobs"].as_array().expect("jobs").iter();
    let files = jobs.flat_map(|job| job["files"].as_array().expect("files"));
    let bytes: u64 = files.filter_map(|file| file["bytes"].as_u64()).sum();
    json!({
        "peakMegabytes": run.peak_megabytes,
        "seconds": rounded(run.until_it_answers.as_secs_f64()),
        "cpuSeconds": run.cpu_seconds,
        "jobs": state["lastJob"],
        "fileBytesAnEvent": bytes / events as u64,
    })
}

/// The exporter never reads a marker, and the emulator takes minutes to store a million.
struct WithoutMarkers(DynamoTable);

#[async_trait]
impl Table for WithoutMarkers {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        self.0.get(keys).await
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        self.0.range(range).await
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        let mut writes = writes.to_vec();
        writes.retain(|write| !write.key().partition.starts_with("mark#"));
        self.0.commit(&writes).await
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.0.remove(keys).await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.0.identity().await
    }
}

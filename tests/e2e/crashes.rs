//! The real process, killed without warning.

use std::collections::BTreeSet;
use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};
use uam_store::Stored;
use uam_store::table::Range;
use uam_tests::api::Api;
use uam_tests::emulators::{Bucket, aws_endpoint};
use uam_tests::events::{exported_ids, ndjson, numbered};
use uam_tests::service::{Backend, Service, assert_verifies};

const KILLS: usize = 50;
const BATCH: usize = 150;

/// Sends batch after batch, and keeps waking the exports, until the service is gone. Gives the
/// number of the batch that got no answer.
async fn send_until_killed(api: &Api, exports: &[String], mut batch: usize) -> usize {
    loop {
        let body = ndjson(numbered("e", batch * BATCH..(batch + 1) * BATCH));
        let Ok(answer) = api
            .request(Method::POST, "/v1/events")
            .body(body)
            .send()
            .await
        else {
            return batch;
        };
        assert_eq!(answer.status(), 200);
        batch += 1;
        for export in exports {
            let run = api.request(Method::POST, &format!("/v1/exports/{export}/run"));
            if run.send().await.is_err() {
                return batch;
            }
        }
    }
}

async fn is_mid_job(service: &Service) -> bool {
    let store = service.store();
    let progress = store.list(Range::all("progress#acme")).await;
    let mut progress = progress.expect("a read").into_iter();
    progress.any(|it: Stored<Value>| it.value["committed"]["attempts"][0].as_u64() > Some(0))
}

/// A killed process leaves its leases behind. Waiting them out would leave the exporter idle
/// through most of the kills.
async fn expire_leases(service: &Service) {
    let store = service.store();
    let soon = || jiff::Timestamp::now() + jiff::SignedDuration::from_mins(1);
    let later = store.clone().with_clock(std::sync::Arc::new(soon));
    let tasks = later.due_tasks(uam_store::TaskKind::Export, 10).await;
    for task in tasks.expect("tasks") {
        let lease = later.lease(&task, jiff::SignedDuration::ZERO).await;
        let lease = lease.expect("a read").expect("a lease");
        let released = store
            .release(&lease, uam_store::Next::At(store.now()))
            .await;
        released.expect("a commit");
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn fifty_kills_during_ingest_and_export_lose_and_double_nothing() {
    let mut service = Service::start_with(Backend::Sqlite, &[&aws_endpoint()]).await;
    let (mut api, bucket) = (service.tenant("acme").await, Bucket::new().await);
    let exports = [
        api.create_export(json!({"type": "archive"})).await,
        api.create_export(bucket.destination()).await,
    ];
    let (mut random, mut batch) = (fastrand::Rng::with_seed(1), 0);
    let (mut unanswered, mut cut_jobs) = (BTreeSet::new(), 0);
    for kill in 1..=KILLS {
        let life = Duration::from_millis(random.u64(5..450));
        let killer = async {
            tokio::time::sleep(life).await;
            service.signal("KILL").await
        };
        batch = tokio::join!(send_until_killed(&api, &exports, batch), killer).0;
        // Half of the batches without an answer are sent again, and half are given up.
        if random.bool() || kill == KILLS {
            unanswered.insert(batch);
            batch += 1;
        }
        cut_jobs += usize::from(is_mid_job(&service).await);
        if kill < KILLS {
            expire_leases(&service).await;
        }
        service.resume().await;
        api.url = service.url.clone();
    }
    println!("{batch} batches; {cut_jobs} of {KILLS} kills cut a job that had begun to be sent");
    assert!(cut_jobs > 0, "no kill cut a job");

    for export in &exports {
        api.drain(export).await;
        let pause = json!({"enabled": false});
        api.patch(&format!("/v1/exports/{export}"), &pause).await;
    }
    let from_s3 = bucket.download().await;
    let folders = [
        service.archive("acme", &exports[0]),
        from_s3.path().join("acme").join(&exports[1]),
    ];
    let acknowledged = (0..batch * BATCH).filter(|number| !unanswered.contains(&(number / BATCH)));
    let acknowledged = numbered("e", acknowledged);
    assert!(!acknowledged.is_empty());
    for folder in &folders {
        let ids = exported_ids(folder);
        assert!(ids.windows(2).all(|pair| pair[0] != pair[1]), "a repeat");
        assert!(
            acknowledged.iter().all(|id| ids.binary_search(id).is_ok()),
            "a loss"
        );
        assert_verifies(folder, &api.public_key().await).await;
    }
    assert!(exported_ids(&folders[0]) == exported_ids(&folders[1]));
}

#[tokio::test]
async fn a_signal_to_stop_ends_the_process_cleanly() {
    let mut service = Service::start().await;
    let mut api = service.tenant("acme").await;
    for (signal, duplicates) in [("TERM", 0), ("INT", 1)] {
        assert_eq!(
            api.send(ndjson(["kept"])).await.expect(200)["duplicates"],
            duplicates
        );
        assert!(service.signal(signal).await.success(), "{}", service.log());
        service.resume().await;
        api.url = service.url.clone();
    }
    assert!(!service.log().contains("ERROR") && !service.log().contains("WARN"));
}

//! What goes in comes out of every destination, once and unaltered.

use futures::future::join_all;
use serde_json::json;
use uam_model::limits::MAX_EVENT_BYTES;
use uam_tests::emulators::{Bucket, Container, aws_endpoint, azurite_endpoint};
use uam_tests::events::{event, exported, exported_ids, gzip, ndjson, noisy_event, numbered};
use uam_tests::required;
use uam_tests::service::{Backend, Service, assert_verifies};

const BACKENDS: [Backend; 2] = [Backend::Sqlite, Backend::DynamoDb];

async fn sent_twice_comes_out_once(tenant: &str, text: &str) {
    let mut sent: Vec<_> = text.lines().collect();
    sent.sort();
    for backend in BACKENDS {
        let service = Service::start_with(backend, &[&aws_endpoint(), &azurite_endpoint()]).await;
        let api = service.tenant(tenant).await;
        let (bucket, container) = (Bucket::new().await, Container::new().await);
        let mut to_s3 = bucket.destination();
        to_s3["path"] = "audit/logs".into();
        let s3 = api.create_export(to_s3).await;
        let adls = api.create_export(container.destination()).await;
        let archive = api.create_export(json!({"type": "archive"})).await;

        let first = api.send(text).await.expect(200);
        let receipt =
            json!({"accepted": sent.len(), "duplicates": 0, "ignored": 0, "rejected": []});
        assert_eq!(first, receipt);
        api.drain(&s3).await;
        let as_array = gzip(format!("[\n{}\n]", sent.join(",\n")).as_bytes());
        assert_eq!(
            api.send(as_array).await.expect(200)["duplicates"],
            sent.len()
        );
        for export in [&s3, &adls, &archive] {
            api.drain(export).await;
            let pause = json!({"enabled": false});
            api.patch(&format!("/v1/exports/{export}"), &pause).await;
        }

        let (from_s3, from_adls) = (bucket.download().await, container.download().await);
        for folder in [
            from_s3.path().join("audit/logs").join(tenant).join(s3),
            from_adls.path().join(tenant).join(adls),
            service.archive(tenant, &archive),
        ] {
            assert_eq!(exported(&folder), sent, "{backend:?} {}", folder.display());
            assert_verifies(&folder, &api.public_key().await).await;
        }
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn the_fixtures_sent_twice_come_out_once_each_byte_for_byte() {
    sent_twice_comes_out_once("acme", include_str!("../fixtures/events.ndjson")).await;
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn the_corpus_sent_twice_comes_out_once_each_byte_for_byte() {
    let path = format!("{}/uam-examples.ndjson", required("UAM_CORPUS"));
    let text = std::fs::read_to_string(path).unwrap();
    assert_eq!(text.lines().count(), 85);
    sent_twice_comes_out_once("your-immuta-tenant.com", &text).await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn eight_concurrent_senders_with_overlapping_batches_give_each_event_once() {
    for backend in BACKENDS {
        let service = Service::start_with(backend, &[]).await;
        let api = service.tenant("acme").await;
        let export = api.create_export(json!({"type": "archive"})).await;
        let senders = (0..8).map(async |sender| {
            let mut accepted = 0;
            for start in (0..3).map(|round| round * 300 + sender * 30) {
                let receipt = api.send(ndjson(numbered("e", start..start + 120))).await;
                accepted += receipt.expect(200)["accepted"].as_u64().unwrap();
            }
            accepted
        });
        assert_eq!(join_all(senders).await.iter().sum::<u64>(), 930);
        api.drain(&export).await;
        let ids = exported_ids(&service.archive("acme", &export));
        assert_eq!(ids, numbered("e", 0..930));
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn an_event_dated_years_ago_is_in_the_next_export() {
    for backend in BACKENDS {
        let service = Service::start_with(backend, &[]).await;
        let api = service.tenant("acme").await;
        let export = api.create_export(json!({"type": "archive"})).await;
        api.send(ndjson(["recent"])).await.expect(200);
        api.drain(&export).await;
        let mut late = event("late");
        late["eventTimestamp"] = "2014-05-06T07:08:09Z".into();
        api.send(late.to_string()).await.expect(200);
        api.drain(&export).await;
        let folder = service.archive("acme", &export);
        assert_eq!(exported_ids(&folder), ["late", "recent"]);
        assert!(!folder.join("data/dt=2014-05-06").exists());
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn a_two_mebibyte_event_of_noise_survives() {
    let largest = noisy_event("largest", "acme", MAX_EVENT_BYTES);
    for backend in BACKENDS {
        let service = Service::start_with(backend, &[]).await;
        let api = service.tenant("acme").await;
        assert_eq!(api.send(&*largest).await.expect(200)["accepted"], 1);
        let export = api.create_export(json!({"type": "archive"})).await;
        api.drain(&export).await;
        assert!(exported(&service.archive("acme", &export)) == [&*largest]);
    }
}

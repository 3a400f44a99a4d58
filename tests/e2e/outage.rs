//! Destinations that refuse or hang, played by a bucket that allows writing and nothing else.

use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::bucket::{Mood, WriteOnlyBucket};
use uam_tests::events::{exported_ids, ndjson, numbered};
use uam_tests::eventually;
use uam_tests::service::{Backend, Service, assert_verifies};

async fn failure(api: &Api, id: &str) -> Value {
    eventually("the failure shows", async || {
        Some(api.export(id).await).filter(|export| export["connectionStatus"] == "FAILURE")
    })
    .await
}

async fn shows_its_cause_delays_no_other_and_catches_up(mood: Mood, cause: &str) {
    let bucket = WriteOnlyBucket::start().await;
    let service = Service::start_with(Backend::Sqlite, &[bucket.endpoint()]).await;
    let api = service.tenant("acme").await;
    let troubled = api.create_export(bucket.destination()).await;
    let healthy = api.create_export(json!({"type": "archive"})).await;
    api.drain(&troubled).await;

    bucket.turn(mood);
    for round in 1..=5 {
        api.send(ndjson(numbered("e", round * 10 - 10..round * 10)))
            .await
            .expect(200);
        api.post(&format!("/v1/exports/{troubled}/run"), &json!({}))
            .await
            .expect(202);
        api.drain(&healthy).await;
        assert_eq!(
            exported_ids(&service.archive("acme", &healthy)).len(),
            round * 10
        );
    }
    let failing = failure(&api, &troubled).await;
    assert!(
        failing["lastError"]
            .as_str()
            .expect("a cause")
            .contains(cause),
        "{failing}"
    );
    assert_eq!(failing["pendingEvents"], 50);
    let jobs = api
        .get(&format!("/v1/exports/{troubled}/jobs"))
        .await
        .expect(200);
    assert_eq!(jobs["jobs"][0]["status"], "PENDING");

    bucket.turn(Mood::Working);
    assert_eq!(api.drain(&troubled).await["lastError"], Value::Null);
    let pause = json!({"enabled": false});
    api.patch(&format!("/v1/exports/{troubled}"), &pause)
        .await
        .expect(200);
    let folder = bucket.export_folder("acme", &troubled);
    assert_eq!(exported_ids(&folder), numbered("e", 0..50));
    assert_verifies(&folder, &api.public_key().await).await;
}

#[tokio::test]
async fn a_destination_that_answers_403() {
    shows_its_cause_delays_no_other_and_catches_up(Mood::Refusing, "AccessDenied").await;
}

#[tokio::test]
async fn a_destination_that_hangs() {
    shows_its_cause_delays_no_other_and_catches_up(Mood::Hanging, "answer").await;
}

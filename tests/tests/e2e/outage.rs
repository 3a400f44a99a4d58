//! Destinations that refuse or hang, played by a bucket that allows writing and nothing else.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use serde_json::{Value, json};
use tempfile::TempDir;
use uam_tests::api::Api;
use uam_tests::emulators::write;
use uam_tests::events::{exported_ids, ndjson, numbered};
use uam_tests::eventually;
use uam_tests::proxy::serve;
use uam_tests::service::{Backend, Service, assert_verifies};

#[derive(Clone, Copy, PartialEq)]
enum Mood {
    Working,
    Refusing,
    Hanging,
}

struct WriteOnlyBucket {
    mood: Mutex<Mood>,
    folder: TempDir,
}

impl WriteOnlyBucket {
    async fn start(mood: Mood) -> (Arc<Self>, String) {
        let bucket = Arc::new(Self {
            mood: Mutex::new(mood),
            folder: TempDir::new().expect("a temporary folder"),
        });
        let url = serve(Router::new().fallback(answer).with_state(bucket.clone())).await;
        (bucket, url)
    }

    fn turn(&self, mood: Mood) {
        *self.mood.lock().expect("no panic") = mood;
    }
}

async fn answer(
    State(bucket): State<Arc<WriteOnlyBucket>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> (StatusCode, &'static str) {
    let mood = *bucket.mood.lock().expect("no panic");
    if mood == Mood::Refusing || method != Method::PUT || !headers.contains_key("if-none-match") {
        return (
            StatusCode::FORBIDDEN,
            "<Error><Code>AccessDenied</Code></Error>",
        );
    }
    let path = bucket
        .folder
        .path()
        .join(uri.path()[1..].replace("%3D", "="));
    if path.exists() && mood == Mood::Working {
        return (
            StatusCode::PRECONDITION_FAILED,
            "<Error><Code>PreconditionFailed</Code></Error>",
        );
    }
    // A hanging bucket stores the object, and never says so.
    write(&path, &body);
    if mood == Mood::Hanging {
        std::future::pending::<()>().await;
    }
    (StatusCode::OK, "")
}

async fn failure(api: &Api, id: &str) -> Value {
    eventually("the failure shows", async || {
        Some(api.export(id).await).filter(|export| export["connectionStatus"] == "FAILURE")
    })
    .await
}

async fn shows_its_cause_delays_no_other_and_catches_up(mood: Mood, cause: &str) {
    let (bucket, endpoint) = WriteOnlyBucket::start(Mood::Working).await;
    let service = Service::start_with(Backend::Sqlite, &[&endpoint]).await;
    let api = service.tenant("acme").await;
    let destination = json!({
        "type": "s3", "bucket": "audit", "region": "us-east-1", "endpoint": endpoint,
        "accessKeyId": "AKIAMADEUPFORTESTS00", "secretAccessKey": "made-up",
    });
    let troubled = api.create_export(destination).await;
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
    let folder = bucket.folder.path().join("audit/acme").join(&troubled);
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

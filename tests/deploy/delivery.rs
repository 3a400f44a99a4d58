use std::path::Path;
use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::emulators::{Bucket, Container, aws_endpoint, azurite_endpoint};
use uam_tests::events::{exported, gzip, id_of, ndjson, noisy_event, numbered};
use uam_tests::required;
use uam_tests::service::{fails, succeeds, uam};

use crate::service::Service;

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn the_schedule_alone_delivers_and_indexes_what_the_gateway_took() {
    let service = Service::packaged().await;
    let events = include_str!("../fixtures/events.ndjson");
    service
        .during(deliver_and_index(&service, "acme", events))
        .await;
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn the_corpus_reaches_s3_and_azure_and_its_sender_can_prove_it() {
    let path = format!("{}/uam-examples.ndjson", required("UAM_CORPUS"));
    let events = std::fs::read_to_string(path).unwrap();
    assert_eq!(events.lines().count(), 85);
    let service = Service::packaged().await;
    service
        .during(deliver_and_index(
            &service,
            "your-immuta-tenant.com",
            &events,
        ))
        .await;
}

async fn deliver_and_index(service: &Service, tenant: &str, samples: &str) {
    let endpoints = format!("{},{}", aws_endpoint(), azurite_endpoint());
    service.deploy(&[("AllowedEndpoints", &endpoints)]).await;
    let api = service.tenant(tenant).await;

    let large = noisy_event("large", tenant, 1 << 20);
    let ids = numbered("event", 0..250);
    assert_eq!(api.send(large.clone()).await.expect(200)["accepted"], 1);
    assert_eq!(
        api.send(ndjson(&ids[..150])).await.expect(200)["accepted"],
        150
    );
    let overlapping = gzip(ndjson(&ids[100..]).as_bytes());
    let answer = send_typed(&api, "application/x-ndjson", overlapping).await;
    assert_eq!(
        (&answer["accepted"], &answer["duplicates"]),
        (&json!(100), &json!(50))
    );
    let answer = send_typed(&api, "application/json", samples.into()).await;
    assert_eq!(answer["accepted"], samples.lines().count());
    let sent = format!("{large}\n{}{samples}", ndjson(&ids));

    let (bucket, container) = (Bucket::new().await, Container::new().await);
    let mut exports = Vec::new();
    for destination in [
        bucket.destination(),
        container.destination(),
        json!({"type": "archive"}),
    ] {
        exports.push(api.create_export(destination).await);
    }
    for id in &exports {
        await_nothing_pending(&api, &format!("/v1/exports/{id}")).await;
    }

    let archive = Bucket::named(&service.stack.output("ArchiveBucket").await).await;
    let copies = [
        bucket.download().await,
        container.download().await,
        archive.download().await,
    ];
    let folders = copies.iter().zip(&exports);
    let folders: Vec<_> = folders
        .map(|(copy, id)| copy.path().join(tenant).join(id))
        .collect();
    for folder in &folders {
        let lines = exported(folder);
        assert_eq!(
            sorted_ids(lines.iter().map(|it| &**it)),
            sorted_ids(sent.lines())
        );
        assert!(
            samples
                .lines()
                .chain([&*large])
                .all(|line| lines.iter().any(|it| it == line))
        );
    }

    await_nothing_pending(&api, "/v1/index").await;
    let found = api
        .get("/v1/events?targetType=TAG&limit=5")
        .await
        .expect(200);
    assert_eq!(
        (&found["total"], &found["partial"]),
        (
            &json!(sent.lines().filter(|line| is_of_tag(line)).count()),
            &json!(false)
        )
    );
    assert!(api.get("/v1/events/large").await.text.contains(&large));
    assert_dashboard_loads(&api).await;

    let key = api.get("/v1/tenant/public-key").await.expect(200);
    for folder in &folders {
        assert_contains(folder, key["publicKey"].as_str().expect("a key"), &sent).await;
    }
}

/// Reads one field, since some samples hold numbers that a `Value` cannot.
fn is_of_tag(line: &str) -> bool {
    #[derive(serde::Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Targeted {
        target_type: String,
    }
    let event: Targeted = serde_json::from_str(line).expect("an event");
    event.target_type == "TAG"
}

fn sorted_ids<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut ids: Vec<_> = lines.map(id_of).collect();
    ids.sort();
    ids
}

/// Runs `uam verify --contains`, which must find all that was sent, and miss what was not.
async fn assert_contains(folder: &Path, public_key: &str, sent: &str) {
    let files = tempfile::tempdir().expect("a folder");
    for (name, text) in [
        ("key", public_key),
        ("sent", sent),
        ("unsent", &ndjson(["unsent"])),
    ] {
        std::fs::write(files.path().join(name), text).expect("a file");
    }
    let mut verify = uam(&["verify"]);
    verify.current_dir(&files).arg(folder);
    let said = succeeds(verify.args(["--public-key", "key", "--contains", "sent"])).await;
    let count = sent.lines().count();
    assert!(
        said.contains(&format!("{count} of {count} sent events")),
        "{said}"
    );
    assert!(
        fails(verify.arg("unsent"))
            .await
            .contains("missing event: unsent:1")
    );
}

async fn send_typed(api: &Api, content_type: &str, body: Vec<u8>) -> Value {
    let request = api.request(Method::POST, "/v1/events").body(body);
    api.answer(request.header("content-type", content_type))
        .await
        .expect(200)
}

async fn await_nothing_pending(api: &Api, path: &str) {
    for _ in 0..300 {
        let status = api.get(path).await.expect(200);
        assert_eq!(status["lastError"], Value::Null);
        if status["pendingEvents"] == 0 {
            return;
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    panic!("the schedule has left {path} with events pending");
}

async fn assert_dashboard_loads(api: &Api) {
    let page = api.get("/").await;
    assert_eq!(page.status, 200, "{}", page.text);
    assert!(page.headers.contains_key("content-security-policy"));
    let assets: Vec<_> = page
        .text
        .split('"')
        .filter(|part| part.contains("assets/"))
        .collect();
    assert!(!assets.is_empty(), "{}", page.text);
    for asset in assets {
        let path = format!("/{}", asset.trim_start_matches(['.', '/']));
        assert_eq!(api.get(&path).await.status, 200, "{path}");
    }
    assert_eq!(
        api.get("/v1/nothing").await.expect(404)["code"],
        "not_found"
    );
    // The dashboard takes every route that is left, and would answer 404.
    let wrong_method = api.get("/v1/index/rebuild").await;
    assert_eq!(wrong_method.expect(405)["code"], "method_not_allowed");
}

use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};
use uam_tests::api::Api;
use uam_tests::emulators::{Bucket, Container, aws_endpoint, azurite_endpoint};
use uam_tests::events::{exported, gzip, id_of, ndjson, noisy_event, numbered};
use uam_tests::service::assert_verifies;

use crate::service::Service;

#[tokio::test]
async fn the_schedule_alone_delivers_and_indexes_what_the_gateway_took() {
    let service = Service::packaged().await;
    service.during(deliver_and_index(&service)).await;
}

async fn deliver_and_index(service: &Service) {
    let endpoints = format!("{},{}", aws_endpoint(), azurite_endpoint());
    service.deploy(&[("AllowedEndpoints", &endpoints)]).await;
    let api = service.tenant("acme").await;

    let large = noisy_event("large", "acme", 1 << 20);
    let mut ids = numbered("event", 0..250);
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
    ids.push("large".into());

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
    for (copy, id) in copies.iter().zip(&exports) {
        let folder = copy.path().join("acme").join(id);
        let lines = exported(&folder);
        let mut found: Vec<_> = lines.iter().map(|line| id_of(line)).collect();
        found.sort();
        assert_eq!(found, ids);
        assert!(lines.contains(&large));
        assert_verifies(&folder, &api.public_key().await).await;
    }

    await_nothing_pending(&api, "/v1/index").await;
    let found = api
        .get("/v1/events?targetType=TAG&limit=5")
        .await
        .expect(200);
    assert_eq!(
        (&found["total"], &found["partial"]),
        (&json!(ids.len()), &json!(false))
    );
    assert!(api.get("/v1/events/large").await.text.contains(&large));
    assert_dashboard_loads(&api).await;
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
}

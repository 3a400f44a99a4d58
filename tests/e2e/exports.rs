//! An export's life: made, paused, changed, restored, deleted.

use serde_json::{Value, json};
use uam_tests::emulators::{Bucket, aws_endpoint};
use uam_tests::events::{all_exported, exported_ids, files, ndjson};
use uam_tests::eventually;
use uam_tests::service::{Backend, Service, assert_verifies};

#[tokio::test]
async fn pausing_holds_the_position_and_every_change_is_an_event() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let witness = api.create_export(json!({"type": "archive"})).await;
    api.send(ndjson(["before"])).await.expect(200);
    let new = json!({
        "interval": "EVERY_24_HOURS", "start": "now", "enabled": false,
        "destination": {"type": "archive"},
    });
    let created = api.post("/v1/exports", &new).await.expect(201);
    let id = created["id"].as_str().unwrap();
    let path = format!("/v1/exports/{id}");

    api.send(ndjson(["after"])).await.expect(200);
    assert_eq!(api.export(id).await["pendingEvents"], 2);
    let refused = api.post(&format!("{path}/run"), &json!({})).await;
    assert_eq!(refused.expect(422)["code"], "paused");
    api.patch(&path, &json!({"format": "parquet"}))
        .await
        .expect(422);
    let change = json!({"enabled": true, "interval": "EVERY_12_HOURS", "name": "Cold"});
    assert_eq!(api.patch(&path, &change).await.expect(200)["name"], "Cold");
    api.drain(id).await;
    let last_job = api.drain(id).await["lastJob"].as_u64().unwrap();

    let (mut jobs, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(at) = cursor {
        let page = api
            .get(&format!("{path}/jobs?limit=1&cursor={at}"))
            .await
            .expect(200);
        jobs.push(page["jobs"][0].clone());
        cursor = page["next"].as_str().map(str::to_owned);
    }
    jobs.reverse();
    assert!(jobs.len() as u64 >= last_job && last_job >= 2);
    assert!((1..).zip(&jobs).all(|(number, job)| job["job"] == number));
    assert_eq!(
        (&jobs[0]["events"], &jobs[1]["events"]),
        (&json!(3), &json!(0))
    );

    api.delete(&path).await.expect(204);
    api.get(&path).await.expect(404);
    assert_eq!(exported_ids(&service.archive("acme", id)), ["after"]);
    assert_verifies(&service.archive("acme", id), &api.public_key().await).await;
    api.drain(&witness).await;
    let lines = all_exported(&service.archive("acme", &witness));
    let events = lines
        .iter()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let about_it = events.filter(|event| event["targets"][0]["id"] == id);
    let mut actions: Vec<_> = about_it.map(|event| event["action"].to_string()).collect();
    actions.sort();
    assert_eq!(actions.concat(), r#""CREATE""DELETE""UPDATE""#);
    eventually("nothing is left staged", async || {
        files(&service.data().join("work/staging"))
            .is_empty()
            .then_some(())
    })
    .await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn a_destination_is_proved_and_its_location_never_changes() {
    let service = Service::start_with(Backend::Sqlite, &[&aws_endpoint()]).await;
    let (api, bucket) = (service.tenant("acme").await, Bucket::new().await);
    let mut missing = bucket.destination();
    missing["bucket"] = "no-such-bucket".into();
    let new = json!({"interval": "EVERY_HOUR", "destination": missing});
    let problem = api.post("/v1/exports", &new).await.expect(422);
    assert!(
        problem["detail"].as_str().unwrap().contains("NoSuchBucket"),
        "{problem}"
    );
    assert_eq!(
        api.get("/v1/exports").await.expect(200),
        json!({"exports": []})
    );

    let id = api.create_export(bucket.destination()).await;
    let path = format!("/v1/exports/{id}");
    api.send(ndjson(["one"])).await.expect(200);
    api.drain(&id).await;
    api.patch(&path, &json!({"destination": missing}))
        .await
        .expect(422);
    let rotated = json!({"accessKeyId": "AKIAMADEUPFORTESTS01", "secretAccessKey": "another"});
    api.patch(&path, &json!({"destination": rotated}))
        .await
        .expect(200);
    api.send(ndjson(["two"])).await.expect(200);
    api.drain(&id).await;
    let folder = bucket.download().await;
    assert_eq!(
        exported_ids(&folder.path().join("acme").join(id)),
        ["one", "two"]
    );
}

#[tokio::test]
async fn a_restored_database_halts_its_exports_until_it_is_safe() {
    let mut service = Service::start().await;
    let mut api = service.tenant("acme").await;
    let new = json!({"interval": "EVERY_24_HOURS", "destination": {"type": "archive"}});
    let id = api.post("/v1/exports", &new).await.expect(201)["id"].clone();
    let id = id.as_str().unwrap();
    api.drain(id).await;
    service.signal("TERM").await;
    let database = service.data().join("uam.sqlite");
    let backup = std::fs::read(&database).unwrap();

    service.resume().await;
    api.url = service.url.clone();
    api.send(ndjson(["forgotten"])).await.expect(200);
    api.drain(id).await;
    service.signal("TERM").await;
    std::fs::write(&database, backup).unwrap();
    let folder = service.archive("acme", id);
    let delivered = files(&folder);

    service.resume().await;
    api.url = service.url.clone();
    api.send(ndjson(["would-be-lost"])).await.expect(200);
    let path = format!("/v1/exports/{id}");
    api.post(&format!("{path}/run"), &json!({}))
        .await
        .expect(202);
    let halted = eventually("the export halts", async || {
        Some(api.export(id).await).filter(|export| export["connectionStatus"] == "HALTED")
    })
    .await;
    assert!(halted["lastError"].as_str().unwrap().contains("restored"));
    assert_eq!(
        (files(&folder), &halted["pendingEvents"]),
        (delivered, &json!(1))
    );
    let claim = json!({"lastJob": halted["lastJob"].as_u64().unwrap() + 1});
    let refused = api.post(&format!("{path}/rebind"), &claim).await;
    assert_eq!(refused.expect(422)["code"], "jobs_differ");
}

//! The runbook's steps for a restored table and a new signing key.

use serde_json::json;
use uam_tests::emulators::{Bucket, aws, new_kms_keys, write};
use uam_tests::events::{exported_ids, files, ndjson};
use uam_tests::service::{fails, succeeds, uam};

use crate::permissions::{assert_allowed, policies};
use crate::recorder::Recorder;
use crate::service::Service;

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn an_export_goes_on_with_a_restored_table_and_a_new_signing_key() {
    let recorder = Recorder::start().await;
    let service = Service::recorded(&recorder).await;
    service.during(restore(&service, &recorder)).await;
}

async fn restore(service: &Service, recorder: &Recorder) {
    service.deploy(&[("RetentionDays", "30")]).await;
    let api = service.tenant("acme").await;
    api.send(ndjson(["before"])).await.expect(200);
    // Daily, and then paused, so that the schedule adds no job which the copy would forget.
    let export = json!({"interval": "EVERY_24_HOURS", "destination": {"type": "archive"}});
    let export = api.post("/v1/exports", &export).await.expect(201);
    let id = export["id"].as_str().expect("an id");
    let path = format!("/v1/exports/{id}");
    service.drain(&api, id).await;
    api.patch(&path, &json!({"enabled": false}))
        .await
        .expect(200);
    let old_key = api.public_key().await;

    let table = restored_copy(&service.stack.output("Table").await).await;
    let (_, key) = new_kms_keys().await;
    service
        .deploy(&[("RestoredTable", &table), ("RotatedSigningKey", &key)])
        .await;
    assert_eq!(service.stack.output("Table").await, table);
    recorder.take();

    api.send(ndjson(["after"])).await.expect(200);
    api.patch(&path, &json!({"enabled": true}))
        .await
        .expect(200);
    let has_halted = async || {
        api.export(id).await["lastError"]
            .to_string()
            .contains("restored")
    };
    service.tick_until("export", has_halted).await;
    let archive = Bucket::named(&service.stack.output("ArchiveBucket").await).await;
    let copy = archive.download().await;
    let last_job = files(&copy.path().join(format!("acme/{id}/manifests"))).len();
    let rebinding = json!({"lastJob": last_job});
    api.post(&format!("{path}/rebind"), &rebinding)
        .await
        .expect(200);
    service.drain(&api, id).await;

    let copy = archive.download().await;
    let folder = copy.path().join("acme").join(id);
    assert_eq!(exported_ids(&folder), ["after", "before"]);
    write(&copy.path().join("old.pem"), old_key.as_bytes());
    write(
        &copy.path().join("new.pem"),
        api.public_key().await.as_bytes(),
    );
    let mut verify = uam(&["verify", "--public-key", "old.pem"]);
    fails(verify.arg(&folder).current_dir(&copy)).await;
    succeeds(verify.args(["--public-key", "new.pem"])).await;
    assert_allowed(&policies(service).await, &recorder.take());
}

async fn restored_copy(table: &str) -> String {
    let name = format!("restored-{}", uam_store::random_hex(4));
    let restore = aws_sdk_dynamodb::Client::new(&aws().await).restore_table_to_point_in_time();
    let restore = restore.source_table_name(table).target_table_name(&name);
    restore
        .use_latest_restorable_time(true)
        .send()
        .await
        .expect("a restored table");
    name
}

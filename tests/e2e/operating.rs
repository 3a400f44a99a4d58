//! Damage and loss, as the operator meets them.

use std::fs;

use serde_json::{Value, json};
use uam_store::table::{Condition, Item, Scan, Table, Write};
use uam_tests::events::{exported_ids, ndjson};
use uam_tests::eventually;
use uam_tests::service::{Backend, Service, fails, succeeds};

async fn items(service: &Service, prefix: &str) -> Vec<Item> {
    service.table().scan(prefix, None).await.expect("a scan").0
}

/// The entry that an API key, not the operator, has sent last.
async fn sent_entry(service: &Service) -> Item {
    let mut entries = items(service, "entry#").await.into_iter();
    let entry = entries.rfind(|item| item.value.windows(4).any(|it| it == b"key:"));
    entry.expect("an entry")
}

#[tokio::test]
async fn an_altered_entry_is_never_signed_and_is_named_everywhere() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    api.send(ndjson(["one"])).await.expect(200);
    let found = api.get("/v1/events/one?senders=true").await.expect(200);
    assert_eq!(
        found["senders"],
        json!([format!("key:{}", &api.key[4..20])])
    );
    assert!(
        succeeds(&mut service.operator(&["check"]))
            .await
            .contains("sound")
    );

    let original = sent_entry(&service).await;
    let frame = original
        .value
        .windows(4)
        .position(|it| it == b"\x28\xb5\x2f\xfd");
    let (header, frame) = original.value.split_at(frame.unwrap());
    let text = String::from_utf8(zstd::decode_all(frame).unwrap()).unwrap();
    let frame = zstd::encode_all(text.replace("ada@", "bob@").as_bytes(), 3).unwrap();
    let value = [header, &frame].concat().into();
    let put = async |item| {
        service
            .table()
            .commit(&[Write::Put(item, Condition::None)])
            .await
    };
    put(Item {
        value,
        ..original.clone()
    })
    .await
    .unwrap();

    let id = api.create_export(json!({"type": "archive"})).await;
    let halted = eventually("the export halts", async || {
        Some(api.export(&id).await).filter(|export| export["connectionStatus"] == "HALTED")
    });
    let said = "does not match its seal";
    assert!(halted.await["lastError"].to_string().contains(said));
    assert!(exported_ids(&service.archive("acme", &id)).is_empty());
    assert_eq!(
        api.get("/v1/events/one").await.expect(500)["code"],
        "log_damaged"
    );
    assert_eq!(api.get("/healthz").await.expect(503)["code"], "log_damaged");
    assert!(
        fails(&mut service.operator(&["check", "--repair"]))
            .await
            .contains(said)
    );

    let saved = service.data().join("salvage.ndjson");
    fails(service.operator(&["check"]).arg("--salvage").arg(&saved)).await;
    let saved = fs::read_to_string(saved).unwrap();
    assert!(saved.contains("ExportCreated") && !saved.contains(r#""id":"one""#));

    put(original).await.unwrap();
    api.drain(&id).await;
    assert_eq!(exported_ids(&service.archive("acme", &id)), ["one"]);
    api.get("/healthz").await.expect(200);
}

#[tokio::test]
async fn repair_lets_an_event_that_has_only_its_marker_be_sent_again() {
    let mut service = Service::start().await;
    let mut api = service.tenant("acme").await;
    api.send(ndjson(["torn"])).await.expect(200);
    service.signal("TERM").await;
    // As a restore to the middle of that commit can leave it, with no reader past it.
    let mut gone = Vec::new();
    for prefix in ["entry#", "head#", "index#", "hold#", "readers#"] {
        gone.extend(
            items(&service, prefix)
                .await
                .into_iter()
                .map(|item| item.key),
        );
    }
    service.table().remove(&gone).await.unwrap();
    service.resume().await;
    api.url = service.url.clone();
    assert_eq!(
        api.send(ndjson(["torn"])).await.expect(200)["duplicates"],
        1
    );

    assert!(
        fails(&mut service.operator(&["check"]))
            .await
            .contains("--repair")
    );
    let report = succeeds(&mut service.operator(&["check", "--repair", "--json"])).await;
    let report: Value = serde_json::from_str(&report).unwrap();
    // The other is that of the key's creation.
    assert_eq!(report["tenants"][0]["removedMarkers"], 2);
    assert_eq!(api.send(ndjson(["torn"])).await.expect(200)["accepted"], 1);
    succeeds(&mut service.operator(&["check"])).await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn a_table_is_checked_with_the_keys_of_its_service_and_no_others() {
    let service = Service::start_with(Backend::DynamoDb, &[]).await;
    let api = service.tenant("acme").await;
    api.send(ndjson(["one", "two"])).await.expect(200);
    assert!(
        succeeds(&mut service.operator(&["check"]))
            .await
            .contains("3 events")
    );
    let mut elsewhere = Service::stopped(&[]);
    elsewhere.table.clone_from(&service.table);
    assert!(
        fails(&mut elsewhere.operator(&["check"]))
            .await
            .contains("UAM_BUCKET")
    );
    // An operator needs only the table to make a key.
    let key = elsewhere.key("acme", "read").await.key;
    let found = uam_tests::api::Api::new(&service.url, &key)
        .get("/v1/events")
        .await;
    assert_eq!(found.expect(200)["total"], 4);
}

#[tokio::test]
async fn lost_keys_or_a_lost_database_stop_the_service_from_starting() {
    let mut service = Service::start().await;
    let api = service.tenant("acme").await;
    api.send(ndjson(["one"])).await.expect(200);
    service.signal("TERM").await;
    for (lost, said) in [
        ("keys", "is lost"),
        ("keys/chains", "is lost"),
        ("keys/sealing-key.pem", "sealing-key.pem is lost"),
        ("keys/signing-key.pem", "signing-key.pem is lost"),
        ("uam.sqlite", "has been in use"),
    ] {
        let (path, away) = (service.data().join(lost), service.data().join("away"));
        fs::rename(&path, &away).unwrap();
        let refusal = fails(&mut service.operator(&["serve", "--listen", "127.0.0.1:0"])).await;
        assert!(
            refusal.contains(said) && !path.exists(),
            "{lost}: {refusal}"
        );
        fs::rename(away, path).unwrap();
    }
    service.resume().await;
}

#[tokio::test]
async fn a_new_database_is_announced() {
    let (service, said) = (Service::stopped(&[]), "made a new, empty database");
    for is_new in [true, false] {
        let mut create =
            service.operator(&["keys", "create", "--tenant", "acme", "--scope", "read"]);
        let output = create.output().await.unwrap();
        assert_eq!(
            String::from_utf8_lossy(&output.stderr).contains(said),
            is_new
        );
    }
    assert!(Service::start().await.log().contains(said));
}

#[tokio::test]
async fn a_lost_tenant_or_progress_is_no_fault_of_the_caller() {
    let mut service = Service::start().await;
    let mut api = service.tenant("acme").await;
    api.create_export(json!({"type": "archive"})).await;
    for prefix in ["progress#", "tenant#"] {
        service.signal("TERM").await;
        let lost = items(&service, prefix).await.into_iter().map(|it| it.key);
        service.table().remove(&Vec::from_iter(lost)).await.unwrap();
        service.resume().await;
        api.url = service.url.clone();
        api.get("/v1/exports").await.expect(500);
    }
    api.send(ndjson(["one"])).await.expect(500);
    assert!(
        fails(&mut service.operator(&["check"]))
            .await
            .contains("no such tenant")
    );
}

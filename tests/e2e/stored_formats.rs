//! What a release stored must open, whole, in every later release.

use std::collections::HashMap;
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use aws_sdk_dynamodb::types::AttributeValue;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::read::GzDecoder;
use serde_json::{Value, json};
use uam_store::table::{Condition, Item, Key, Write};
use uam_tests::api::Api;
use uam_tests::events::{exported, exported_ids, files, ndjson, noisy_event};
use uam_tests::monitors::refusal;
use uam_tests::service::{Service, assert_verifies, succeeds};
use uam_tests::{emulators, eventually, repository};

const EVENTS: &str = include_str!("../fixtures/events.ndjson");

fn copy_of_the_data_folder(name: &str) -> Service {
    let (service, fixture) = (
        Service::stopped(&[]),
        repository().join(format!("tests/fixtures/{name}/data")),
    );
    for file in files(&fixture) {
        let copy = service
            .data()
            .join(file.strip_prefix(&fixture).expect("a file in it"));
        emulators::write(&copy, &fs::read(&file).expect("a fixture"));
        fs::set_permissions(copy, fs::Permissions::from_mode(0o600)).expect("our own file");
    }
    service
}

async fn table_of_the_stored_items() -> String {
    let packed = File::open(repository().join("tests/fixtures/v1/dynamodb.ndjson.gz"));
    let lines = std::io::read_to_string(GzDecoder::new(packed.expect("a fixture")));
    let client = aws_sdk_dynamodb::Client::new(&emulators::aws().await);
    let table = emulators::new_table().await;
    for line in lines.expect("gzip").lines() {
        let item: HashMap<String, HashMap<String, String>> =
            serde_json::from_str(line).expect("an item");
        let mut put = client.put_item().table_name(&table);
        for (name, typed) in item {
            let value = match typed.into_iter().next().expect("a value") {
                (kind, text) if kind == "S" => AttributeValue::S(text),
                (kind, digits) if kind == "N" => AttributeValue::N(digits),
                (_, base64) => AttributeValue::B(STANDARD.decode(base64).expect("base64").into()),
            };
            put = put.item(name, value);
        }
        put.send().await.expect("a stored item");
    }
    table
}

async fn everything_opens(mut service: Service) {
    service.retention_days = Some(36_500);
    service.resume().await;
    let key = include_str!("../fixtures/v1/api-key.txt").trim();
    let api = Api::new(&service.url, key);
    let get = async |path: &str| api.get(path).await.expect(200);

    assert_eq!(api.send(EVENTS).await.expect(200)["duplicates"], 10);
    assert_eq!(get("/v1/keys").await["keys"][0]["id"], key[4..20]);
    assert_eq!(get("/v1/events?q=TELEPORT").await["total"], 1);
    assert_eq!(
        get("/v1/events/shared-id").await["events"][1]["id"],
        "shared-id"
    );
    assert_eq!(
        get("/v1/registry/users").await["users"][0]["groups"],
        json!(["analysts"])
    );
    let sources = get("/v1/registry/datasources").await;
    assert_eq!(sources["datasources"].as_array().map(Vec::len), Some(3));
    assert_eq!(
        get("/v1/registry/settings").await["registeredOnly"],
        json!(["STARBURST_TRINO"])
    );
    let collector = get("/v1/collectors").await["collectors"][0].clone();
    assert_eq!(collector["collectedEvents"], 1);
    let runs = format!("/v1/collectors/{}/runs", id(&collector));
    assert_eq!(get(&runs).await["runs"][0]["status"], "SUCCEEDED");

    let exports = get("/v1/exports").await["exports"].clone();
    let [archive, stuck] = [0, 1].map(|place| format!("/v1/exports/{}", id(&exports[place])));
    let jobs = get(&format!("{stuck}/jobs")).await["jobs"].clone();
    assert_eq!(
        [&jobs[0]["status"], &jobs[1]["status"]],
        ["PENDING", "DELIVERED"]
    );
    for (path, export) in [(archive, &exports[0]), (stuck, &exports[1])] {
        let claim = json!({"lastJob": export["lastJob"]});
        api.post(&format!("{path}/rebind"), &claim)
            .await
            .expect(200);
    }
    // To get as far as its endpoint, which is not allowed here, its credentials must have opened.
    eventually("the sealed credentials are used", async || {
        let export = api.export(id(&exports[1])).await;
        export["lastError"]
            .as_str()?
            .contains("endpoint")
            .then_some(())
    })
    .await;

    api.drain(id(&exports[0])).await;
    let folder = service.archive("acme", id(&exports[0]));
    let (lines, large) = (exported(&folder), noisy_event("in-parts", "acme", 470_000));
    for event in EVENTS.lines().chain([&*large]) {
        assert_eq!(lines.iter().filter(|line| *line == event).count(), 1);
    }
    assert_verifies(&folder, &api.public_key().await).await;
    succeeds(&mut service.operator(&["check"])).await;
}

fn id(thing: &Value) -> &str {
    thing["id"].as_str().expect("an id")
}

#[tokio::test]
async fn a_version_1_data_folder_opens_and_its_export_goes_on() {
    everything_opens(copy_of_the_data_folder("v1")).await;
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn a_version_1_table_opens_and_its_export_goes_on() {
    let mut service = copy_of_the_data_folder("v1");
    service.table = Some(table_of_the_stored_items().await);
    everything_opens(service).await;
}

/// It was begun by version 1, and so has entries that are unchained, sealed and the operator's.
#[tokio::test]
async fn a_version_2_data_folder_opens_and_its_export_goes_on() {
    let mut service = copy_of_the_data_folder("v2");
    service.retention_days = Some(36_500);
    service.resume().await;
    let api = Api::new(
        &service.url,
        include_str!("../fixtures/v2/api-key.txt").trim(),
    );
    let me = api.get("/v1/me").await.expect(200);
    assert_eq!([&me["expiresAt"], &me["only"]], [&Value::Null; 2]);
    let ids = ["chained", "later", "new", "unchained"];
    assert_eq!(api.send(ndjson(ids)).await.expect(200)["duplicates"], 3);
    let export = api.get("/v1/exports").await.expect(200)["exports"][0].clone();
    let rebind = format!("/v1/exports/{}/rebind", id(&export));
    api.post(&rebind, &json!({"lastJob": 2})).await.expect(200);
    api.drain(id(&export)).await;
    let folder = service.archive("acme", id(&export));
    assert_eq!(exported_ids(&folder), ids);
    assert_verifies(&folder, &api.public_key().await).await;
    let report = succeeds(&mut service.operator(&["check"])).await;
    assert!(report.contains("of which 4 have no seal"), "{report}");
}

#[tokio::test]
async fn stored_sign_in_settings_sessions_and_restricted_keys_keep_their_meaning() {
    let fixture: Value = serde_json::from_str(include_str!("../fixtures/people.json")).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let service = Service::start().await;
    let admin = service.tenant("acme").await;
    for item in fixture["items"].as_array().unwrap() {
        let version = item["version"].as_u64().unwrap() as u8;
        let item = Item {
            key: Key::new(text(&item["partition"]), text(&item["sort"])),
            value: [&[version], item["value"].to_string().as_bytes()]
                .concat()
                .into(),
            revision: 1,
            expires: None,
        };
        service
            .store()
            .commit(&[Write::Put(item, Condition::None)])
            .await
            .unwrap();
    }
    let settings = admin.get("/v1/sign-in").await.expect(200);
    assert_eq!(
        settings["grants"][2],
        json!({"group": "hr", "scopes": ["read"], "only": {"tag": ["HR"]}})
    );
    assert_eq!(
        admin.get("/v1/tenant").await.expect(200)["auditReads"],
        true
    );

    let then: jiff::Timestamp = text(&fixture["now"]).parse().unwrap();
    let store = service.store().with_clock(Arc::new(move || then));
    let by_tag = json!([[{"tag": ["HR"]}]]);
    for (caller, limits) in [
        (
            store.authenticate_session(&text(&fixture["cookie"])).await,
            by_tag.clone(),
        ),
        (
            store.authenticate(&text(&fixture["personalKey"])).await,
            by_tag,
        ),
        (
            store.authenticate(&text(&fixture["limitedKey"])).await,
            json!([[{"actor": ["ada"]}]]),
        ),
    ] {
        let caller = caller.unwrap().unwrap();
        assert_eq!(json!(Vec::from_iter(caller.limits())), limits);
        assert!(caller.expires_at > Some(then));
    }
}

#[tokio::test]
async fn stored_monitors_alerts_and_channels_open_and_go_on() {
    let mut service = copy_of_the_data_folder("monitors");
    service.retention_days = Some(36_500);
    service.resume().await;
    let key = include_str!("../fixtures/monitors/api-key.txt").trim();
    let api = Api::new(&service.url, key);
    let channel = api.get("/v1/channels").await.expect(200)["channels"][0].take();
    assert_eq!(
        [&channel["deliveredAlerts"], &channel["pendingAlerts"]],
        [2, 2]
    );
    let path = format!("/v1/channels/{}", id(&channel));
    let deliveries = api.get(&format!("{path}/deliveries")).await.expect(200);
    assert_eq!(deliveries["deliveries"][0]["status"], "DELIVERED");
    // To be refused as not allowed here, its URL must have opened.
    let tested = api.post(&format!("{path}/test"), &json!({})).await;
    assert!(tested.text.contains("UAM_ALLOWED_ENDPOINTS"), "{tested:?}");

    let events = ["ada", "cy"].map(|actor| refusal("later", actor, "T", "2026-01-02T03:04:05Z"));
    api.post("/v1/events", &json!(events)).await.expect(200);
    let monitors = api.get("/v1/monitors").await.expect(200)["monitors"].take();
    let alerts = api.alerts_of(id(&monitors[0])).await;
    let actors: Vec<_> = alerts.iter().map(|it| &it["group"]["actor"]).collect();
    assert_eq!(actors, ["ada", "bob", "cy"]);
    assert!(!api.get("/v1/monitors").await.text.contains("were lost"));
}

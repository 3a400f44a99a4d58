//! A sender, with only an `ingest` key, proves that its own events are in an export.

use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;
use uam_tests::api::Api;
use uam_tests::events::{event, gzip, ndjson};
use uam_tests::service::{Service, fails, succeeds, uam, uam_as};

/// What was sent: events with and without an id, and one that `uam send` respells.
fn sent() -> Vec<Value> {
    let (mut nameless, mut untidy) = (event(""), event("untidy"));
    nameless.as_object_mut().expect("an object").remove("id");
    untidy["actionStatus"] = "success".into();
    vec![event("one"), event("twö"), nameless, untidy]
}

fn lines(events: &[Value]) -> String {
    events.iter().map(|event| format!("{event}\n")).collect()
}

/// An export in each format, of everything sent.
struct Exports {
    folders: Vec<PathBuf>,
    files: TempDir,
    _service: Service,
}

impl Exports {
    async fn new() -> Self {
        let mut service = Service::start().await;
        let (admin, sender) = (
            service.tenant("acme").await,
            service.key("acme", "ingest").await,
        );
        let files = TempDir::new().expect("a folder");
        let key = succeeds(&mut uam_as(&sender, &["exports", "public-key"])).await;
        fs::write(files.path().join("key.pem"), key).expect("a file");
        fs::write(files.path().join("sent"), lines(&sent())).expect("a file");
        succeeds(uam_as(&sender, &["send", "sent"]).current_dir(&files)).await;
        let mut folders = Vec::new();
        for format in ["ndjson", "parquet"] {
            folders.push(service.archive("acme", &deliver(&admin, format).await));
        }
        service.signal("TERM").await;
        Self {
            folders,
            files,
            _service: service,
        }
    }

    fn verify(&self, names: &[&str]) -> Command {
        let mut command = uam(&["verify"]);
        command.current_dir(&self.files).args(&self.folders);
        command.args(["--public-key", "key.pem", "--contains"]);
        command.args(names);
        command
    }

    fn verify_text(&self, content: impl AsRef<[u8]>) -> Command {
        fs::write(self.files.path().join("mine"), content).expect("a file");
        self.verify(&["sent", "mine"])
    }
}

async fn deliver(admin: &Api, format: &str) -> String {
    let new =
        json!({"interval": "EVERY_HOUR", "format": format, "destination": {"type": "archive"}});
    let export = admin.post("/v1/exports", &new).await.expect(201);
    let id = export["id"].as_str().expect("an id");
    admin.drain(id).await;
    id.to_owned()
}

#[tokio::test]
async fn sent_events_are_found_in_any_layout_and_in_both_formats() {
    let exports = Exports::new().await;
    let said = succeeds(&mut exports.verify(&["sent"])).await;
    assert_eq!(said.matches("4 of 4 sent events").count(), 2, "{said}");

    let reversed = event("twö");
    let members = reversed.as_object().unwrap().iter().rev();
    let members: Vec<_> = members.map(|(key, it)| format!("{key:?} : {it}")).collect();
    let reversed = format!("{{{}}}", members.join(", ")).replace('ö', r"\u00f6");
    let mut with_tenant = event("one");
    with_tenant["tenantId"] = "acme".into();
    for content in [
        reversed.into_bytes(),
        format!("{:#}", json!(sent())).into(),
        format!("\u{feff}{}", lines(&sent()).replace('\n', "\r\n")).into(),
        gzip(ndjson(["one", "one"]).as_bytes()),
        with_tenant.to_string().into(),
    ] {
        succeeds(&mut exports.verify_text(content)).await;
    }
    succeeds(exports.verify(&[]).arg(&exports.folders[0])).await;

    let mut piped = exports.verify(&["-"]);
    let mut child = piped
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(lines(&sent()).as_bytes()).await.unwrap();
    drop(input);
    assert!(child.wait().await.unwrap().success());
}

#[tokio::test]
async fn each_missing_event_is_named() {
    let exports = Exports::new().await;
    let (mut altered, mut foreign) = (event("one"), event("twö"));
    altered["actor"]["id"] = "eve@example.com".into();
    foreign["tenantId"] = "globex".into();
    let mine = lines(&[event("never-sent"), event("one"), altered, foreign]);

    let said = fails(&mut exports.verify_text(&mine)).await;
    for (line, id) in [(1, "never-sent"), (3, "one"), (4, "twö")] {
        let words =
            format!("missing event: mine:{line}: no verified file holds the event \"{id}\"");
        assert_eq!(said.matches(&words).count(), 2, "{said}");
    }
    let output = exports
        .verify_text(&mine)
        .arg("--json")
        .output()
        .await
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    let mut reports = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let report = reports.next().unwrap().unwrap();
    assert_eq!(
        json!([report["sound"], report["problemCount"], report["contains"]]),
        json!([false, 3, {"sent": 8, "found": 5}])
    );
}

#[tokio::test]
async fn input_that_is_empty_or_not_wholly_events_never_passes() {
    let exports = Exports::new().await;
    let good = ndjson(["one"]);
    let packed = gzip(good.as_bytes());
    for content in [
        "".as_bytes(),
        b" \n",
        b"[]",
        b"some words",
        b"{}",
        (good.clone() + "{\"id\": ").as_bytes(),
        &packed[..packed.len() - 4],
    ] {
        let said = fails(&mut exports.verify_text(content)).await;
        assert!(said.contains("invalid input: mine"), "{said}");
    }
    fs::create_dir(exports.files.path().join("hollow")).unwrap();
    for name in ["hollow", "absent"] {
        assert!(fails(&mut exports.verify(&[name])).await.contains(name));
    }

    fs::write(exports.folders[1].join("stray"), "").unwrap();
    let said = fails(&mut exports.verify(&["sent"])).await;
    assert!(said.ends_with("NOT SOUND: 1 problem.\n"), "{said}");
}

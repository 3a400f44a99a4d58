//! Every form of a file gives the same events as the clean one.

use serde_json::{Value, json};
use uam_tests::events::{event, exported, gzip};
use uam_tests::repository;
use uam_tests::service::{Service, uam, uam_as};

use super::Folder;

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

fn events() -> [Value; 3] {
    ["Zoë", "給与 🔐", "}\n{"].map(event)
}

fn clean() -> String {
    events().map(|event| format!("{event}\n")).concat()
}

/// The header and one row, with JSON pretty-printed inside its cells as Snowsight does.
fn sheet(record: &Value, separator: &str) -> [String; 2] {
    let record = record.as_object().expect("an object");
    let cells = record.values().map(|value| match value {
        Value::Null => String::new(),
        Value::String(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        other => format!("\"{}\"", format!("{other:#}").replace('"', "\"\"")),
    });
    [record.keys().cloned().collect::<Vec<_>>(), cells.collect()].map(|row| row.join(separator))
}

#[tokio::test]
async fn each_json_form_is_the_same_events() {
    let service = Service::start().await;
    let (api, folder, clean) = (service.tenant("acme").await, Folder::new(), clean());
    api.send(clean.clone()).await.expect(200);

    let marked = format!("\u{feff}{clean}");
    let (front, back) = clean.as_bytes().split_at(100);
    let forms: [(&str, Vec<u8>); 12] = [
        ("array", json!(events()).to_string().into()),
        (
            "pretty array",
            format!("{:#}", json!(events()))
                .replace('\n', "\r\n")
                .into(),
        ),
        (
            "pretty objects",
            events().map(|it| format!("{it:#}\n")).concat().into(),
        ),
        ("concatenated", clean.replace('\n', "").into()),
        ("crlf", clean.replace('\n', "\r\n").into()),
        (
            "blank lines",
            format!("\n \n{}", clean.replace('\n', "\n\n")).into(),
        ),
        ("byte-order mark", marked.clone().into()),
        ("utf-16le", utf16(&marked, u16::to_le_bytes)),
        ("utf-16be", utf16(&marked, u16::to_be_bytes)),
        ("unmarked utf-16", utf16(&clean, u16::to_le_bytes)),
        ("gzip members", [gzip(front), gzip(back)].concat()),
        ("gzip of utf-16", gzip(&utf16(&marked, u16::to_le_bytes))),
    ];
    for (name, bytes) in forms {
        folder.write(name, &bytes);
        folder
            .run(uam_as(&api, &["send", name]))
            .await
            .assert_stored(0, 3, name);
        folder
            .pipe(uam_as(&api, &["send", "-"]), &bytes)
            .await
            .assert_stored(0, 3, name);
        let validated = folder.run(uam(&["validate", "--strict", name])).await;
        assert_eq!(
            validated.totals,
            "3 valid (0 with warnings), 0 ignored, 0 rejected"
        );
        assert_eq!(
            api.send(bytes).await.expect(200)["duplicates"],
            3,
            "{name} over HTTP"
        );
    }
}

#[tokio::test]
async fn other_spellings_are_tidied_with_a_notice() {
    let service = Service::start().await;
    let (api, folder) = (service.tenant("acme").await, Folder::new());
    api.send(clean()).await.expect(200);
    let respelled = clean()
        .replace("SUCCESS", "Succeeded")
        .replace("CREATE", "create");
    folder.write(
        "a",
        respelled.replace("T03:04:05.678Z", " 03:04:05.678 +0000"),
    );
    folder.write("local", clean().replace("678Z", "678"));

    let sent = folder.run(uam_as(&api, &["send", "a"])).await;
    sent.assert_stored(0, 3, "tidied");
    sent.assert_messages(&[
        r#"a:1: note: tidied the spelling of `action`: "create" became "CREATE""#,
        r#"a:1: note: tidied the spelling of `actionStatus`: "Succeeded" became "SUCCESS""#,
        "a:1: note: tidied the spelling of `eventTimestamp`",
        "note: tidied the spelling of `actionStatus` (3 times in all)",
        "note: tidied the spelling of `action` (3 times in all)",
        "note: tidied the spelling of `eventTimestamp` (3 times in all)",
    ]);
    let untouched = folder.run(uam_as(&api, &["send", "--no-tidy", "a"])).await;
    assert_eq!(
        untouched.totals,
        "0 accepted, 0 duplicates, 0 ignored, 3 rejected"
    );
    let assumed = folder
        .run(uam_as(&api, &["send", "--assume-utc", "local"]))
        .await;
    assumed.assert_stored(0, 3, "without a zone");
}

#[tokio::test]
async fn an_earlier_export_is_sent_as_it_was_stored() {
    let service = Service::start().await;
    let (api, folder) = (service.tenant("acme").await, Folder::new());
    api.send(clean().replace("CREATE", "create"))
        .await
        .expect(200);
    let export = api.create_export(json!({"type": "archive"})).await;
    api.drain(&export).await;

    let mut send = uam_as(&api, &["send"]);
    send.arg(service.data().join("exports"));
    let sent = folder.run(send).await;
    sent.assert_stored(0, 5, "three events, the key's and the export's");
    sent.assert_messages(&[]);
}

#[tokio::test]
async fn each_csv_form_is_the_same_event_as_the_json_record() {
    let (service, folder) = (Service::start().await, Folder::new());
    for (source, fixture) in [
        ("snowflake", "snowflake"),
        ("databricks", "databricks-history"),
    ] {
        let path = repository().join(format!("shared/native/tests/fixtures/{fixture}.json"));
        let record: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let [header, row] = sheet(&record, ",");
        let joined = |separator| sheet(&record, separator).join("\n");
        let forms: [(&str, Vec<u8>); 8] = [
            ("json", record.to_string().into()),
            ("commas", joined(",").into()),
            (
                "semicolons",
                format!("sep=;\r\n{}", sheet(&record, ";").join("\r\n")).into(),
            ),
            (
                "utf-16-tabs",
                utf16(&format!("\u{feff}{}", joined("\t")), u16::to_le_bytes),
            ),
            ("gzipped-bars", gzip(joined("|").as_bytes())),
            ("spaces", joined(", ").into()),
            (
                "title",
                format!("Queries, January\n\n{}\n{row}\n,,\n", header.to_lowercase()).into(),
            ),
            (
                "capitals",
                format!("\u{feff}{}\n{row}", header.to_uppercase()).into(),
            ),
        ];
        // A tenant for each, to compare whole events and not only their identity.
        let mut stored = Vec::new();
        for (name, bytes) in forms {
            let tenant = format!("{source}-{name}");
            let api = service.tenant(&tenant).await;
            let send = uam_as(&api, &["send", "--source", source, name]);
            folder
                .write(name, bytes)
                .run(send)
                .await
                .assert_stored(1, 0, &tenant);
            let export = api.create_export(json!({"type": "archive"})).await;
            api.drain(&export).await;
            let line = &exported(&service.archive(&tenant, &export))[0];
            let mut event: Value = serde_json::from_str(line).unwrap();
            event["tenantId"].take();
            event["receivedTimestamp"].take();
            stored.push(event);
            assert_eq!(stored.last(), stored.first(), "{tenant}");
        }
    }
}

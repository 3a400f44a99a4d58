//! Each fault is named with its file and line, and costs nothing else.

use serde_json::json;
use uam_tests::events::{event, gzip, ndjson, numbered};
use uam_tests::service::{Service, uam, uam_as};

use super::Folder;

#[tokio::test]
async fn send_and_validate_name_the_same_faults() {
    let service = Service::start().await;
    let (api, folder) = (service.tenant("acme").await, Folder::new());
    let good = |id| event(id).to_string();
    let lines = [
        good("a"),
        good("cut")[..30].to_owned(),
        String::new(),
        good("no-zone").replace("678Z", "678"),
        good("day-or-month").replace("2026-01-02T", "01/02/2026 "),
        good("status").replace("SUCCESS", "\\u001b[2J"),
        good("tenant").replacen('{', r#"{"tenantId":"other","#, 1),
        "42".to_owned(),
        good("b"),
    ];
    let packed = gzip(ndjson(["c"]).as_bytes());
    folder
        .write("in/1.ndjson", lines.join("\n"))
        .write(
            "in/2.json",
            format!("{:#}", event("comma")).replace("\"TAG\"", "\"TAG\","),
        )
        .write(
            "in/3.gz",
            [&gzip(ndjson(["d"]).as_bytes()), &packed[..20]].concat(),
        )
        .write("in/4.csv", "QUERY_ID,QUERY_TEXT\n1,select 1\n")
        .write("in/5.json", b"{\"id\":\"Zo\xEB\"}")
        .write("in/6.json", b"PK\x03\x04")
        .write("in/7.json", "")
        .write("in/README.md", "# Events")
        .write("in/.hidden", "x");
    let expected = [
        "in/1.ndjson:2: error: not valid JSON",
        r#"in/1.ndjson:4: error: `eventTimestamp` is "2026-01-02T03:04:05.678", which has no offset"#,
        "in/1.ndjson:5: error: `eventTimestamp` must be an RFC 3339 time",
        r#"in/1.ndjson:6: error: `actionStatus` must be SUCCESS, FAILURE or UNAUTHORIZED, not "\u{1b}[2J""#,
        r#"in/1.ndjson:7: error: `tenantId` is "other""#,
        "in/1.ndjson:8: error: a record must be a JSON object",
        "in/2.json:1: error: not valid JSON: key must be a string on line 14",
        "in/3.gz:1: error: cannot read on from here",
        "in/4.csv: error: this is CSV; add --source",
        "in/5.json:1: error: byte 9 of the record is not UTF-8",
        "in/6.json: error: this is a zip archive",
        "in/7.json: note: holds no records",
        "in/README.md: note: skipped",
    ];
    let sent = folder.run(uam_as(&api, &["send", "in"])).await;
    let validated = folder
        .run(uam(&["validate", "--tenant", "acme", "in"]))
        .await;
    for (outcome, good) in [
        (sent, "3 accepted, 0 duplicates"),
        (validated, "3 valid (0 with warnings)"),
    ] {
        outcome.assert_messages(&expected);
        assert_eq!(
            outcome.totals,
            format!("{good}, 0 ignored, 8 rejected, 3 unreadable files")
        );
        assert!(!outcome.succeeded);
    }

    let missing = folder.run(uam_as(&api, &["send", "in", "absent"])).await;
    missing.assert_messages(&["uam: cannot read absent"]);
}

#[tokio::test]
async fn a_rejection_deep_in_a_file_has_its_own_line() {
    let service = Service::start().await;
    let (api, folder) = (service.tenant("acme").await, Folder::new());
    let good = |prefix, count| ndjson(numbered(prefix, 0..count));
    folder.write(
        "a",
        format!("{}{{\n{{}}\n{}", good("a", 2500), good("b", 600)),
    );
    let sent = folder.run(uam_as(&api, &["send", "--json", "a"])).await;
    sent.assert_messages(&[
        "a:2501: error: not valid JSON",
        "a:2502: error: `action` is missing",
    ]);
    let totals: serde_json::Value = serde_json::from_str(&sent.totals).unwrap();
    assert_eq!(
        (&totals["accepted"], &totals["rejected"]),
        (&json!(3100), &json!(2))
    );
}

#[tokio::test]
async fn a_difference_from_the_model_is_only_a_warning() {
    let (folder, mut odd) = (Folder::new(), event("a"));
    odd["auditPayload"]["tags"] = "PII".into();
    folder.write("a", format!("{}\n{odd}\n{odd}", event("b")));
    let warning = "warning: `auditPayload.tags` is a string, where the model has an array";

    let lenient = folder.run(uam(&["validate", "a"])).await;
    lenient.assert_messages(&[
        &format!("a:2: {warning}"),
        &format!("{warning} (2 times in all)"),
    ]);
    assert_eq!(
        lenient.totals,
        "3 valid (2 with warnings), 0 ignored, 0 rejected"
    );
    assert!(lenient.succeeded);
    assert!(
        !folder
            .run(uam(&["validate", "--strict", "a"]))
            .await
            .succeeded
    );
}

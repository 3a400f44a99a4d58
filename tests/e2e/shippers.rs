//! What log shippers and other plain HTTP senders send.

use std::io::Write;

use flate2::Compression;
use flate2::write::{DeflateEncoder, ZlibEncoder};
use reqwest::Method;
use serde_json::json;
use uam_model::catalog;
use uam_model::limits::MAX_REQUEST_RECORDS;
use uam_tests::api::{Answer, Api};
use uam_tests::events::{event, gzip, ndjson, numbered};
use uam_tests::service::Service;

type Pack = fn(&[u8]) -> Vec<u8>;

const PACKED: [(&str, Pack); 4] = [
    ("gzip", gzip),
    ("zstd", zstd),
    ("deflate", zlib),
    ("deflate", raw_deflate),
];

fn zstd(text: &[u8]) -> Vec<u8> {
    zstd::encode_all(text, 1).expect("room")
}

fn zlib(text: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text).expect("room");
    encoder.finish().expect("room")
}

fn raw_deflate(text: &[u8]) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text).expect("room");
    encoder.finish().expect("room")
}

async fn send(api: &Api, encoding: &str, body: Vec<u8>) -> Answer {
    let request = api.request(Method::POST, "/v1/events");
    api.answer(request.header("content-encoding", encoding).body(body))
        .await
}

#[tokio::test]
async fn every_encoding_is_taken_under_the_same_limits() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let too_long = vec![b'x'; 33 << 20];
    let too_many = "{}\n".repeat(MAX_REQUEST_RECORDS + 1);
    for (place, (encoding, pack)) in PACKED.into_iter().enumerate() {
        // These pack far better than the service first guesses.
        let body = pack(ndjson(numbered(&place.to_string(), 0..300)).as_bytes());
        let cut = body[..body.len() - 3].to_vec();
        let with_more = [&body[..], b"{}"].concat();
        for damaged in [cut, with_more] {
            let problem = send(&api, encoding, damaged).await.expect(400);
            assert_eq!(problem["code"], format!("invalid_{encoding}"));
        }
        let receipt = send(&api, &encoding.to_uppercase(), body).await.expect(200);
        assert_eq!(receipt["accepted"], 300, "{encoding}");
        for body in [&too_long, too_many.as_bytes()] {
            send(&api, encoding, pack(body)).await.expect(413);
        }
    }
}

#[tokio::test]
async fn zstd_may_have_many_frames_but_no_huge_window() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let frame = |id: &str, window_log: u8| {
        let text = ndjson([id]);
        let head = [0x28, 0xB5, 0x2F, 0xFD, 0, (window_log - 10) << 3];
        let last_raw_block = ((text.len() as u32) << 3 | 1).to_le_bytes();
        [&head, &last_raw_block[..3], text.as_bytes()].concat()
    };
    let skippable = b"\x50\x2A\x4D\x18\x01\0\0\0!".to_vec();
    let frames = [skippable, frame("a", 20), frame("b", 27)].concat();
    assert_eq!(send(&api, "zstd", frames).await.expect(200)["accepted"], 2);

    let huge = [frame("c", 20), frame("d", 31)].concat();
    let read_as_text = String::from_utf8_lossy(&frame("e", 20)).into_owned();
    for (body, cause) in [(huge, "memory"), (read_as_text.into(), "Content-Type")] {
        let problem = send(&api, "zstd", body).await.expect(400);
        let detail = problem["detail"].as_str().unwrap();
        assert!(detail.contains(cause), "{problem}");
    }
    api.get("/v1/events/c").await.expect(404);
}

#[tokio::test]
async fn only_an_admin_may_send_the_services_own_types() {
    let service = Service::start().await;
    let sender = service.key("acme", "ingest,read").await;
    let own = catalog::all().iter();
    let own = own.filter(|kind| kind.category == "Audit service");
    let mut names: Vec<_> = own.map(|kind| kind.name).collect();
    assert!(names.contains(&"ServiceKeyRevoked"));
    names.extend(["exportdeleted", " ExportDeleted "]);
    let mut lines = Vec::new();
    for name in names {
        let mut forged = [event("forged"), event("forged"), event("forged")];
        forged[0]["type"] = name.into();
        forged[1]["auditPayload"]["type"] = name.into();
        forged[2]["auditPayload"]["type"] = format!("{}AuditPayload", name.trim()).into();
        forged[2]["type"] = "TagCreated".into();
        lines.extend(forged.map(|event| event.to_string()));
    }
    let escaped = r#"{"typ\u0065":"\u0045xportDeleted","#;
    lines.push(event("forged").to_string().replacen('{', escaped, 1));
    let body = lines.join("\n") + "\n" + &ndjson(["good"]);

    let receipt = sender.send(body.clone()).await.expect(422);
    let rejected = receipt["rejected"].as_array().unwrap();
    assert_eq!(
        (rejected.len(), &receipt["accepted"]),
        (lines.len(), &json!(1))
    );
    assert!(rejected.iter().all(|it| it["code"] == "reserved_type"));
    // A native route names the type itself, whatever a record says.
    for route in [
        "/v1/ingest/snowflake",
        "/v1/ingest/databricks",
        "/v1/ingest/trino",
        "/api/v1/lineage",
    ] {
        assert_eq!(
            sender.post_bytes(route, body.clone()).await.json["accepted"],
            0
        );
    }
    sender.get("/v1/events/forged").await.expect(404);

    let admin = service.key("acme", "ingest,admin").await;
    admin.send(body).await.expect(200);
    sender.get("/v1/events/forged").await.expect(200);
}

#[tokio::test]
async fn a_time_past_the_last_one_is_told_the_range() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let at = |time: &str| {
        let mut event = event("late");
        event["eventTimestamp"] = time.into();
        event.to_string()
    };
    api.send(at("9999-12-30T22:00:00Z")).await.expect(200);
    for (time, cause) in [
        ("9999-12-31T23:59:59Z", "no later than 9999-12-30T22:00:00Z"),
        ("9999-12-30T20:00:00.5-05:00", "no later than"),
        ("9999-12-32T00:00:00Z", "RFC 3339"),
    ] {
        let answer = api.send(at(time)).await;
        assert!(answer.text.contains(cause), "{}", answer.text);
    }
}

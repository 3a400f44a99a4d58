//! Bad input gets a clear answer, and the good records beside it are kept.

use reqwest::Method;
use serde_json::{Value, json};
use uam_model::limits::{MAX_EVENT_BYTES, MAX_REQUEST_BYTES, MAX_REQUEST_RECORDS};
use uam_tests::events::{event, exported_ids, gzip, ndjson, noisy_event, numbered};
use uam_tests::service::Service;

fn changed(field: &str, value: Value) -> String {
    let mut event = event("bad");
    event[field] = value;
    event.to_string()
}

#[tokio::test]
async fn each_bad_line_costs_only_itself_and_is_kept() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let deep = format!("{{\"a\":{}{}}}", "[".repeat(64), "]".repeat(64));
    let large = noisy_event("bad", "acme", MAX_EVENT_BYTES + 1);
    let bad: [(Vec<u8>, &str, &str); 8] = [
        (br#"{"action":"CRE"#.into(), "invalid_json", "column 14"),
        (br#"{"actor":"#.into(), "invalid_json", "EOF"),
        (
            changed("actor", json!({"type": "T"})).into(),
            "missing_field",
            "actor.id",
        ),
        (
            changed("tenantId", json!("other")).into(),
            "wrong_tenant",
            "\"other\"",
        ),
        (br#"{"id":1,"id":2}"#.into(), "duplicate_key", "\"id\""),
        (deep.into(), "too_deep", "64"),
        (large.into(), "too_large", "2097153 bytes"),
        (b"{\"id\":\"caf\xE9\"}".into(), "invalid_encoding", "UTF-8"),
    ];
    let (good, mut body) = (numbered("good", 0..bad.len()), Vec::new());
    for ((line, ..), id) in bad.iter().zip(&good) {
        body.extend([line, &b"\n"[..], ndjson([id]).as_bytes()].concat());
    }

    let receipt = api.send(body).await.expect(422);
    assert_eq!(receipt["accepted"], bad.len());
    assert_eq!(receipt["rejected"].as_array().unwrap().len(), bad.len());
    for (place, (_, code, hint)) in bad.iter().enumerate() {
        let rejected = &receipt["rejected"][place];
        assert_eq!(rejected["code"], *code);
        assert_eq!(rejected["index"], 2 * place);
        assert_eq!(rejected["line"], 2 * place + 1);
        assert!(
            rejected["message"].as_str().unwrap().contains(hint),
            "{rejected}"
        );
    }
    let export = api.create_export(json!({"type": "archive"})).await;
    api.drain(&export).await;
    assert_eq!(exported_ids(&service.archive("acme", &export)), good);

    let first = api.get("/v1/rejections?limit=5").await.expect(200);
    let rest = format!("/v1/rejections?cursor={}", first["next"].as_str().unwrap());
    let rest = api.get(&rest).await.expect(200);
    let pages = [&first, &rest].map(|page| page["rejections"].as_array().unwrap().clone());
    let kept = pages.concat();
    assert_eq!((kept.len(), &rest["next"]), (bad.len(), &Value::Null));
    let at = |index: usize| kept.iter().find(|kept| kept["index"] == index).unwrap();
    assert_eq!(at(0)["record"], r#"{"action":"CRE"#);
    assert_eq!(at(12)["truncated"], true);
}

#[tokio::test]
async fn a_request_past_a_limit_is_refused_whole() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let one = ndjson(["good"]);
    let four_gibibytes = gzip(&vec![b'x'; 16 << 20]).repeat(256);
    let cut_short = gzip(one.as_bytes());
    let read_as_text = String::from_utf8_lossy(&cut_short).into_owned();
    for (body, status, code, hint) in [
        (read_as_text.into(), 400, "invalid_gzip", "Content-Type"),
        (four_gibibytes, 413, "too_large", "bytes unpacked"),
        (
            vec![b'x'; MAX_REQUEST_BYTES + 1],
            413,
            "too_large",
            "longer than",
        ),
        (
            one.repeat(MAX_REQUEST_RECORDS + 1).into(),
            413,
            "too_large",
            "10000 records",
        ),
        (
            cut_short[..cut_short.len() - 4].into(),
            400,
            "invalid_gzip",
            "nothing was stored",
        ),
    ] {
        let answer = api.send(body).await;
        assert_eq!(answer.headers["content-type"], "application/problem+json");
        let problem = answer.expect(status);
        assert_eq!(problem["code"], code);
        assert!(
            problem["detail"].as_str().unwrap().contains(hint),
            "{problem}"
        );
    }
    let brotli = api
        .request(Method::POST, "/v1/events")
        .header("content-encoding", "br");
    assert_eq!(
        api.answer(brotli).await.expect(400)["code"],
        "unsupported_encoding"
    );

    let kept = api.get("/v1/rejections").await.expect(200);
    assert_eq!(kept["rejections"].as_array().unwrap().len(), 6);
    let receipt = api.send(one.repeat(MAX_REQUEST_RECORDS)).await.expect(200);
    assert_eq!(
        (&receipt["accepted"], &receipt["duplicates"]),
        (&json!(1), &json!(9999))
    );
}

#[tokio::test]
async fn unknown_routes_and_bad_settings_are_problem_documents() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    assert_eq!(
        api.get("/v1/nothing").await.expect(404)["code"],
        "not_found"
    );
    assert_eq!(
        api.delete("/v1/exports").await.expect(405)["code"],
        "method_not_allowed"
    );
    assert_eq!(
        api.post_bytes("/v1/exports", "{").await.expect(400)["code"],
        "invalid_json"
    );
    api.get(&format!("/v1/exports/{}", "f".repeat(3000)))
        .await
        .expect(404);
    api.get("/v1/rejections?limit=0").await.expect(400);
    let archive = json!({"type": "archive"});
    for (body, hint) in [
        (json!({"destination": archive}), "interval"),
        (
            json!({"interval": "DAILY", "destination": archive}),
            "EVERY_24_HOURS",
        ),
        (
            json!({"interval": "EVERY_HOUR", "destination": archive, "fromat": 1}),
            "fromat",
        ),
        (
            json!({"interval": "EVERY_HOUR", "destination": {"type": "archive", "path": "../x"}}),
            "path",
        ),
    ] {
        let problem = api.post("/v1/exports", &body).await.expect(422);
        assert!(
            problem["detail"].as_str().unwrap().contains(hint),
            "{problem}"
        );
    }
}

#[tokio::test]
async fn the_longest_answer_fits_in_a_lambda_response() {
    let service = Service::start().await;
    let line = changed("actionStatus", "\"\u{10FFFF}".repeat(50).into()) + "\n";
    let answer = service
        .tenant("acme")
        .await
        .send(line.repeat(MAX_REQUEST_RECORDS))
        .await;
    assert_eq!(answer.json["rejected"][9999]["code"], "invalid_field");
    assert!(Value::from(answer.text).to_string().len() < 6_000_000);
}

//! The routes' contract: keys, errors and the size of answers.

use axum::http::StatusCode;
use serde_json::{Value, json};
use uam_store::Scope;

use crate::world::{OTHER_TENANT, TENANT, World, event};

#[tokio::test]
async fn an_acknowledged_event_is_found_at_once_byte_for_byte_and_only_by_its_tenant() {
    let world = World::new().await;
    let payload = r#"{"m":{"$serde_json::private::RawValue":1e999},"z":1.10,"a":"\u00e9\/ secret","n":12345678901234567890123}"#;
    let sent = event("a/b c", Value::Null)
        .to_string()
        .replace("null", payload);
    let stored = world.send(TENANT, &[sent]).await.remove(0);
    assert!(stored.contains(payload));
    for _ in 0..2 {
        for uri in [
            "/v1/events?q=secret",
            "/v1/events?id=a%2Fb+c",
            "/v1/events/a%2Fb%20c",
        ] {
            let (_, body) = world.call(TENANT, "GET", uri).await;
            assert!(body.contains(&format!("\"events\":[{stored}]")), "{body}");
        }
        let other = world.get(OTHER_TENANT, "/v1/events?facet=actor").await;
        let nothing = json!({
            "total": 0, "events": [], "facets": {"actor": []}, "distinct": {"actor": 0},
            "next": null, "partial": false, "notes": [],
        });
        assert_eq!(other, nothing);
        let (status, _) = world
            .call(OTHER_TENANT, "GET", "/v1/events/a%2Fb%20c")
            .await;
        assert_eq!(status, StatusCode::NOT_FOUND);
        world.index(TENANT).await;
        world.index(OTHER_TENANT).await;
    }
}

#[tokio::test]
async fn each_route_needs_its_scope() {
    let world = World::new().await;
    let reader = world.create_key(TENANT, &[Scope::Read]).await;
    let all_but_reader = world
        .create_key(TENANT, &[Scope::Ingest, Scope::Admin])
        .await;
    for (method, uri, key) in [
        ("GET", "/v1/events", &all_but_reader),
        ("GET", "/v1/events/a", &all_but_reader),
        ("GET", "/v1/reports/access", &all_but_reader),
        ("POST", "/api/audit/rest/v1/search", &all_but_reader),
        ("GET", "/v1/index", &reader),
        ("POST", "/v1/index/rebuild", &reader),
    ] {
        assert_eq!(
            world.call_with_key(key, method, uri).await.0,
            StatusCode::FORBIDDEN
        );
        assert_eq!(
            world.call_with_key("x", method, uri).await.0,
            StatusCode::UNAUTHORIZED
        );
    }
}

#[tokio::test]
async fn a_bad_request_names_the_parameter_and_the_cause() {
    let world = World::new().await;
    for (parameters, start) in [
        ("q=a+(b", "`q`: no `)` for the `(` at character 3"),
        ("q=a&q=b", "`q` can be given only once"),
        ("limit=1001", "`limit` must be a number from 0 to 1000"),
        ("facetSize=0", "`facetSize` must be a number from 1 to 1000"),
        ("facet=user", "`facet` must be one of eventType, "),
        ("user=ada", "`user` is not a parameter"),
        ("cursor=AQ", "`cursor` must be the `next`"),
        (
            "from=2026-01-02T03:04:05",
            "`from` must be a date, or a time",
        ),
        ("from=2026-01-02&to=2026-01-01", "`from` is later than `to`"),
        ("timeZone=Berlin", "`timeZone` must be an IANA name"),
        ("interval=1y", "`interval` must be `auto`"),
        (
            "interval=1m&from=2026-01-01&to=2026-01-02",
            "`interval` gives 1440 buckets",
        ),
    ] {
        let (status, body) = world
            .call(TENANT, "GET", &format!("/v1/events?{parameters}"))
            .await;
        let problem: Value = serde_json::from_str(&body).unwrap();
        assert_eq!(status, StatusCode::BAD_REQUEST, "{parameters}");
        assert!(
            problem["detail"].as_str().unwrap().starts_with(start),
            "{body}"
        );
        let code = if start.starts_with("`q`:") {
            "invalid_query"
        } else {
            "invalid_parameter"
        };
        assert_eq!(problem["code"], code);
    }
}

#[tokio::test]
async fn answers_with_the_largest_events_fit_lambdas_limit() {
    let world = World::new().await;
    // Each quote is two bytes when stored, and four inside Lambda's envelope.
    let large = |number| event("same", json!({"n": number, "text": "\"".repeat(1_048_000)}));
    world.send(TENANT, &[large(1), large(2), large(3)]).await;
    let fitting = async |uri: &str| {
        let (_, body) = world.call(TENANT, "GET", uri).await;
        assert!(json!({"body": body}).to_string().len() < 6_000_000);
        serde_json::from_str::<Value>(&body).unwrap()
    };
    let (mut numbers, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(from) = cursor {
        let answer = fitting(&format!("/v1/events?cursor={from}")).await;
        let events = answer["events"].as_array().unwrap().iter();
        numbers.extend(events.map(|event| event["auditPayload"]["n"].as_u64().unwrap()));
        cursor = answer["next"].as_str().map(str::to_owned);
    }
    numbers.sort_unstable();
    assert_eq!(numbers, [1, 2, 3]);
    assert_eq!(fitting("/v1/events/same").await["partial"], true);
}

#[tokio::test]
async fn counts_that_would_not_fit_an_answer_are_refused() {
    let world = World::new().await;
    let name = |number| json!({"name": format!("{number}{}", "\"".repeat(1000))});
    let objects: Vec<Value> = (0..500).map(name).collect();
    world
        .send(TENANT, &[event("a", json!({"objectsAccessed": objects}))])
        .await;
    let (status, body) = world
        .call(TENANT, "GET", "/v1/events?facet=object&facetSize=500")
        .await;
    assert_eq!(status, StatusCode::BAD_REQUEST);
    assert!(body.contains("lower `facetSize`"));
    assert_eq!(
        world.get(TENANT, "/v1/events?facet=object").await["distinct"]["object"],
        500
    );
}

#[tokio::test]
async fn events_of_any_age_are_ordered_and_counted_by_their_instant() {
    let world = World::new().await;
    let times = [
        "9999-12-30T00:00:00Z",
        "2026-01-01T23:00:00.000002-02:00",
        "2026-01-02T01:00:00.000001Z",
        "0000-01-01T00:00:00Z",
    ];
    for time in times {
        let mut event = event("same", json!({}));
        event["eventTimestamp"] = time.into();
        world.send(TENANT, &[event]).await;
        world.index(TENANT).await;
    }
    let shown = async |uri: &str| {
        let answer = world.get(TENANT, uri).await;
        let events = answer["events"].as_array().unwrap().iter();
        Vec::from_iter(events.map(|event| event["eventTimestamp"].clone()))
    };
    assert_eq!(shown("/v1/events").await, times);
    assert_eq!(shown("/v1/events/same").await, times);
    let uri = "/v1/events?from=2026-01-02T01:00:00.000001Z&to=2026-01-02T01:00:00.000002Z";
    assert_eq!(shown(uri).await, times[2..3]);

    let answer = world.get(TENANT, "/v1/events?interval=auto").await;
    let buckets = answer["histogram"]["buckets"].as_array().unwrap().iter();
    let counts = buckets.filter_map(|bucket| bucket["count"].as_u64());
    assert_eq!(Vec::from_iter(counts.filter(|count| *count > 0)), [1, 2, 1]);
}

#[tokio::test]
async fn a_missing_bound_comes_from_the_matches_and_dates_are_local() {
    let world = World::new().await;
    let events = [
        ("0001-01-01T00:00:00Z", "odd"),
        ("2026-10-25T23:30:00+01:00", "usual"),
        ("2026-10-26T00:30:00+01:00", "usual"),
    ];
    for (time, note) in events {
        let mut event = event("a", json!({"note": note}));
        event["eventTimestamp"] = time.into();
        world.send(TENANT, &[event]).await;
    }
    let answer = world
        .get(
            TENANT,
            "/v1/events?q=usual&interval=1d&timeZone=Europe/Berlin",
        )
        .await;
    let days = json!([{"start": "2026-10-24T22:00:00Z", "count": 1}, {"start": "2026-10-25T23:00:00Z", "count": 1}]);
    assert_eq!(answer["histogram"]["buckets"], days);
    for (parameters, total) in [
        ("from=2026-10-26", 1),
        ("q=eventTimestamp:[2026-10-25+TO+2026-10-25]", 1),
        ("to=9999-12-31", 3),
    ] {
        let answer = world
            .get(
                TENANT,
                &format!("/v1/events?{parameters}&timeZone=Europe/Berlin"),
            )
            .await;
        assert_eq!(answer["total"], total, "{parameters}");
    }
}

#[tokio::test]
async fn an_empty_parameter_is_ignored_but_an_empty_filter_matches_nothing() {
    let world = World::new().await;
    world.send(TENANT, &[event("a", json!({}))]).await;
    let uri = "/v1/events?q=&from=&to=&limit=&cursor=&facet=";
    assert_eq!(world.get(TENANT, uri).await["total"], 1);
    assert_eq!(world.get(TENANT, "/v1/events?actor=").await["total"], 0);
}

#[tokio::test]
async fn the_id_filter_takes_whole_ids_only() {
    let world = World::new().await;
    world
        .send(
            TENANT,
            &["a?b", "A?b", "a?b/c", "#"].map(|id| event(id, json!({}))),
        )
        .await;
    assert_eq!(world.get(TENANT, "/v1/events?id=a%3Fb").await["total"], 1);
    assert_eq!(
        world.get(TENANT, "/v1/events?id=a%3Fb&id=%23").await["total"],
        2
    );
}

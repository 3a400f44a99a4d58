//! What a keyword matches.

use serde_json::{Value, json};

use crate::world::{TENANT, World, event};

/// Checks the number of matches for each query, in the tail and again in the index.
async fn check(events: &[impl ToString], expected: &[(&str, u64)]) {
    let world = World::new().await;
    world.send(TENANT, events).await;
    for _ in 0..2 {
        for (query, total) in expected {
            assert_eq!(world.total(query).await, *total, "{query:.80}");
        }
        world.index(TENANT).await;
    }
}

#[tokio::test]
async fn parts_of_names_match_in_any_case_and_script() {
    let payload = json!({
        "table": "HR.Public.BASE_PAY", "street": "Hauptstraße", "note": "社員の給与明細を見る",
        "thai": "เงินเดือนพนักงาน", "role": "arn:aws:iam::123:role/Etl", "path": "s3://logs/a",
        "list": ["left", "right"], "odd key": "lonely", "empty": "", "nothing": null,
    });
    let expected = [
        ("public.base_pay", 1),
        ("hr.base", 0),
        ("Example.COM", 1),
        ("ada@example.org", 0),
        ("HAUPTSTRASSE", 1),
        ("給与", 1),
        ("給明", 0),
        ("พนักงาน", 1),
        ("arn:aws:iam::123:role/etl", 1),
        ("role:arn:aws", 1),
        ("s3://logs", 1),
        ("left right", 1),
        ("\"left right\"", 0),
        ("oddkey:lonely", 1),
        ("table", 0),
        ("empty:*", 1),
        ("nothing:*", 0),
        ("pub", 0),
        ("hr.pub*", 1),
    ];
    check(&[event("a", payload)], &expected).await;
}

#[tokio::test]
async fn values_match_however_long_or_deep() {
    let word = "0123456789abcdef".repeat(100);
    let key = "k".repeat(300);
    let deep = (0..60).fold(json!({"last": "buried"}), |inner, _| json!({&key: inner}));
    let long = format!(
        "{} needle {word} {}",
        "hay ".repeat(20_000),
        "x".repeat(100_000)
    );
    let events = [event("a", json!({"long": long})), event("b", deep)];
    let expected = [
        ("\"hay needle\"", 1),
        (word.as_str(), 1),
        (&word[..64], 0),
        (&word[..1599], 0),
        (&format!("{}*", &word[..64]), 1),
        (&format!("{}*", &word[..1000]), 1),
        ("xxx*", 1),
        ("buried", 1),
        ("last:buried", 1),
    ];
    check(&events, &expected).await;
}

#[tokio::test]
async fn every_item_of_a_long_list_under_long_keys_is_found() {
    let payload = json!({"k".repeat(200): {"items": Vec::from_iter(100_000..105_000)}});
    let expected = [("items:100000 items:104999", 1), ("105000", 0)];
    check(&[event("a", payload)], &expected).await;
}

#[tokio::test]
async fn numbers_match_by_every_digit() {
    let payload = r#"{"rows":12345678901234567890123,"huge":1e999,"ratio":1.50,"flag":true}"#;
    let event = event("a", Value::Null).to_string().replace("null", payload);
    let expected = [
        ("rows:12345678901234567890123", 1),
        ("rows:12345678901234567890124", 0),
        ("1e999 ratio:1.50 flag:true", 1),
    ];
    check(&[event], &expected).await;
}

#[tokio::test]
async fn words_behind_escapes_match_and_paths_stay_whole() {
    let payload = json!({
        "log": "\u{1b}[1;31mRefused\u{1b}[0m twice", "file": r"D:\reports\temp",
        "body": json!({"sql": "drop\ntable\twages", "by": "René"}).to_string().replace('é', r"\u00e9"),
    });
    let expected = [
        ("\"refused twice\"", 1),
        ("“drop table” wages RENÉ", 1),
        ("reports temp", 1),
        ("emp", 0),
    ];
    check(&[event("a", payload)], &expected).await;
}

#[tokio::test]
async fn a_column_belongs_to_its_own_table() {
    let table = |name, column| json!({"name": name, "columns": [{"name": column}]});
    let join = json!({"objectsAccessed": [table("hr.pay", "id"), table("shop.offers", "salary")]});
    let direct = json!({"objectsAccessed": [table("hr.pay", "salary")]});
    let expected = [
        ("object:hr.pay column:salary", 2),
        ("objectColumn:hr.pay.salary", 1),
    ];
    check(&[event("a", join), event("b", direct)], &expected).await;
}

#[tokio::test]
async fn keys_that_serde_json_reserves_are_keys_like_any_other() {
    let payload = r#"{"a":{"$serde_json::private::RawValue":"raw"},
        "b":[{"\u0024serde_json::private::Number":"number"}]}"#;
    let event = event("a", Value::Null).to_string().replace("null", payload);
    check(&[event], &[("a:raw b:number", 1)]).await;
}

#[tokio::test]
async fn a_legacy_name_stands_for_its_event_types() {
    let types = ["ApiKeyCreated", "ApiKeyDeleted", "TagCreated"];
    let events = types.map(|name| event(name, json!({"type": format!("{name}AuditPayload")})));
    check(
        &events,
        &[("eventType:apiKey", 2), ("category:keys", 2), ("keys", 0)],
    )
    .await;
    let world = World::new().await;
    world.send(TENANT, &events).await;
    assert_eq!(
        world.get(TENANT, "/v1/events?eventType=apiKey").await["total"],
        2
    );
}

#[tokio::test]
async fn facets_take_what_they_can_from_odd_shapes() {
    let long = "é".repeat(40_000);
    let mut odd = event(
        "a",
        json!({"objectsAccessed": [7, {"name": long, "columns": {}}]}),
    );
    odd["targets"] =
        json!([null, {"id": 12}, {"name": "", "id": "x"}, {"type": "TAG", "name": "T"}]);
    odd["relatedResources"] = json!("none");
    let world = World::new().await;
    world.send(TENANT, &[odd]).await;
    let uri = format!(
        "/v1/events?facet=target,object,column,tag&object={}",
        "%C3%A9".repeat(600)
    );
    let one = |value: &str| json!({"value": value, "count": 1});
    let expected = json!({
        "target": [one("12"), one("T"), one("x")], "object": [one(&long[..1024])],
        "column": [], "tag": [one("T")],
    });
    assert_eq!(world.get(TENANT, &uri).await["facets"], expected);
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn each_corpus_event_has_a_type_and_a_category_and_is_found_by_its_id() {
    let folder = std::env::var("UAM_CORPUS").unwrap();
    let text = std::fs::read_to_string(format!("{folder}/uam-examples.ndjson")).unwrap();
    let parse = |line| serde_json::from_str(line).unwrap();
    let mut events: Vec<Value> = text.lines().map(parse).collect();
    events
        .iter_mut()
        .for_each(|event| event["tenantId"] = TENANT.into());
    let world = World::new().await;
    world.send(TENANT, &events).await;
    world.index(TENANT).await;
    assert_eq!(
        world.total("eventType:* category:*").await,
        events.len() as u64
    );
    for event in &events {
        let query = format!("id:{}", event["id"]);
        let answer = world
            .get(TENANT, &crate::world::search_uri(&[("q", query)]))
            .await;
        assert!(answer["events"].as_array().unwrap().contains(event));
    }
}

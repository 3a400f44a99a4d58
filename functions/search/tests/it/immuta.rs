//! The edges of Immuta's search route. The property test checks its answers.

use serde_json::json;

use crate::world::{TENANT, World, event};

#[tokio::test]
async fn what_is_outside_the_subset_is_refused_by_name() {
    let world = World::new().await;
    let filter = |clause| json!({"query": {"bool": {"filter": [clause]}}});
    let terms = json!({"terms": {"field": "action.keyword"}});
    let nested = |inner| json!({"terms": {"field": "action.keyword"}, "aggs": {"sub": inner}});
    for (search, named) in [
        (json!({"from": 10}), "`from`"),
        (json!({"size": 1001}), "`size`"),
        (
            json!({"query": {"query_string": {"query": "a"}}}),
            "`query_string`",
        ),
        (json!({"query": {"bool": {"should": []}}}), "`should`"),
        (
            json!({"sort": [{"eventTimestamp": {"order": "asc"}}]}),
            "`asc`",
        ),
        (filter(json!({"wildcard": {"action": "Q*"}})), "`wildcard`"),
        (filter(json!({"match": {"actor.id": "a"}})), "`actor.id`"),
        (
            filter(json!({"match": {"actor.name": "a", "action": "b"}})),
            "\"action\"",
        ),
        (
            filter(json!({"range": {"eventTimestamp": {"gte": "now-1d"}}})),
            "gte",
        ),
        (
            filter(json!({"range": {"eventTimestamp": {"format": "epoch_millis"}}})),
            "`format`",
        ),
        (
            json!({"aggs": {"primary": {"terms": {"field": "action"}}}}),
            "`action`",
        ),
        (
            json!({"aggs": {"primary": {"cardinality": {}}}}),
            "`cardinality`",
        ),
        (
            json!({"aggs": {"primary": nested(nested(terms))}}),
            "two deep",
        ),
    ] {
        let (status, problem) = world.immuta(&search).await;
        assert_eq!(status, 400, "{search}");
        assert!(
            problem["detail"].as_str().unwrap().contains(named),
            "{problem}"
        );
    }
}

#[tokio::test]
async fn ninety_days_come_by_the_hour_and_lte_takes_in_its_second() {
    let world = World::new().await;
    for time in [
        "2026-01-01T00:10:00Z",
        "2026-03-31T23:59:59.5Z",
        "2026-04-01T00:00:00Z",
    ] {
        let mut event = event("a", json!({}));
        event["eventTimestamp"] = time.into();
        world.send(TENANT, &[event]).await;
    }
    let range =
        json!({"eventTimestamp": {"gte": "1970-01-01T00:00:00Z", "lte": "2026-03-31T23:59:59Z"}});
    let hours = json!({"date_histogram": {"field": "eventTimestamp", "calendar_interval": "hour"}});
    let search = json!({"size": 0, "query": {"bool": {"filter": [{"range": range}]}}, "aggs": {"primary": hours}});
    let (_, answer) = world.immuta(&search).await;
    assert_eq!(
        answer["hits"],
        json!({"total": {"value": 2, "relation": "eq"}, "max_score": null, "hits": []})
    );
    let buckets = answer["aggregations"]["primary"]["buckets"]
        .as_array()
        .unwrap();
    assert_eq!(
        (buckets.len(), &buckets[0]["key_as_string"]),
        (2160, &json!("2026-01-01T00:00:00.000Z"))
    );
}

//! The peak memory of `uam serve` on heavy input, with its indexer, an export and searches running.
//!
//! `memory` runs every input at its own size and at ten times that. `memory=2` runs them at one
//! scale, and `memory=2:wideRows` runs one of them.

use std::time::{Duration, Instant};

use futures::future::join_all;
use reqwest::Method;
use serde_json::{Map, Value, json};
use tokio::time::sleep;
use uam_tests::api::Api;
use uam_tests::events::{event, gzip};

use crate::load::{TENANT, gzipped_lines};
use crate::served::{Index, Served};
use crate::{peak_megabytes, rounded};

const LIMIT_MEGABYTES: f64 = 512.0;
const SNOWFLAKE: &str = "/v1/ingest/snowflake";

/// Requests that are all sent at once.
struct Input {
    name: &'static str,
    route: &'static str,
    requests: usize,
    events_a_request: usize,
    body: fn(usize, usize) -> Vec<u8>,
}

const INPUTS: [Input; 4] = [
    Input {
        name: "starQueries",
        route: SNOWFLAKE,
        requests: 1,
        events_a_request: 6000,
        body: star_queries,
    },
    Input {
        name: "packedBodies",
        route: "/v1/events",
        requests: 40,
        events_a_request: 100,
        body: packed_body,
    },
    Input {
        name: "wideRows",
        route: SNOWFLAKE,
        requests: 1,
        events_a_request: 1,
        body: wide_row,
    },
    Input {
        name: "longArrays",
        route: "/v1/events",
        requests: 1,
        events_a_request: 1,
        body: long_array,
    },
];

pub async fn measure(choice: Option<&str>) -> Value {
    let (scale, only) = choice.map_or((None, ""), |choice| {
        let (scale, only) = choice.split_once(':').unwrap_or((choice, ""));
        (Some(scale.parse().expect("a number as the scale")), only)
    });
    let mut figures = Map::new();
    for scale in scale.map_or(vec![1.0, 10.0], |scale| vec![scale]) {
        for input in INPUTS
            .iter()
            .filter(|it| only.is_empty() || it.name == only)
        {
            let name = format!("{} x{scale}", input.name);
            let figure = run(input, (input.requests as f64 * scale).ceil() as usize).await;
            eprintln!("{name}: {figure}");
            figures.insert(name, figure);
        }
    }
    assert!(!figures.is_empty(), "no input is named {only}");
    for (name, figure) in &figures {
        let peak = figure["peakMegabytes"].as_f64();
        assert!(peak < Some(LIMIT_MEGABYTES), "{name} took too much");
    }
    figures.into()
}

async fn run(input: &Input, requests: usize) -> Value {
    let served = Served::allowing(Index::Running, &[]).await;
    let api = &served.api;
    api.post("/v1/registry/bulk", &wide_tables())
        .await
        .expect(200);
    let export = api.create_export(json!({"type": "archive"})).await;
    let bodies = (0..requests).map(|number| (input.body)(number, input.events_a_request));
    let bodies: Vec<_> = bodies.collect();
    let events = requests * input.events_a_request + search_total(api).await.expect("a count");

    let start = Instant::now();
    let send_all = async {
        let resends = join_all(bodies.into_iter().map(|body| send(api, input, body))).await;
        let seconds = start.elapsed().as_secs_f64();
        while api.export(&export).await["pendingEvents"] != 0
            || api.get("/v1/index").await.expect(200)["indexedEvents"] != events
        {
            sleep(Duration::from_millis(500)).await;
        }
        (resends.iter().sum::<usize>(), seconds)
    };
    let keep_busy = async {
        loop {
            served.wake_the_index().await;
            api.post(&format!("/v1/exports/{export}/run"), &json!({}))
                .await;
            search_total(api).await;
            sleep(Duration::from_secs(2)).await;
        }
    };
    let (resends, seconds_to_store) = tokio::select! {
        sent = send_all => sent,
        never = keep_busy => never,
    };
    let seconds = start.elapsed().as_secs_f64();
    assert_eq!(search_total(api).await, Some(events));
    let exported = served.service.archive(TENANT, &export).join("data");
    assert_eq!(gzipped_lines(&exported, |_| true), events);
    json!({
        "peakMegabytes": peak_megabytes(served.service.process_id()),
        "requests": requests,
        "resends": resends,
        "secondsToStore": rounded(seconds_to_store),
        "secondsToIndexAndExport": rounded(seconds),
    })
}

/// Nothing if the answer is not whole.
async fn search_total(api: &Api) -> Option<usize> {
    let answer = api.get("/v1/events?limit=0").await.json;
    let total = answer["total"]
        .as_u64()
        .filter(|_| answer["partial"] == false);
    total.map(|total| total as usize)
}

/// Sends until the body is stored, and gives the number of 503s on the way.
async fn send(api: &Api, input: &Input, body: Vec<u8>) -> usize {
    // A client of its own, so that no connection lies idle until the service closes it.
    let (api, mut resends) = (Api::new(&api.url, &api.key), 0);
    loop {
        let request = api.request(Method::POST, input.route).body(body.clone());
        let answer = api.answer(request).await;
        if answer.status != 503 {
            let receipt = answer.expect(200);
            let count = |name: &str| receipt[name].as_u64().expect("a count") as usize;
            assert_eq!(
                count("accepted") + count("duplicates"),
                input.events_a_request
            );
            return resends;
        }
        resends += 1;
        sleep(Duration::from_secs(1)).await;
    }
}

fn wide_tables() -> Value {
    let column = |number| json!({"name": format!("column_{number}"), "tags": ["PII"], "sensitivity": "SENSITIVE"});
    let columns: Vec<_> = (0..200).map(column).collect();
    let table = |name| json!({"technology": "SNOWFLAKE", "object": name, "columns": columns});
    json!({"datasources": (["d.s.a", "d.s.b", "d.s.c"].map(table))})
}

fn row(id: String, text: &str) -> Value {
    json!({
        "QUERY_ID": id, "QUERY_TEXT": text, "USER_NAME": "ADA", "EXECUTION_STATUS": "SUCCESS",
        "START_TIME": "2026-01-02T03:04:05Z",
    })
}

/// Short rows, each of which becomes an event with 600 tagged columns.
fn star_queries(request: usize, count: usize) -> Vec<u8> {
    let text = "select * from d.s.a, d.s.b, d.s.c";
    let line = |number| format!("{}\n", row(format!("{request}-{number}"), text));
    (0..count).map(line).collect::<String>().into()
}

/// Gzip that unpacks to 33 MB.
fn packed_body(request: usize, count: usize) -> Vec<u8> {
    let padding = format!("{} ", "x".repeat(59)).repeat(33_000_000 / count / 60);
    let padding = gzip(format!(",\"padding\":\"{padding}\"}}\n").as_bytes());
    let line = |number| {
        let event = event(&format!("{request}-{number}")).to_string();
        [gzip(&event.as_bytes()[..event.len() - 1]), padding.clone()].concat()
    };
    (0..count).flat_map(line).collect()
}

/// One row that names 125,000 columns.
fn wide_row(request: usize, _: usize) -> Vec<u8> {
    let column = |number| json!({"columnName": format!("C{number:06}")});
    let columns: Vec<_> = (0..125_000).map(column).collect();
    let mut row = row(request.to_string(), "select 1");
    row["DIRECT_OBJECTS_ACCESSED"] = json!([{"objectName": "D.S.T", "columns": columns}]);
    row.to_string().into()
}

/// One event with a million items under long keys.
fn long_array(request: usize, _: usize) -> Vec<u8> {
    let mut event = event(&request.to_string());
    let items: Value = (0..1_000_000).map(|number| number % 10).collect();
    event["auditPayload"]["k".repeat(100)]["l".repeat(100)] = items;
    event.to_string().into()
}

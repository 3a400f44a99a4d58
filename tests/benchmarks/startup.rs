//! The ingest function's cold start, beside that of an empty function.

use serde_json::{Value, json};
use uam_store::{Author, Scope};
use uam_tests::{binary, emulators, events};
use uam_workload::Workload;

use crate::lambda::{Invocation, invoke};
use crate::load::TENANT;
use crate::{median, rounded};

const RUNS: usize = 41;

pub async fn measure() -> Value {
    let table = emulators::new_table().await;
    let bucket = emulators::Bucket::new().await.name;
    let store = uam_runtime::dynamo_store(&emulators::aws().await, &table).expect("a store");
    store.ensure_tenant(TENANT).await.expect("a tenant");
    let author = Author::operator(TENANT);
    let key = store.create_key(&author, None, vec![Scope::Ingest]).await;
    let (key, mut workload) = (key.expect("a key").1, Workload::new(1));

    let (mut ingest, mut empty) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let request = gateway_request(&key, &workload.next_event(store.now()));
        let invocation = invoke(
            "uam-ingest",
            &[("UAM_TABLE", &table), ("UAM_BUCKET", &bucket)],
            &request,
        )
        .await;
        assert_eq!(
            invocation.answer["statusCode"], 200,
            "{}",
            invocation.answer
        );
        ingest.push(invocation);
        empty.push(invoke("examples/empty_function", &[], &request).await);
    }
    let program = std::fs::read(binary("uam-ingest")).expect("the binary");
    json!({
        "ingest": summary(&ingest),
        "empty": summary(&empty),
        "ingestDeflatedMegabytes": rounded(events::gzip(&program).len() as f64 / 1e6),
    })
}

fn summary(runs: &[Invocation]) -> Value {
    json!({
        "millisecondsUntilItAsks": median(runs.iter().map(|run| run.until_it_asks.as_secs_f64() * 1e3)),
        "millisecondsUntilItAnswers": median(runs.iter().map(|run| run.until_it_answers.as_secs_f64() * 1e3)),
        "peakMegabytes": median(runs.iter().map(|run| run.peak_megabytes)),
    })
}

fn gateway_request(key: &str, body: &str) -> Value {
    json!({
        "version": "2.0", "routeKey": "POST /v1/events", "rawPath": "/v1/events", "rawQueryString": "",
        "headers": {"host": "localhost", "authorization": format!("Bearer {key}")},
        "requestContext": {"stage": "$default", "timeEpoch": 0, "http": {"method": "POST", "path": "/v1/events"}},
        "body": body, "isBase64Encoded": false,
    })
}

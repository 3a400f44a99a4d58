//! The events that every benchmark sends, and how they are sent.

use bytes::Bytes;
use futures::{StreamExt, stream};
use jiff::Timestamp;
use reqwest::Method;
use uam_model::Event;
use uam_tests::api::Api;
use uam_workload::Workload;

pub const TENANT: &str = "bench";

const EVENTS_A_REQUEST: usize = 1000;
const CONNECTIONS: usize = 4;

/// NDJSON bodies that hold `count` new events in all.
pub fn bodies(workload: &mut Workload, count: usize) -> Vec<Bytes> {
    let mut body = || {
        let lines = (0..EVENTS_A_REQUEST).map(|_| workload.next_event(Timestamp::now()));
        // No newline at the end: the peer would take it for an empty record.
        Bytes::from(Vec::from_iter(lines).join("\n"))
    };
    (0..count / EVENTS_A_REQUEST).map(|_| body()).collect()
}

pub fn events(workload: &mut Workload, count: usize) -> Vec<Event> {
    let now = Timestamp::now();
    let mut event = || Event::parse(&workload.next_event(now), TENANT, now);
    (0..count)
        .map(|_| event().expect("a valid event"))
        .collect()
}

pub async fn post_all(api: &Api, bodies: &[Bytes]) {
    let post = async |body: &Bytes| {
        let request = api.request(Method::POST, "/v1/events").body(body.clone());
        let answer = api.answer(request).await;
        assert_eq!(answer.status, 200, "{}", answer.text);
    };
    let requests = stream::iter(bodies);
    requests.for_each_concurrent(CONNECTIONS, post).await;
}

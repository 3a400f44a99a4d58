//! The events that every benchmark sends, and how they are sent.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use futures::{StreamExt, stream};
use jiff::Timestamp;
use reqwest::Method;
use uam_model::Event;
use uam_tests::api::Api;
use uam_tests::events::files;
use uam_workload::Workload;

pub const TENANT: &str = "bench";

const EVENTS_A_REQUEST: usize = 1000;
const CONNECTIONS: usize = 4;

/// NDJSON bodies that hold `count` new events in all.
pub fn bodies(workload: &mut Workload, count: usize) -> Vec<Bytes> {
    bodies_of(|| workload.next_event(Timestamp::now()), count)
}

pub fn bodies_of(mut record: impl FnMut() -> String, count: usize) -> Vec<Bytes> {
    let mut body = || {
        let lines = (0..EVENTS_A_REQUEST).map(|_| record());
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
    post_all_to(api, "/v1/events", bodies).await;
}

pub async fn post_all_to(api: &Api, route: &str, bodies: &[Bytes]) {
    let post = async |body: &Bytes| {
        let request = api.request(Method::POST, route).body(body.clone());
        let answer = api.answer(request).await;
        assert_eq!(answer.status, 200, "{}", answer.text);
    };
    let requests = stream::iter(bodies);
    requests.for_each_concurrent(CONNECTIONS, post).await;
}

/// How many lines of the gzip files under a folder are of the kind that `counts`.
pub fn gzipped_lines(folder: &Path, counts: fn(&str) -> bool) -> usize {
    let open = |path| BufReader::new(MultiGzDecoder::new(File::open(path).expect("a file")));
    let lines = files(folder)
        .into_iter()
        .flat_map(|path| open(path).lines());
    lines
        .filter(|line| counts(line.as_ref().expect("gzip")))
        .count()
}

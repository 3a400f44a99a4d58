//! The answers of the search routes, within the size that Lambda lets a function return.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde::{Serialize, Serializer};
use uam_http::Problem;
use uam_model::json::Field;
use uam_store::log::Found;
use utoipa::ToSchema;

use crate::histogram::Grid;
use crate::split::{Counts, Plan, ScanResult};

/// Lambda's limit is 6 MB. The largest event counts 4 MiB at worst, so one always fits.
const MAX_EVENTS_SIZE: usize = 4_400_000;
const MAX_COUNTS_SIZE: usize = 1_500_000;

#[derive(Serialize, ToSchema)]
pub(crate) struct SearchResults {
    /// How many events match, on all pages.
    total: u64,
    /// Exactly as stored, the newest `eventTimestamp` first.
    #[schema(value_type = Vec<Object>)]
    events: Page,
    /// The commonest values of each facet that was asked for.
    facets: BTreeMap<String, Vec<FacetCount>>,
    /// How many different values each of those facets has.
    distinct: BTreeMap<String, usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    histogram: Option<Histogram>,
    /// The `cursor` for the next page, or null on the last.
    #[schema(required = true)]
    next: Option<String>,
    /// Whether some events could not be searched.
    partial: bool,
}

#[derive(Serialize, ToSchema)]
struct FacetCount {
    value: String,
    count: u64,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Histogram {
    interval_seconds: i64,
    buckets: Vec<HistogramBucket>,
}

#[derive(Serialize, ToSchema)]
struct HistogramBucket {
    #[schema(value_type = String)]
    start: Timestamp,
    count: u64,
    /// With `splitBy`: the count for each of the commonest values, unless it is zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    split: Option<BTreeMap<String, u64>>,
}

impl SearchResults {
    /// Reads events from splits, so it blocks.
    pub fn answer(plan: &Plan, mut scanned: ScanResult) -> Result<Response, Problem> {
        let request = &plan.request;
        let histogram = plan.grid.map(|grid| histogram(plan, &grid, &scanned));
        let mut results = Self {
            total: scanned.total,
            events: Page::default(),
            facets: BTreeMap::new(),
            distinct: BTreeMap::new(),
            histogram: histogram.transpose()?,
            next: None,
            partial: scanned.partial,
        };
        for facet in &request.facets {
            let counts = scanned.facets.remove(facet).unwrap_or_default();
            results.distinct.insert(facet.name().into(), counts.len());
            let counts = top_values(counts, request.facet_size);
            results.facets.insert(facet.name().into(), counts);
        }
        let counts = serde_json::to_string(&results).map_err(Problem::internal)?;
        if size_as_sent(&counts) > MAX_COUNTS_SIZE {
            return Err(too_many_counts());
        }

        let mut page = Page::default();
        for hit in scanned.hits.iter().take(request.limit) {
            if !page.push(hit.split.event(hit.doc)?) {
                break;
            }
        }
        let (shown, rest) = scanned.hits.split_at(page.events.len());
        results.next = shown
            .last()
            .filter(|_| !rest.is_empty())
            .map(|hit| hit.cursor.encode());
        results.events = page;
        results.events.answer_within(&results)
    }
}

#[derive(Serialize, ToSchema)]
pub(crate) struct EventsWithId {
    /// Exactly as stored, the newest `eventTimestamp` first.
    #[schema(value_type = Vec<Object>)]
    events: Page,
    /// If asked for, who sent each event: `key:ID`, `collector:ID` or `operator`. Null if version 1
    /// stored it.
    #[serde(skip_serializing_if = "Option::is_none")]
    senders: Option<Vec<Option<String>>>,
    /// Whether more events have this id than fit one answer. A search can page through them.
    partial: bool,
}

impl EventsWithId {
    pub fn answer(
        mut events: Vec<Found>,
        limit: usize,
        with_senders: bool,
    ) -> Result<Response, Problem> {
        let time = |json: &str| Field::new(json).get("eventTimestamp").parse::<Timestamp>();
        events.sort_by_cached_key(|found| Reverse(time(&found.json)));
        let (found, mut page) = (events.len(), Page::default());
        let mut senders = Vec::new();
        for Found { json, sender } in events.into_iter().take(limit) {
            if !page.push(json) {
                break;
            }
            senders.push(sender);
        }
        let results = Self {
            partial: page.events.len() < found,
            senders: with_senders.then_some(senders),
            events: page,
        };
        results.events.answer_within(&results)
    }
}

/// Events to be pasted into an answer as text, since serde_json has no type that holds them all.
#[derive(Default)]
struct Page {
    events: Vec<String>,
    size: usize,
}

impl Page {
    /// False if the event does not fit.
    fn push(&mut self, json: String) -> bool {
        self.size += size_as_sent(&json);
        let fits = self.size <= MAX_EVENTS_SIZE;
        if fits {
            self.events.push(json);
        }
        fits
    }

    /// `answer` holds this page as `events`, ahead of any text from events.
    fn answer_within(&self, answer: &impl Serialize) -> Result<Response, Problem> {
        let answer = serde_json::to_string(answer).map_err(Problem::internal)?;
        let events = format!("\"events\":[{}]", self.events.join(","));
        let body = answer.replacen("\"events\":null", &events, 1);
        Ok(([(CONTENT_TYPE, "application/json")], body).into_response())
    }
}

impl Serialize for Page {
    /// Only keeps the page's place.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

/// Lambda counts a body as it travels: inside a JSON string, escaped or in base64.
fn size_as_sent(json: &str) -> usize {
    let escapes = json.bytes().filter(|byte| matches!(byte, b'"' | b'\\'));
    json.len() + escapes.count().max(json.len() / 3)
}

fn top_values(counts: Counts, size: usize) -> Vec<FacetCount> {
    let ranked = |(value, count)| (Reverse(count), value);
    let mut counts = Vec::from_iter(counts.into_iter().map(ranked));
    if counts.len() > size {
        counts.select_nth_unstable(size);
        counts.truncate(size);
    }
    counts.sort_unstable();
    let entry = |(Reverse(count), value)| FacetCount { value, count };
    counts.into_iter().map(entry).collect()
}

fn histogram(plan: &Plan, grid: &Grid, scanned: &ScanResult) -> Result<Histogram, Problem> {
    let bucket = |index| HistogramBucket {
        start: grid.start(index),
        count: scanned.buckets.get(index).copied().unwrap_or_default(),
        split: plan.request.split_by.map(|_| BTreeMap::new()),
    };
    let mut buckets: Vec<_> = (0..grid.buckets).map(bucket).collect();
    let totals = scanned.series.iter();
    let totals = totals.map(|(value, series)| (value.clone(), series.values().sum()));
    let mut size = 0;
    for FacetCount { value, .. } in top_values(totals.collect(), plan.request.facet_size) {
        let series = &scanned.series[&value];
        // Each bucket repeats the value, so stop before that fills the memory.
        size += value.len() * series.len();
        if size > MAX_COUNTS_SIZE {
            return Err(too_many_counts());
        }
        for (&index, &count) in series {
            let split = buckets[index].split.get_or_insert_default();
            split.insert(value.clone(), count);
        }
    }
    Ok(Histogram {
        interval_seconds: grid.interval_seconds(),
        buckets,
    })
}

fn too_many_counts() -> Problem {
    let detail =
        "the counts do not fit one answer: lower `facetSize`, or ask for fewer facets or buckets";
    Problem::bad_request("invalid_parameter", detail)
}

//! The answers of the search routes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use axum::response::Response;
use futures::future::{OptionFuture, try_join_all};
use jiff::Timestamp;
use serde::Serialize;
use uam_http::Problem;
use uam_model::json::Field;
use uam_store::log::Found;
use utoipa::ToSchema;

use crate::cursor::Cursor;
use crate::error::SearchError;
use crate::histogram::{Extent, Grid, Interval};
use crate::matches::{Matches, commonest};
use crate::page::{MAX_COUNTS_SIZE, Page};
use crate::request::Request;
use crate::searcher::Searcher;
use crate::selection::Selection;
use crate::split::{Axis, Key};

const MAX_BUCKETS: i64 = 1000;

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
    /// Why it is partial, and where the query may not mean what was typed.
    notes: Vec<String>,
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
    pub async fn answer(
        searcher: &Searcher,
        tenant: &str,
        (selection, request): &(Selection, Request),
    ) -> Result<Response, Problem> {
        let found = searcher
            .search(tenant, selection, |matches| {
                Self::of(matches, selection, request)
            })
            .await?;
        let results = Self {
            partial: found.partial,
            notes: found.notes,
            ..found.answer
        };
        results
            .events
            .answer_within("events", &results, MAX_COUNTS_SIZE)
    }

    async fn of(
        matches: Arc<Matches>,
        selection: &Selection,
        request: &Request,
    ) -> Result<Self, SearchError> {
        let counts = Vec::from_iter(request.facets.iter().map(|facet| matches.count(*facet)));
        let histogram = request
            .interval
            .map(|interval| histogram(&matches, selection, request, interval));
        let ((events, next), counts, histogram) = futures::try_join!(
            matches.page(request.cursor, request.limit),
            try_join_all(counts),
            async { OptionFuture::from(histogram).await.transpose() },
        )?;
        let (mut facets, mut distinct) = (BTreeMap::new(), BTreeMap::new());
        for (facet, counts) in request.facets.iter().zip(counts) {
            distinct.insert(facet.name().into(), counts.len());
            let shown = commonest(counts, request.facet_size).into_iter();
            let shown = shown.map(|(value, count)| FacetCount {
                value: value.to_string(),
                count,
            });
            facets.insert(facet.name().into(), shown.collect());
        }
        Ok(Self {
            total: matches.total(),
            events,
            facets,
            distinct,
            histogram,
            next: next.map(Cursor::encode),
            partial: false,
            notes: Vec::new(),
        })
    }
}

async fn histogram(
    matches: &Matches,
    selection: &Selection,
    request: &Request,
    interval: Interval,
) -> Result<Histogram, SearchError> {
    let (from, to, zone) = (selection.from, selection.to, selection.zone.as_ref());
    let span = if from.and(to).is_some() {
        None
    } else {
        matches.span().await?
    };
    let grid = Arc::new(Grid::new(
        interval,
        &Extent {
            from,
            to,
            matches: span,
            zone,
        },
        MAX_BUCKETS,
    )?);
    let series = async {
        let Some(facet) = request.split_by else {
            return Ok(Default::default());
        };
        let shown = commonest(matches.count(facet).await?, request.facet_size);
        let shown = Arc::new(shown.into_iter().map(|(value, _)| value).collect());
        matches
            .cross([Axis::Time(grid.clone()), Axis::Values(facet, Some(shown))])
            .await
    };
    let (counts, mut series) = futures::try_join!(matches.histogram(&grid), series)?;

    let (mut buckets, mut size) = (Vec::new(), 0);
    for (bucket, count) in counts.into_iter().enumerate() {
        let split = series.remove(&Key::Bucket(bucket)).unwrap_or_default();
        let split = BTreeMap::from_iter(
            split
                .iter()
                .filter_map(|(key, count)| Some((key.value()?.to_string(), *count))),
        );
        // Each bucket repeats the values, so stop before that fills the memory.
        size += split.keys().map(String::len).sum::<usize>();
        if size > MAX_COUNTS_SIZE {
            return Err(SearchError::TooManyCounts);
        }
        let split = request.split_by.map(|_| split);
        buckets.push(HistogramBucket {
            start: grid.start(bucket),
            count,
            split,
        });
    }
    Ok(Histogram {
        interval_seconds: grid.interval_seconds(),
        buckets,
    })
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
        results
            .events
            .answer_within("events", &results, MAX_COUNTS_SIZE)
    }
}

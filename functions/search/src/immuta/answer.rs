//! Answers in Elasticsearch's shape.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::Response;
use serde_json::{Map, Value, json};
use tokio::time::Instant;
use uam_http::Problem;
use uam_model::json::Field;

use super::request::{Aggregation, Calendar, Search};
use crate::error::SearchError;
use crate::histogram::{Extent, Grid, Interval};
use crate::matches::{Matches, commonest};
use crate::searcher::Searcher;
use crate::selection::Selection;
use crate::split::{Axis, Key};

/// On both levels together, and about as many as fit one answer.
const MAX_BUCKETS: usize = 50_000;

pub(crate) async fn answer(
    searcher: &Searcher,
    tenant: &str,
    (selection, search): &(Selection, Search),
) -> Result<Response, Problem> {
    let start = Instant::now();
    let found = searcher.search(tenant, selection, |matches| async move {
        let (page, aggregations) = futures::try_join!(
            matches.page(None, search.size),
            aggregate(&matches, &search.aggs)
        )?;
        Ok((matches.total(), page.0, aggregations))
    });
    let found = found.await?;
    // These clients show an error, but would take a partial answer for a whole one.
    if found.partial {
        return Err(Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "partial",
            found.notes.join(" "),
        ));
    }
    let (total, mut page, aggregations) = found.answer;
    for event in &mut page.events {
        let id = Field::new(event).get("id").json().unwrap_or_default();
        *event = format!(r#"{{"_index":"audit","_id":{id},"_score":null,"_source":{event}}}"#);
    }
    let mut answer = json!({
        "took": start.elapsed().as_millis() as u64,
        "timed_out": false,
        "hits": {"total": {"value": total, "relation": "eq"}, "max_score": null, "hits": page},
    });
    if (page.events.len() as u64) < total.min(search.size as u64) {
        answer["terminated_early"] = true.into();
    }
    if !aggregations.is_empty() {
        answer["aggregations"] = aggregations.into();
    }
    page.answer_within("hits", &answer, page.room())
}

async fn aggregate(
    matches: &Matches,
    aggregations: &BTreeMap<String, Aggregation>,
) -> Result<Map<String, Value>, SearchError> {
    let Some((name, outer)) = aggregations.first_key_value() else {
        return Ok(Map::new());
    };
    let mut axis = axis_of(matches, outer).await?;
    let counts: BTreeMap<Key, u64> = match &axis {
        Axis::Values(facet, _) => matches
            .count(*facet)
            .await?
            .into_iter()
            .map(|(value, count)| (Key::Value(value), count))
            .collect(),
        Axis::Time(grid) => (0..)
            .map(Key::Bucket)
            .zip(matches.histogram(grid).await?)
            .collect(),
    };
    let mut room = MAX_BUCKETS;
    let (keys, mut result) = buckets(outer, &axis, counts, &mut room)?;
    if let Some((name, inner)) = outer.aggs.first_key_value() {
        if let Axis::Values(_, only) = &mut axis {
            *only = Some(Arc::new(
                keys.iter().filter_map(Key::value).cloned().collect(),
            ));
        }
        let inner_axis = axis_of(matches, inner).await?;
        let mut rows = matches.cross([axis, inner_axis.clone()]).await?;
        for (index, key) in keys.iter().enumerate() {
            let counts = rows.remove(key).unwrap_or_default();
            result["buckets"][index][name] = buckets(inner, &inner_axis, counts, &mut room)?.1;
        }
    }
    Ok(Map::from_iter([(name.clone(), result)]))
}

async fn axis_of(matches: &Matches, aggregation: &Aggregation) -> Result<Axis, SearchError> {
    if let Some(terms) = &aggregation.terms {
        return Ok(Axis::Values(terms.field.facet(), None));
    }
    let interval = match aggregation
        .date_histogram
        .as_ref()
        .map(|histogram| histogram.calendar_interval)
    {
        Some(Calendar::Hour) => Interval::HOUR,
        Some(Calendar::Week) => Interval::WEEK,
        _ => Interval::DAY,
    };
    let extent = Extent {
        from: None,
        to: None,
        matches: matches.span().await?,
        zone: None,
    };
    Ok(Axis::Time(Arc::new(Grid::new(
        interval,
        &extent,
        MAX_BUCKETS as i64,
    )?)))
}

/// The commonest terms, or every time bucket from the first count to the last. Gives their keys too.
fn buckets(
    aggregation: &Aggregation,
    axis: &Axis,
    counts: BTreeMap<Key, u64>,
    room: &mut usize,
) -> Result<(Vec<Key>, Value), SearchError> {
    let all: u64 = counts.values().sum();
    let shown = match (
        &aggregation.terms,
        counts.keys().next().zip(counts.keys().next_back()),
    ) {
        (Some(terms), _) => commonest(counts, terms.size),
        (None, Some((&Key::Bucket(first), &Key::Bucket(last)))) => {
            let with_count = |key| (counts.get(&key).copied().unwrap_or_default(), key);
            (first..=last)
                .map(Key::Bucket)
                .map(with_count)
                .map(|(count, key)| (key, count))
                .collect()
        }
        _ => Vec::new(),
    };
    *room = room
        .checked_sub(shown.len())
        .ok_or(SearchError::TooManyCounts)?;
    let bucket = |(key, count): &(Key, u64)| match (key, axis) {
        (Key::Bucket(bucket), Axis::Time(grid)) => {
            let start = grid.start(*bucket);
            json!({"key": start.as_millisecond(), "key_as_string": format!("{start:.3}"), "doc_count": count})
        }
        _ => json!({"key": key.value(), "doc_count": count}),
    };
    let mut result = json!({"buckets": Value::from_iter(shown.iter().map(bucket))});
    if aggregation.terms.is_some() {
        result["doc_count_error_upper_bound"] = 0.into();
        result["sum_other_doc_count"] =
            (all - shown.iter().map(|(_, count)| count).sum::<u64>()).into();
    }
    Ok((shown.into_iter().map(|(key, _)| key).collect(), result))
}

//! Holds the routes' answers against the brute-force scan.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::brute_force::{Known, Search, counts, time};
use crate::generated::{FACETS, FIRST_SECOND};
use crate::world::{TENANT, World, uri};

/// Enough to reach the end in all but the long log.
const MAX_PAGES: usize = 20;

/// The answer said that it was partial.
#[derive(Debug, PartialEq)]
pub struct Partial;

pub struct Comparison<'a> {
    pub world: &'a World,
    pub search: &'a Search,
    pub matches: Vec<&'a Known>,
    pub context: String,
}

impl Comparison<'_> {
    pub async fn all(&self, random: &mut Rng) -> Result<(), Partial> {
        let by = ["object", "objectColumn"][random.usize(..2)];
        let outcomes = [
            self.counts().await,
            self.pages().await,
            self.report(by).await,
        ];
        outcomes.into_iter().collect()
    }

    async fn get(&self, path: &str, more: Vec<(&'static str, String)>) -> Result<Value, Partial> {
        let parameters = [self.search.parameters(), more].concat();
        let answer = self.world.get(TENANT, &uri(path, &parameters)).await;
        if answer["partial"] == false {
            return Ok(answer);
        }
        assert!(answer["notes"][0].is_string(), "{}", self.context);
        Err(Partial)
    }

    async fn counts(&self) -> Result<(), Partial> {
        let Self {
            search,
            matches,
            context,
            ..
        } = self;
        let mut seconds = matches
            .iter()
            .map(|event| event.second)
            .chain(search.from)
            .chain(search.to);
        let is_short = seconds.all(|second| second.abs_diff(FIRST_SECOND) < 1_000_000);
        let interval = if !is_short {
            "auto"
        } else if search.zone.is_some() {
            "1d"
        } else {
            "1h"
        };
        let more = vec![
            ("facet", FACETS.join(",")),
            ("facetSize", search.facet_size.to_string()),
            ("interval", interval.to_owned()),
            ("splitBy", search.split_by.to_owned()),
        ];
        let answer = self.get("/v1/events", more).await?;
        assert_eq!(answer["total"], matches.len(), "{context}");
        for facet in FACETS {
            let counts = counts(matches, facet);
            assert_eq!(
                answer["distinct"][facet],
                counts.len(),
                "{facet}, {context}"
            );
            let shown = counts.iter().take(search.facet_size);
            let shown: Value = shown
                .map(|(value, count)| json!({"value": value, "count": count}))
                .collect();
            assert_eq!(answer["facets"][facet], shown, "{facet}, {context}");
        }

        let buckets = answer["histogram"]["buckets"].as_array().expect("buckets");
        let start = |bucket: &Value| bucket["start"].as_str()?.parse::<Timestamp>().ok();
        let starts = Vec::from_iter(buckets.iter().filter_map(start));
        let seconds = Vec::from_iter(starts.iter().map(|start| start.as_second()));
        assert_eq!(*buckets, search.buckets(matches, &seconds), "{context}");
        let zone = TimeZone::get(search.zone.unwrap_or("UTC")).expect("a zone");
        for (index, start) in starts.iter().enumerate().filter(|_| is_short) {
            let (step, wall_clock) = (
                if interval == "1d" { 86_400 } else { 3600 },
                zone.to_datetime(*start),
            );
            assert_eq!(
                seconds[index],
                seconds[0] + index as i64 * step,
                "{context}"
            );
            match search.from.filter(|_| interval == "1h") {
                Some(from) => assert_eq!(seconds[0], from, "{context}"),
                None => assert_eq!(
                    (i64::from(wall_clock.hour()) * 60 + i64::from(wall_clock.minute())) * 60
                        % step,
                    0,
                    "{context}"
                ),
            }
        }
        Ok(())
    }

    /// The items under `list` on each page, and whether the pages ended.
    async fn paged(
        &self,
        path: &str,
        list: &str,
        more: Vec<(&'static str, String)>,
    ) -> Result<(Vec<Value>, bool), Partial> {
        let (mut items, mut cursor) = (Vec::new(), String::new());
        for _ in 0..MAX_PAGES {
            let answer = self
                .get(path, [more.clone(), vec![("cursor", cursor)]].concat())
                .await?;
            let page = answer[list].as_array().expect("a list");
            assert!(items.is_empty() || !page.is_empty(), "{}", self.context);
            items.extend(page.iter().cloned());
            let Some(next) = answer["next"].as_str() else {
                return Ok((items, true));
            };
            assert_eq!(page.len(), self.search.limit, "{}", self.context);
            cursor = next.to_owned();
        }
        Ok((items, false))
    }

    async fn pages(&self) -> Result<(), Partial> {
        let (shown, has_ended) = self.paged("/v1/events", "events", Vec::new()).await?;
        assert_eq!(
            has_ended,
            shown.len() == self.matches.len(),
            "{}",
            self.context
        );
        assert_newest(&shown, &self.matches, &self.context);
        Ok(())
    }

    async fn report(&self, by: &str) -> Result<(), Partial> {
        let (rows, has_ended) = self
            .paged("/v1/reports/access", "rows", vec![("by", by.into())])
            .await?;
        let expected = self.search.uses(&self.matches, by);
        assert_eq!(
            has_ended,
            rows.len() == expected.len(),
            "{by}, {}",
            self.context
        );
        assert_eq!(rows, expected[..rows.len()], "{by}, {}", self.context);
        Ok(())
    }
}

/// Each is a match, none comes twice, and no other is newer.
fn assert_newest(shown: &[Value], matches: &[&Known], context: &str) {
    let mut unseen = BTreeMap::from_iter(
        matches
            .iter()
            .map(|event| (event.json["id"].as_str(), event)),
    );
    let mut seconds = Vec::from_iter(matches.iter().map(|event| event.second));
    seconds.sort_unstable();
    for event in shown {
        let known = unseen.remove(&event["id"].as_str()).expect(context);
        assert_eq!(Some(known.second), seconds.pop(), "{context}");
        let mut sent = known.json.as_object().expect("an event").iter();
        assert!(sent.all(|(key, value)| event[key] == *value), "{context}");
    }
}

/// A random search as Immuta's clients send them.
pub async fn immuta(
    world: &World,
    events: &[Known],
    random: &mut Rng,
    context: &str,
) -> Result<(), Partial> {
    let (from, to) = (
        FIRST_SECOND + random.i64(0..10) * 1800,
        FIRST_SECOND + random.i64(10..40) * 1800,
    );
    let (name, action) = (
        random
            .choice([None, Some("ADA"), Some("ada lee")])
            .flatten(),
        random.bool(),
    );
    let mut filter =
        vec![json!({"range": {"eventTimestamp": {"gte": time(from), "lte": time(to)}}})];
    filter.extend(name.map(|name| json!({"match": {"actor.name": name}})));
    filter.extend(action.then(|| json!({"term": {"action.keyword": "QUERY"}})));
    let fits = |event: &&Known| {
        let own = event.json["actor"]["name"]
            .as_str()
            .expect("a name")
            .to_lowercase();
        (from..=to).contains(&event.second)
            && own != "unknown"
            && name.is_none_or(|name| {
                name.to_lowercase()
                    .split(' ')
                    .any(|word| own.contains(word))
            })
            && (!action || event.json["action"] == "QUERY")
    };
    let matches = Vec::from_iter(events.iter().filter(fits));
    let levels = [(); 2].map(|()| {
        [
            "actorName",
            "action",
            "actionStatus",
            "targetType",
            "hour",
            "day",
            "week",
        ][random.usize(..7)]
    });
    let [mut primary, sub] = levels.map(|level| match level {
        "hour" | "day" | "week" => json!({"date_histogram": {"field": "eventTimestamp", "calendar_interval": level}}),
        _ => json!({"terms": {"field": format!("{}.keyword", level.replace("actorName", "actor.name")), "size": 2}}),
    });
    primary["aggs"] = json!({"sub": sub});
    let search = json!({
        "track_total_hits": true, "size": 9, "sort": [{"eventTimestamp": {"order": "desc"}}],
        "query": {"bool": {"filter": filter, "must_not": [{"term": {"actor.name.keyword": "Unknown"}}]}},
        "aggs": {"primary": primary},
    });
    let ((status, answer), context) = (world.immuta(&search).await, format!("{context}: {search}"));
    if status == 503 && answer["code"] == "partial" {
        return Err(Partial);
    }
    assert_eq!(
        answer["hits"]["total"]["value"],
        matches.len(),
        "{context}: {answer}"
    );
    let hits = answer["hits"]["hits"].as_array().expect("hits");
    assert_eq!(hits.len(), matches.len().min(9), "{context}");
    assert_newest(
        &Vec::from_iter(hits.iter().map(|hit| hit["_source"].clone())),
        &matches,
        &context,
    );
    assert_eq!(
        answer["aggregations"]["primary"],
        aggregation(&matches, &levels),
        "{context}"
    );
    Ok(())
}

fn aggregation(events: &[&Known], levels: &[&str]) -> Value {
    let bucket = |mut bucket: Value, holds: &dyn Fn(&Known) -> bool| {
        let own = Vec::from_iter(events.iter().copied().filter(|event| holds(event)));
        bucket["doc_count"] = own.len().into();
        if levels.len() > 1 {
            bucket["sub"] = aggregation(&own, &levels[1..]);
        }
        bucket
    };
    let step = match levels[0] {
        "hour" => 3600,
        "day" => 86_400,
        "week" => 7 * 86_400,
        facet => {
            let all = counts(events, facet);
            let term = |(value, _): &(String, usize)| {
                bucket(json!({"key": value}), &|event| {
                    event.facet(facet).any(|own| own == value)
                })
            };
            let others: usize = all.iter().skip(2).map(|(_, count)| count).sum();
            let buckets = Vec::from_iter(all.iter().take(2).map(term));
            return json!({"buckets": buckets, "doc_count_error_upper_bound": 0, "sum_other_doc_count": others});
        }
    };
    // 5 January 1970 was a Monday.
    let start = |event: &Known| event.second - (event.second - 4 * 86_400) % step;
    let starts = BTreeSet::from_iter(events.iter().map(|event| start(event)));
    let range = starts.first().copied().unwrap_or(1)..=starts.last().copied().unwrap_or(0);
    let span = |second: i64| {
        let key =
            json!({"key": second * 1000, "key_as_string": time(second).replace('Z', ".000Z")});
        bucket(key, &|event| start(event) == second)
    };
    json!({"buckets": Vec::from_iter(range.step_by(step as usize).map(span))})
}

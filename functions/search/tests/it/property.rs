//! Answers equal a brute-force scan, whatever state the index is in.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::brute_force::{Known, Search, counts};
use crate::generated::{self, FACETS};
use crate::world::{OTHER_TENANT, TENANT, World, search_uri};

const SEARCHES_A_STAGE: usize = 8;

struct Trial {
    seed: u64,
    random: Rng,
    world: World,
    events: Vec<Known>,
    sent: usize,
    searches_with_matches: usize,
}

impl Trial {
    async fn new(seed: u64) -> Self {
        // The store picks lanes with this thread's generator.
        fastrand::seed(seed);
        let mut trial = Self {
            seed,
            random: Rng::with_seed(seed),
            world: World::new().await,
            events: Vec::new(),
            sent: 0,
            searches_with_matches: 0,
        };
        // Much the same events, which must never show.
        trial.send_to(OTHER_TENANT, 20).await;
        trial.world.index(OTHER_TENANT).await;
        trial.send_to(OTHER_TENANT, 5).await;
        assert_eq!(
            trial.world.get(OTHER_TENANT, "/v1/events").await["total"],
            25
        );
        trial
    }

    async fn send_to(&mut self, tenant: &str, count: usize) -> Vec<Known> {
        let numbers = self.sent..self.sent + count;
        self.sent += count;
        let events: Vec<_> = numbers
            .map(|number| generated::event(&mut self.random, number))
            .collect();
        for batch in events.chunks(self.random.usize(5..20)) {
            let batch: Vec<&Value> = batch.iter().map(|event| &event.json).collect();
            self.world.send(tenant, &batch).await;
        }
        events
    }

    async fn send(&mut self, count: usize) {
        let events = self.send_to(TENANT, count).await;
        self.events.extend(events);
    }

    async fn splits(&self) -> u64 {
        let status = self.world.get(TENANT, "/v1/index").await;
        status["splits"].as_u64().expect("a count")
    }

    async fn check(&mut self, stage: &str) {
        assert_eq!(
            self.world.total("").await,
            self.events.len() as u64,
            "{stage}"
        );
        for _ in 0..SEARCHES_A_STAGE {
            let search = generated::search(&mut self.random, &self.events);
            let context = format!("seed {}, {stage}: {:?}", self.seed, search.parameters());
            let matches: Vec<_> = self
                .events
                .iter()
                .filter(|event| search.matches(event))
                .collect();
            self.check_counts(&search, &matches, &context).await;
            self.check_pages(&search, &matches, &context).await;
            self.searches_with_matches += usize::from(!matches.is_empty());
        }
    }

    async fn check_counts(&self, search: &Search, matches: &[&Known], context: &str) {
        let mut parameters = search.parameters();
        parameters.extend([
            ("facet", FACETS.join(",")),
            ("facetSize", search.facet_size.to_string()),
            ("interval", "1h".to_owned()),
            ("splitBy", search.split_by.to_owned()),
        ]);
        let answer = self.world.get(TENANT, &search_uri(&parameters)).await;
        assert_eq!(answer["partial"], false, "{context}");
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
        let mut buckets = answer["histogram"]["buckets"]
            .as_array()
            .expect("buckets")
            .clone();
        buckets.retain(|bucket| bucket["count"] != 0);
        assert_eq!(buckets, search.buckets(matches), "{context}");
    }

    async fn check_pages(&self, search: &Search, matches: &[&Known], context: &str) {
        let (mut shown, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(from) = cursor {
            let mut parameters = search.parameters();
            parameters.push(("cursor", from));
            let (ids, next) = self.page(&parameters).await;
            assert_eq!(
                ids.len(),
                search.limit.min(matches.len() - shown.len()),
                "{context}"
            );
            shown.extend(ids);
            cursor = next;
            assert_eq!(cursor.is_some(), shown.len() < matches.len(), "{context}");
        }
        assert_eq!(
            BTreeSet::from_iter(shown.clone()),
            ids(matches.iter().copied()),
            "{context}"
        );
        let second = |id: &String| {
            matches
                .iter()
                .find(|event| event.json["id"] == *id)
                .map(|event| event.second)
        };
        assert!(shown.iter().rev().map(second).is_sorted(), "{context}");
    }

    async fn page(&self, parameters: &[(&str, String)]) -> (Vec<String>, Option<String>) {
        let answer = self.world.get(TENANT, &search_uri(parameters)).await;
        let events = answer["events"].as_array().expect("events").iter();
        (
            events.map(id).collect(),
            answer["next"].as_str().map(str::to_owned),
        )
    }
}

fn id(event: &Value) -> String {
    event["id"].as_str().expect("an id").to_owned()
}

fn ids<'a>(events: impl Iterator<Item = &'a Known>) -> BTreeSet<String> {
    events.map(|event| id(&event.json)).collect()
}

#[tokio::test]
async fn answers_equal_a_scan_through_indexing_merging_crashes_retention_and_a_rebuild() {
    let seeds = std::env::var("UAM_SEARCH_SEEDS").map_or(3, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut trial = Trial::new(seed).await;
        trial.send(30).await;
        trial.check("nothing indexed").await;
        trial.send(10).await;
        trial.world.index(TENANT).await;
        trial.check("indexed").await;
        let old_events = trial.events.len();

        trial.world.pass_hours(50 * 24);
        for _ in 0..2 {
            trial.send(40).await;
            trial.world.index(TENANT).await;
        }
        trial.send(40).await;
        assert!(trial.world.index_and_die(1).await);
        trial.check("died before listing a split").await;
        assert!(trial.world.index_and_die(2).await);
        assert_eq!(trial.splits().await, 4);
        trial.check("died before listing a merged split").await;
        assert!(trial.world.index_and_die(3).await);
        assert_eq!(trial.splits().await, 1);
        trial.check("merged, and died cleaning up").await;
        trial.world.index(TENANT).await;
        assert_eq!(trial.world.split_names().await.len(), 1);

        for _ in 0..5 {
            trial.send(4).await;
            assert_eq!(trial.world.total("").await, trial.events.len() as u64);
        }
        trial.check("a tail read in pieces").await;

        trial.world.pass_hours(50 * 24);
        trial.world.trim(TENANT).await;
        trial.events.drain(..old_events);
        trial.check("the oldest expired").await;
        trial.world.index(TENANT).await;
        trial.world.restart(1, Duration::from_secs(600));
        trial.check("purged, with no room in the cache").await;

        trial.send(10).await;
        trial.check("a new tail").await;
        trial.world.rebuild().await;
        trial.check("a rebuild begun").await;
        trial.world.index(TENANT).await;
        assert_eq!(trial.world.split_names().await.len(), 1);
        trial.check("rebuilt").await;
        assert!(
            trial.searches_with_matches > 40,
            "{}",
            trial.searches_with_matches
        );
    }
}

#[tokio::test]
async fn pages_neither_skip_nor_repeat_while_events_arrive_and_the_index_changes() {
    let mut trial = Trial::new(7).await;
    trial.send(100).await;
    let at_the_start = ids(trial.events.iter());
    let (mut shown, mut cursor, mut pages) = (BTreeSet::new(), Some(String::new()), 0);
    while let Some(from) = cursor {
        assert!(from.len() < 30);
        let (ids, next) = trial
            .page(&[("limit", "9".to_owned()), ("cursor", from)])
            .await;
        for id in ids {
            assert!(shown.insert(id.clone()), "{id} came twice");
        }
        (cursor, pages) = (next, pages + 1);
        trial.send(6).await;
        match pages {
            10 => trial.world.rebuild().await,
            _ if pages % 4 == 0 => {}
            _ => drop(trial.world.index(TENANT).await),
        }
    }
    assert!(pages > 11);
    assert!(shown.is_superset(&at_the_start));
}

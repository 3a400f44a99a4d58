//! Answers equal a brute-force scan, whatever state the index is in.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;
use uam_blobs::Storage;
use uam_query::Document;

use crate::brute_force::Known;
use crate::comparison::{self, Comparison, Partial};
use crate::generated;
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
        for batch in events.chunks(self.random.usize(5..20).max(count / 8)) {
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
            assert_eq!(
                self.compare(stage).await,
                Ok(()),
                "seed {}, {stage}",
                self.seed
            );
        }
    }

    /// Puts one random search to each route.
    async fn compare(&mut self, stage: &str) -> Result<(), Partial> {
        let (search, stage) = (
            generated::search(&mut self.random, &self.events),
            format!("seed {}, {stage}", self.seed),
        );
        let comparison = Comparison {
            world: &self.world,
            search: &search,
            matches: self
                .events
                .iter()
                .filter(|event| search.matches(event))
                .collect(),
            context: format!("{stage}: {:?}", search.parameters()),
        };
        self.searches_with_matches += usize::from(!comparison.matches.is_empty());
        // Monitors ask each event by itself.
        if let Some((_, query)) = search.parameters().iter().find(|(name, _)| *name == "q") {
            let (query, expression) = (
                uam_query::parse(query).expect("a query"),
                search.expression.as_ref(),
            );
            for event in self.events.iter().take(50) {
                let holds = Document::new(&event.json.to_string()).matches(&query);
                assert_eq!(
                    Some(holds),
                    expression.map(|own| own.holds(event)),
                    "{}",
                    comparison.context
                );
            }
        }
        let outcome = comparison.all(&mut self.random).await;
        outcome.and(comparison::immuta(&self.world, &self.events, &mut self.random, &stage).await)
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

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("UAM_SEARCH_SEEDS").map_or(2, |count| count.parse().expect("a number"))
}

#[tokio::test]
async fn answers_equal_a_scan_through_indexing_merging_crashes_retention_and_a_rebuild() {
    for seed in seeds() {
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
async fn answers_equal_a_scan_of_a_split_with_many_groups_and_blocks() {
    let mut trial = Trial::new(3).await;
    for round in 0..4 {
        trial.send(if round == 0 { 1000 } else { 5500 }).await;
        trial.world.index(TENANT).await;
        trial.world.pass_hours(if round == 0 { 50 * 24 } else { 0 });
    }
    assert_eq!(trial.splits().await, 1);
    trial.check("merged").await;
    trial.world.pass_hours(50 * 24);
    trial.world.trim(TENANT).await;
    trial.events.drain(..1000);
    trial.world.index(TENANT).await;
    trial.check("purged").await;
}

#[tokio::test]
async fn a_damaged_block_gives_a_right_answer_or_a_partial_one() {
    for seed in seeds() {
        let mut trial = Trial::new(seed).await;
        for _ in 0..2 {
            trial.send(60).await;
            trial.world.index(TENANT).await;
        }
        let (names, mut outcomes) = (trial.world.split_names().await, Vec::new());
        for round in 0..24 {
            let (name, storage) = (&names[round % 2], trial.world.storage.clone());
            let sound = storage.get(name).await.unwrap();
            let (mut bytes, at) = (sound.to_vec(), trial.random.usize(..sound.len()));
            match round % 8 {
                0 => bytes.truncate(at),
                1 => bytes = storage.get(&names[0]).await.unwrap().to_vec(),
                _ => bytes[at] ^= 1 << trial.random.u8(..8),
            }
            storage.put(name, bytes.into()).await.unwrap();
            trial.world.restart(1 << 20, Duration::from_secs(600));
            outcomes.push(trial.compare("damaged").await);
            storage.put(name, sound).await.unwrap();
        }
        assert!(outcomes.contains(&Ok(())) && outcomes.contains(&Err(Partial)));
    }
}

#[tokio::test]
async fn a_merge_that_deletes_splits_at_any_read_of_a_search_changes_no_answer() {
    let mut interrupted = 0;
    for seed in 0..6 * seeds().end {
        let mut trial = Trial::new(seed).await;
        for _ in 0..3 {
            trial.send(15).await;
            trial.world.index(TENANT).await;
        }
        trial.send(15).await;
        let storage = trial.world.storage.clone();
        let at = storage.reads.load(SeqCst) + trial.random.usize(..25);
        *storage.interlude.lock().unwrap() = Some((at, trial.world.indexer_run(TENANT)));
        assert_eq!(trial.compare("merged meanwhile").await, Ok(()));
        interrupted += u64::from(trial.world.split_names().await.len() == 1);
    }
    assert!(interrupted >= 3 * seeds().end, "{interrupted}");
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

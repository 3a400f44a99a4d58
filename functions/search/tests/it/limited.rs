//! A limited reader gets what a full reader gets from a log of only the permitted events.

use std::collections::BTreeMap;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use uam_store::table::{Condition, Write};
use uam_store::{Author, Grant, Grants, Identity, KeySettings, Only, Scope, sign_in_key};

use crate::brute_force::Known;
use crate::generated::{self, FACETS};
use crate::world::{TENANT, World, uri};

const SEEDS: u64 = 8;
const SEARCHES_A_SEED: usize = 12;
const EVENTS: usize = 120;

/// None of them is a facet of the events that signing in and searching add to the log.
const LIMITING: [&str; 4] = ["tag", "object", "technology", "actor"];

/// What a person's grants allow, if the key is a person's, and what the key itself allows.
#[derive(Debug)]
struct Limit {
    grants: Vec<Only>,
    own: Option<Only>,
}

impl Limit {
    fn random(random: &mut Rng, seed: u64, events: &[Known]) -> Self {
        let mut only = || {
            let mut facets = BTreeMap::new();
            for facet in random.choose_multiple(LIMITING, 1 + usize::from(seed % 3 == 2)) {
                let values = events.iter().flat_map(|event| event.facet(facet));
                let values = random.choose_multiple(values, 2).into_iter();
                facets.insert(facet.to_owned(), values.map(|it| it.to_owned()).collect());
            }
            Only(facets)
        };
        let (grants, has_own) = [(0, true), (1, false), (2, false), (2, true)][seed as usize % 4];
        Self {
            grants: (0..grants).map(|_| only()).collect(),
            own: has_own.then(only),
        }
    }

    fn permits(&self, event: &Known) -> bool {
        let matches = |only: &Only| {
            let has = |facet, values: &[String]| {
                event
                    .facet(facet)
                    .any(|own| values.iter().any(|it| it == own))
            };
            LIMITING
                .iter()
                .all(|facet| only.0.get(*facet).is_none_or(|values| has(facet, values)))
        };
        (self.grants.is_empty() || self.grants.iter().any(matches)) && self.own.iter().all(matches)
    }

    async fn key(&self, world: &World) -> String {
        let (store, only) = (&world.store, self.own.clone());
        let settings = KeySettings {
            scopes: vec![Scope::Read],
            only,
            ..KeySettings::default()
        };
        if self.grants.is_empty() {
            let made = store
                .create_key_with(&Author::operator(TENANT), settings)
                .await;
            return made.expect("a key").1;
        }
        let grant = |only: &Only| Grant {
            group: "owners".into(),
            scopes: vec![Scope::Read],
            only: Some(only.clone()),
        };
        let grants = Grants::default().changed_to(self.grants.iter().map(grant).collect());
        let (grants, place) = (
            grants.expect("grants"),
            sign_in_key(TENANT).expect("a name"),
        );
        let write = Write::document(place, &grants, Condition::None).expect("room");
        store.commit(&[write]).await.expect("a commit");
        let person = Identity {
            id: "owner".into(),
            name: "Owner".into(),
            email: None,
        };
        let (groups, hour) = (["owners".to_owned()], SignedDuration::from_hours(1));
        let cookie = store
            .begin_session(TENANT, &grants, (person, &groups), hour)
            .await;
        let person = store
            .authenticate_session(&cookie.expect("a commit").expect("a grant"))
            .await;
        let person = person.expect("a read").expect("a session");
        store
            .create_personal_key(&person, settings)
            .await
            .expect("a key")
            .1
    }
}

struct Twins {
    whole: World,
    limited_key: String,
    permitted: World,
    context: String,
}

impl Twins {
    /// Compares every page, and gives the first. Cursors hold places in a log, so each has its own.
    async fn compare(&self, path: &str, parameters: &[(&str, String)]) -> Value {
        let (first, mut cursors) = (uri(path, parameters), [String::new(), String::new()]);
        let mut pages = Vec::new();
        loop {
            let [one, other] = cursors.clone().map(|cursor| first.clone() + &cursor);
            let answers = [
                self.whole
                    .call_with_key(&self.limited_key, "GET", &one)
                    .await,
                self.permitted.call(TENANT, "GET", &other).await,
            ];
            let mut answers = answers.map(|(status, text)| (status, parsed(&text)));
            for (cursor, (_, answer)) in cursors.iter_mut().zip(&mut answers) {
                *cursor = format!("&cursor={}", answer["next"].as_str().unwrap_or_default());
                answer["next"] = answer["next"].is_string().into();
            }
            let [limited, expected] = answers;
            assert_eq!(limited, expected, "{}: {first}", self.context);
            pages.push(limited.1);
            if expected.1["next"] == false {
                return pages.swap_remove(0);
            }
        }
    }

    async fn compare_as_immuta(&self, random: &mut Rng) {
        let field =
            |random: &mut Rng| random.choice(["actor.name.keyword", "actionStatus.keyword"]);
        let terms = |random: &mut Rng| json!({"field": field(random), "size": 2});
        let search = json!({
            "size": 20, "track_total_hits": true, "sort": [{"eventTimestamp": {"order": "desc"}}],
            "query": {"bool": {"must_not": [{"term": {"action.keyword": random.choice(["QUERY", "CREATE"])}}]}},
            "aggs": {"primary": {"terms": terms(random), "aggs": {"sub": {"terms": terms(random)}}}},
        });
        let path = "/api/audit/rest/v1/search";
        let (status, text) = self
            .whole
            .call_with_body(&self.limited_key, "POST", path, search.to_string())
            .await;
        let (limited, expected) = (parsed(&text), self.permitted.immuta(&search).await.1);
        assert_eq!(status, 200, "{text}");
        for part in ["hits", "aggregations"] {
            assert_eq!(limited[part], expected[part], "{}: {search}", self.context);
        }
    }
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).expect("JSON")
}

/// Some events share an id. None share a time, since a log's own order would then decide theirs.
fn events(random: &mut Rng) -> Vec<Known> {
    let event = |number| {
        let mut event = generated::event(random, number);
        let time = Timestamp::new(event.second, number as i32 * 1000).expect("a time");
        event.json["eventTimestamp"] = json!(time);
        event.json["receivedTimestamp"] = json!(time);
        event.json["id"] = format!("n{}", number % 80).into();
        event
    };
    (0..EVENTS).map(event).collect()
}

/// The first two thirds are indexed, and the rest are read from the log.
async fn world_with(events: &[Known], is_kept: impl Fn(&Known) -> bool) -> World {
    let world = World::new().await;
    for (number, batch) in events.chunks(EVENTS / 3).enumerate() {
        let kept = batch.iter().filter(|event| is_kept(event));
        world
            .send(TENANT, &Vec::from_iter(kept.map(|event| &event.json)))
            .await;
        if number < 2 {
            world.index(TENANT).await;
        }
    }
    world
}

#[tokio::test]
async fn a_limited_reader_gets_the_answers_of_a_log_of_only_the_permitted_events() {
    let (mut narrowed, mut with_notes) = (0, 0);
    for seed in 0..SEEDS {
        fastrand::seed(seed);
        let random = &mut Rng::with_seed(seed);
        let events = events(random);
        let limit = Limit::random(random, seed, &events);
        let whole = world_with(&events, |_| true).await;
        let twins = Twins {
            limited_key: limit.key(&whole).await,
            permitted: world_with(&events, |event| limit.permits(event)).await,
            context: format!("seed {seed}, {limit:?}"),
            whole,
        };
        for _ in 0..SEARCHES_A_SEED {
            let search = generated::search(random, &events);
            let mut parameters = search.parameters();
            let by = random.choice(["object", "objectColumn"]).expect("a facet");
            twins
                .compare(
                    "/v1/reports/access",
                    &[&parameters[..], &[("by", by.into())]].concat(),
                )
                .await;
            parameters.extend([
                ("facet", FACETS.join(",")),
                ("splitBy", search.split_by.into()),
            ]);
            let answer = twins.compare("/v1/events", &parameters).await;
            let matches = events.iter().filter(|event| search.matches(event)).count() as u64;
            narrowed += usize::from(
                answer["total"]
                    .as_u64()
                    .is_some_and(|it| 0 < it && it < matches),
            );
            with_notes += usize::from(answer["notes"][0].is_string());
            twins
                .compare(&format!("/v1/events/n{}", random.usize(..80)), &[])
                .await;
        }
        // Notes on other spellings and on unknown fields, which hidden events alone could cause.
        for (name, value) in [
            ("actor", "ADA"),
            ("tag", "pii"),
            ("q", "amount:*"),
            ("q", "rows:42"),
        ] {
            twins.compare("/v1/events", &[(name, value.into())]).await;
        }
        twins.compare_as_immuta(random).await;

        let page = twins.whole.get(TENANT, "/v1/events?limit=30&q=id:n*").await;
        let borrowed = format!(
            "/v1/events?limit=1000&cursor={}",
            page["next"].as_str().expect("more")
        );
        let page = parsed(
            &twins
                .whole
                .call_with_key(&twins.limited_key, "GET", &borrowed)
                .await
                .1,
        );
        for shown in page["events"].as_array().expect("events") {
            let same = |event: &&Known| event.json["eventTimestamp"] == shown["eventTimestamp"];
            assert!(
                limit.permits(events.iter().find(same).expect("an event")),
                "{}",
                twins.context
            );
        }
    }
    assert!(narrowed >= 20 && with_notes >= 5, "{narrowed} {with_notes}");
}

#[tokio::test]
async fn hidden_events_that_share_an_id_do_not_crowd_out_a_permitted_one() {
    let world = World::new().await;
    let shared = |number| {
        let mut event = crate::world::event("shared", json!({"number": number}));
        event["actor"]["id"] = format!("user-{}", number / 3).into();
        event
    };
    world
        .send(TENANT, &Vec::from_iter((0..300).map(shared)))
        .await;
    let own = Some(Only(
        [("actor".into(), vec!["user-7".into(), "user-8".into()])].into(),
    ));
    let key = Limit {
        grants: Vec::new(),
        own,
    }
    .key(&world)
    .await;
    let found = parsed(
        &world
            .call_with_key(&key, "GET", "/v1/events/shared")
            .await
            .1,
    );
    assert_eq!(
        (found["events"].as_array().map(Vec::len), &found["partial"]),
        (Some(6), &json!(false))
    );
}

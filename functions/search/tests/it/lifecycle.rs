//! The index among retention, the schedule, damage and other releases.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::{Value, json};
use uam_blobs::Storage;
use uam_model::Event;
use uam_store::table::Key;
use uam_store::{Next, Stored, Task, TaskKind};

use crate::world::{TENANT, World, event};

const AMPLE: Duration = Duration::from_secs(600);

async fn send_and_index(world: &World, ids: &[&str]) {
    for id in ids {
        world.send(TENANT, &[event(id, json!({}))]).await;
        world.index(TENANT).await;
    }
}

async fn catalog(world: &World) -> Stored<Value> {
    let key = Key::new(format!("index#{TENANT}"), "catalog");
    world
        .store
        .get(&key)
        .await
        .expect("a read")
        .expect("a catalogue")
}

async fn replace_catalog(world: &World, value: &Value) {
    let write = catalog(world).await.replace(value).expect("a write");
    world.store.commit(&[write]).await.expect("a commit");
}

#[tokio::test]
async fn an_index_of_an_unknown_format_is_rebuilt_and_not_read() {
    let world = World::new().await;
    send_and_index(&world, &["a", "b"]).await;
    let old_names = world.split_names().await;
    // Read as the present format, this would say that the log is indexed and holds nothing.
    let mut later = catalog(&world).await.value;
    (later["format"], later["splits"]) = (json!(999), json!([]));
    replace_catalog(&world, &later).await;

    assert_eq!(world.total("").await, 2);
    world.index(TENANT).await;
    assert_eq!(world.get(TENANT, "/v1/index").await["indexedEvents"], 2);
    assert_eq!(world.total("").await, 2);
    let names = world.split_names().await;
    assert!(names.len() == 1 && !old_names.contains(&names[0]));
}

#[tokio::test]
async fn a_catalogue_behind_the_floor_goes_on_from_the_floor() {
    let world = World::new().await;
    send_and_index(&world, &["a"]).await;
    let behind = catalog(&world).await.value;
    send_and_index(&world, &["b"]).await;
    world.pass_hours(91 * 24);
    world.trim(TENANT).await;
    replace_catalog(&world, &behind).await;

    send_and_index(&world, &["c"]).await;
    let index = world.get(TENANT, "/v1/index").await;
    assert_eq!(
        (&index["indexedEvents"], &index["pendingEvents"]),
        (&json!(1), &json!(0))
    );
    assert_eq!(world.total("").await, 1);
}

/// Puts a stored index in place of the tenant's, as if it had been made from this log.
async fn restore(world: &World, stored_catalog: &str, split: &'static [u8]) {
    let mut fixture: Value = serde_json::from_str(stored_catalog).expect("JSON");
    fixture["position"] = catalog(world).await.value["position"].take();
    let name = fixture["splits"][0]["name"].as_str().expect("a name");
    world
        .storage
        .put(name, split.into())
        .await
        .expect("a write");
    replace_catalog(world, &fixture).await;
}

#[tokio::test]
async fn an_index_of_format_1_is_rebuilt_and_answers_are_partial_meanwhile() {
    let mut world = World::new().await;
    send_and_index(&world, &["a", "b", "c"]).await;
    restore(
        &world,
        include_str!("../fixtures/catalog-1.json"),
        include_bytes!("../fixtures/format-1.split"),
    )
    .await;
    world.restart(1 << 20, Duration::ZERO);
    let answer = world.get(TENANT, "/v1/events").await;
    assert_eq!(answer["partial"], true);
    assert!(
        answer["notes"][0]
            .as_str()
            .unwrap()
            .starts_with("The index is behind")
    );
    world.index(TENANT).await;
    assert_eq!(world.total("").await, 3);
    assert_eq!(world.split_names().await.len(), 1);
}

/// If this fails, do not replace the fixture: raise the format, so that indexes are rebuilt.
#[tokio::test]
async fn an_index_written_in_format_2_is_still_read() {
    let world = World::new().await;
    world.index(TENANT).await;
    restore(
        &world,
        include_str!("../fixtures/catalog-2.json"),
        include_bytes!("../fixtures/format-2.split"),
    )
    .await;
    let query = r#"query:"from HR.salar"* 給与 STRASSE actor:ada@example.com rows:>4 at:>2026-01-01 192.0.2.0/24"#;
    assert_eq!(world.total(query).await, 1);
    let answer = world
        .get(
            TENANT,
            "/v1/events?id=fixture&actor=ada@example.com&facet=action",
        )
        .await;
    assert_eq!(
        answer["facets"]["action"],
        json!([{"value": "UPDATE", "count": 1}])
    );
    assert_eq!(answer["events"][0]["id"], "fixture");
}

#[tokio::test]
async fn a_list_too_long_for_the_table_is_kept_in_a_file() {
    let mut world = World::new().await;
    world.store.raise_lanes(TENANT, 512).await.unwrap();
    for number in 0..35 {
        send_and_index(&world, &[&number.to_string()]).await;
        // As if each split were full, and every lane in use.
        let mut stored = catalog(&world).await.value;
        for split in stored["splits"].as_array_mut().unwrap() {
            split["memory"] = u32::MAX.into();
            split["through"]
                .as_array_mut()
                .unwrap()
                .resize(512, json!(0));
        }
        replace_catalog(&world, &stored).await;
    }
    let stored = catalog(&world).await.value;
    assert_eq!(stored["splits"], json!([]));
    assert_eq!(world.total("").await, 35);
    let splits = world.get(TENANT, "/v1/index").await["splits"]
        .as_u64()
        .unwrap();
    assert!(splits > 20 && world.split_names().await.len() as u64 == splits + 1);

    world
        .storage
        .put(stored["list"]["name"].as_str().unwrap(), "[]".into())
        .await
        .unwrap();
    world.restart(1 << 20, AMPLE);
    assert_eq!(world.get(TENANT, "/v1/events").await["partial"], true);
    assert!(world.indexer_run(TENANT).await.is_err());
    assert_eq!(world.total("").await, 35);
}

#[tokio::test]
async fn a_lost_or_damaged_split_makes_answers_partial_until_a_rebuild() {
    let mut world = World::new().await;
    send_and_index(&world, &["a", "b"]).await;
    let name = world.split_names().await.remove(0);
    let mut bytes = world.storage.get(&name).await.unwrap().to_vec();
    *bytes.last_mut().unwrap() ^= 1;
    world.storage.put(&name, bytes.into()).await.unwrap();
    let answer = world.get(TENANT, "/v1/events").await;
    assert_eq!(
        (&answer["total"], &answer["partial"]),
        (&json!(1), &json!(true))
    );

    world.storage.delete(&name).await.unwrap();
    world.restart(1 << 20, AMPLE);
    assert_eq!(world.get(TENANT, "/v1/events").await["partial"], true);
    assert!(world.indexer_run(TENANT).await.is_err());
    assert_eq!(world.total("").await, 2);
    world.index(TENANT).await;
    assert_eq!(world.get(TENANT, "/v1/index").await["indexedEvents"], 2);
}

#[tokio::test]
async fn a_search_survives_a_merge_that_deletes_its_splits() {
    let world = World::new().await;
    send_and_index(&world, &["a", "b", "c"]).await;
    world.send(TENANT, &[event("d", json!({}))]).await;
    *world.storage.interlude.lock().unwrap() = Some((0, world.indexer_run(TENANT)));
    assert_eq!(world.total("").await, 4);
    assert_eq!(world.split_names().await.len(), 1);
}

#[tokio::test]
async fn an_event_in_both_the_index_and_a_cached_tail_counts_once() {
    let world = World::new().await;
    world.send(TENANT, &[event("a", json!({}))]).await;
    let meanwhile = async {
        world.send(TENANT, &[event("b", json!({}))]).await;
        assert_eq!(world.total("").await, 2);
    };
    world.index_around(meanwhile).await;
    assert_eq!(world.get(TENANT, "/v1/index").await["indexedEvents"], 1);
    assert_eq!(world.total("").await, 2);
}

#[tokio::test]
async fn a_run_that_began_before_a_rebuild_does_not_undo_it() {
    let world = World::new().await;
    send_and_index(&world, &["a"]).await;
    world.send(TENANT, &[event("b", json!({}))]).await;
    world.index_around(world.rebuild()).await;
    assert_eq!(world.get(TENANT, "/v1/index").await["pendingEvents"], 2);
    world.index(TENANT).await;
    assert_eq!(world.split_names().await.len(), 1);
    assert_eq!(world.total("").await, 2);
}

#[tokio::test]
async fn overlapping_runs_index_each_event_once() {
    let world = World::new().await;
    for number in 1..=6 {
        world
            .send(TENANT, &[event("a", json!({"n": number}))])
            .await;
        tokio::join!(
            world.index(TENANT),
            world.index(TENANT),
            world.index(TENANT)
        );
        assert_eq!(world.total("").await, number);
    }
    world.index(TENANT).await;
    let status = world.get(TENANT, "/v1/index").await;
    assert_eq!(status["indexedEvents"], 6);
    assert_eq!(status["splits"], world.split_names().await.len());
}

#[tokio::test]
async fn retention_waits_for_the_index_and_then_empties_it() {
    let world = World::new().await;
    send_and_index(&world, &["a"]).await;
    world.send(TENANT, &[event("b", json!({}))]).await;
    world.pass_hours(91 * 24);
    world.trim(TENANT).await;
    assert_eq!(
        (world.total("id:a").await, world.total("id:b").await),
        (0, 1)
    );
    world.index(TENANT).await;
    world.trim(TENANT).await;
    assert_eq!(world.total("").await, 0);
    world.index(TENANT).await;
    assert!(world.split_names().await.is_empty());
}

#[tokio::test]
async fn a_few_expired_events_leave_their_split_within_a_day() {
    let world = World::new().await;
    world.send(TENANT, &[event("old", json!({}))]).await;
    world.pass_hours(91 * 24);
    let recent: Vec<_> = (0..9)
        .map(|number| event("new", json!({"n": number})))
        .collect();
    world.send(TENANT, &recent).await;
    world.index(TENANT).await;
    world.trim(TENANT).await;
    for events_in_split in [10, 9] {
        world.index(TENANT).await;
        assert_eq!(
            catalog(&world).await.value["splits"][0]["events"],
            events_in_split
        );
        assert_eq!(world.total("").await, 9);
        world.pass_hours(24);
    }
}

#[tokio::test]
async fn a_search_reads_only_what_it_needs_and_the_cache_lacks() {
    let mut world = World::new().await;
    let mut random = fastrand::Rng::with_seed(1);
    let filled = |number| {
        event(
            &format!("n{number}"),
            json!({"filler": [random.u128(..).to_string(), random.u128(..).to_string()]}),
        )
    };
    world
        .send(TENANT, &Vec::from_iter((0..3000).map(filled)))
        .await;
    world.index(TENANT).await;
    let bytes = world.get(TENANT, "/v1/index").await["bytes"]
        .as_u64()
        .unwrap() as usize;
    for (cache_bytes, parameters, most_bytes, is_kept) in [
        (1 << 20, "q=n77&facet=actor", bytes / 8, true),
        (1, "q=n77&facet=actor", bytes / 8, false),
        // The footer has the times, and the dictionary the counts.
        (
            1 << 20,
            "limit=0&facet=actor,action&interval=1d&from=2026-01-01&to=2026-02-01",
            2000,
            true,
        ),
        (1, "to=2025-01-01", 0, true),
    ] {
        world.restart(cache_bytes, AMPLE);
        let mut read = Vec::new();
        for _ in 0..2 {
            world.get(TENANT, &format!("/v1/events?{parameters}")).await;
            read.push(world.storage.read_bytes.swap(0, SeqCst));
        }
        assert!(
            read[0] <= most_bytes && (read[1] == 0) == is_kept,
            "{parameters}: {read:?} of {bytes}"
        );
    }
}

#[tokio::test]
async fn a_long_tail_is_read_from_its_newest_events_back() {
    let mut world = World::new().await;
    let (log, now) = (world.store.log(TENANT), world.store.now());
    fastrand::seed(1);
    for batch in 0..200 {
        let parse = |number| {
            Event::parse(
                &event(&format!("n{batch}"), json!({"n": number})).to_string(),
                TENANT,
                now,
            )
        };
        log.append(
            "key:test",
            &Vec::from_iter((0..50).map(parse).map(Result::unwrap)),
        )
        .await
        .unwrap();
    }
    world.restart(1 << 20, Duration::ZERO);
    let found = async |id| {
        world
            .get(TENANT, &format!("/v1/events?id=n{id}&limit=0"))
            .await["total"]
            == 50
    };
    let mut searches = 0;
    while !found(199).await {
        searches += 1;
        assert!(searches < 200);
    }
    let oldest = String::from_iter((0..20).map(|batch| format!("&id=n{batch}")));
    let answer = world
        .get(TENANT, &format!("/v1/events?limit=0{oldest}"))
        .await;
    assert!(
        answer["partial"] == true && answer["total"].as_u64() < Some(500),
        "{}",
        answer["total"]
    );
    world.restart(1 << 20, AMPLE);
    assert_eq!(world.total("").await, 10_000);
}

#[tokio::test]
async fn a_burst_wakes_an_indexer_that_has_paused() {
    let world = World::new().await;
    let (store, task) = (&world.store, Task::for_tenant(TaskKind::Index, TENANT));
    let later = store.now() + SignedDuration::from_hours(6);
    let lease = store
        .lease(&task, SignedDuration::from_mins(1))
        .await
        .unwrap()
        .unwrap();
    store.release(&lease, Next::At(later)).await.unwrap();
    for (events, due) in [(999, later), (1, store.now())] {
        store.note_arrivals(TENANT, events).await;
        assert_eq!(store.next_run(&task).await.unwrap(), Some(due));
    }
}

#[tokio::test]
async fn the_indexer_pauses_longer_the_longer_a_tenant_is_quiet() {
    let world = World::new().await;
    let pause_minutes = async || match world.index(TENANT).await {
        Next::At(due) => (due.duration_since(world.store.now()).as_secs() + 59) / 60,
        Next::Never => i64::MAX,
    };
    assert_eq!(pause_minutes().await, 1);
    world.pass_hours(2);
    assert_eq!(pause_minutes().await, 30);
    world.pass_hours(100);
    assert_eq!(pause_minutes().await, 360);
    world.send(TENANT, &[event("a", json!({}))]).await;
    assert_eq!(pause_minutes().await, 1);
}

#[tokio::test]
async fn a_tail_too_long_to_read_is_partial_gets_further_and_wakes_the_indexer() {
    let mut world = World::new().await;
    let (store, task) = (
        world.store.clone(),
        Task::for_tenant(TaskKind::Index, TENANT),
    );
    let hour = SignedDuration::from_hours(1);
    let lease = store.lease(&task, hour).await.unwrap().unwrap();
    store
        .release(&lease, Next::At(store.now() + hour))
        .await
        .unwrap();
    world.restart(1 << 20, Duration::ZERO);
    let events: Vec<_> = (0..1000)
        .map(|number| event("a", json!({"n": number})))
        .collect();

    world.send(TENANT, &events[..1]).await;
    assert_eq!(world.total("").await, 1);
    assert_eq!(
        store.next_run(&task).await.unwrap(),
        Some(store.now() + hour)
    );

    world.send(TENANT, &events[1..]).await;
    let first = world.get(TENANT, "/v1/events").await;
    let second = world.get(TENANT, "/v1/events").await;
    assert_eq!(
        (&first["partial"], &second["partial"]),
        (&json!(true), &json!(true))
    );
    assert!(first["total"].as_u64() < second["total"].as_u64());
    assert_eq!(store.next_run(&task).await.unwrap(), Some(store.now()));
    world.index(TENANT).await;
    assert_eq!(world.total("").await, 1000);
}

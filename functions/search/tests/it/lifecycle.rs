//! The index among retention, the schedule, damage and other releases.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::{Value, json};
use uam_blobs::Storage;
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

/// If this fails, do not replace the fixture: raise the format, so that indexes are rebuilt.
#[tokio::test]
async fn an_index_written_in_format_1_is_still_read() {
    let world = World::new().await;
    world.index(TENANT).await;
    let mut fixture: Value =
        serde_json::from_str(include_str!("../fixtures/catalog-1.json")).unwrap();
    // The log that it was made from is not here.
    fixture["position"] = catalog(&world).await.value["position"].take();
    let name = fixture["splits"][0]["name"].as_str().unwrap();
    let split = &include_bytes!("../fixtures/format-1.split")[..];
    world.storage.put(name, split.into()).await.unwrap();
    replace_catalog(&world, &fixture).await;

    assert_eq!(
        world
            .total("query:\"from HR.salar\"* 給与 STRASSE actor:ada")
            .await,
        1
    );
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
    *world.storage.before_download.lock().unwrap() = Some(world.indexer_run(TENANT));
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
async fn a_download_that_outlives_its_search_leaves_no_file() {
    let world = World::new().await;
    send_and_index(&world, &["a"]).await;
    let (started, has_started) = tokio::sync::oneshot::channel();
    *world.storage.before_download.lock().unwrap() = Some(Box::pin(async {
        started.send(()).unwrap();
        std::future::pending().await
    }));
    tokio::select! {
        _ = world.total("") => panic!("the download never ends"),
        _ = has_started => {}
    }
    let path = world.storage.last_download.lock().unwrap().clone();
    let name = world.split_names().await.remove(0);
    assert!(world.storage.download(&name, &path).await.is_err());
    assert!(path.is_absolute() && !path.exists());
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
async fn splits_are_downloaded_only_when_in_range_and_not_in_the_cache() {
    let mut world = World::new().await;
    let mut older = event("a", json!({}));
    older["eventTimestamp"] = json!("2020-01-01T00:00:00Z");
    world.send(TENANT, &[older]).await;
    world.index(TENANT).await;
    send_and_index(&world, &["b"]).await;
    let bytes = world.get(TENANT, "/v1/index").await["bytes"]
        .as_u64()
        .unwrap();
    for (cache_bytes, expected) in [(bytes, [1, 1, 0]), (bytes - 1, [1, 1, 1])] {
        world.restart(cache_bytes, AMPLE);
        for (range, downloads) in ["to", "from", "to"].into_iter().zip(expected) {
            let answer = world
                .get(TENANT, &format!("/v1/events?{range}=2025-01-01"))
                .await;
            assert_eq!(answer["total"], 1);
            assert_eq!(world.storage.downloads.swap(0, SeqCst), downloads);
        }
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

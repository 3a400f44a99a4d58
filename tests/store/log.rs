use futures::future::join_all;
use uam_model::limits::MAX_EVENT_BYTES;
use uam_store::log::Position;
use uam_tests::events::{event, noisy_event, numbered};

use crate::{Fixture, TENANT, events, on_every_table, parsed};

on_every_table!(
    repeats_are_dropped_within_and_across_calls,
    eight_processes_with_overlapping_batches_store_each_event_once,
    one_id_with_other_content_is_another_event,
    the_largest_events_survive_in_parts,
    tenants_have_separate_logs,
    raised_lanes_are_read,
);

async fn repeats_are_dropped_within_and_across_calls(fixture: Fixture) {
    let log = fixture.store.log(TENANT);
    let first = log
        .append("key:test", &events(&["a", "b", "a"]))
        .await
        .expect("stored");
    assert_eq!((first.accepted, first.duplicates), (2, 1));
    let second = log
        .append("key:test", &events(&["b", "c"]))
        .await
        .expect("stored");
    assert_eq!((second.accepted, second.duplicates), (1, 1));
    let third = log
        .append_expecting_repeats("key:test", &events(&["c", "d"]))
        .await;
    assert_eq!(third.expect("stored").accepted, 1);
    let start = Position::default();
    assert_eq!(fixture.ids(&start).await, ["a", "b", "c", "d"]);
    assert_eq!(start.events_until(&log.heads().await.expect("heads")), 4);
}

async fn eight_processes_with_overlapping_batches_store_each_event_once(fixture: Fixture) {
    let senders = (0..8).map(async |sender| {
        let batch = events(&numbered("e", sender * 50..sender * 50 + 250));
        let appended = fixture
            .another_process()
            .log(TENANT)
            .append("key:test", &batch)
            .await;
        appended.expect("stored").accepted
    });
    assert_eq!(join_all(senders).await.iter().sum::<usize>(), 600);
    let ids = fixture.ids(&Position::default()).await;
    assert_eq!(ids, numbered("e", 0..600));
}

async fn one_id_with_other_content_is_another_event(fixture: Fixture) {
    let id = "#".repeat(5000);
    let mut other = event(&id);
    other["action"] = "DELETE".into();
    let mut all = events(&["neighbour", &id]);
    all.push(parsed(&other.to_string()));
    let log = fixture.store.log(TENANT);
    assert_eq!(
        log.append("key:test", &all).await.expect("stored").accepted,
        3
    );
    let mut found = log.find(&id, 10).await.expect("a look-up");
    found.sort();
    assert_eq!(found[0].sender.as_deref(), Some("key:test"));
    let found: Vec<_> = found.into_iter().map(|found| found.json).collect();
    assert_eq!(found, [all[1].json(), all[2].json()]);
    assert!(log.find("#", 10).await.expect("a look-up").is_empty());
}

async fn the_largest_events_survive_in_parts(fixture: Fixture) {
    let sizes = [MAX_EVENT_BYTES, 600_000, MAX_EVENT_BYTES - 1, 400_000];
    let mut sent = sizes.map(|bytes| noisy_event(&bytes.to_string(), TENANT, bytes));
    let all = sent.each_ref().map(|json| parsed(json));
    let appended = fixture.store.log(TENANT).append("key:test", &all).await;
    assert_eq!(appended.expect("stored").accepted, 4);
    let mut lines = fixture.lines(&Position::default()).await;
    lines.sort();
    sent.sort();
    assert!(lines == sent);
}

async fn tenants_have_separate_logs(fixture: Fixture) {
    let store = &fixture.store;
    store.ensure_tenant("acme-2").await.expect("a tenant");
    for (tenant, ids) in [(TENANT, &["both"][..]), ("acme-2", &["both", "theirs"])] {
        let appended = store.log(tenant).append("key:test", &events(ids)).await;
        assert_eq!(appended.expect("stored").accepted, ids.len());
    }
    assert_eq!(fixture.ids(&Position::default()).await, ["both"]);
    let found = store.log(TENANT).find("theirs", 10).await;
    assert!(found.expect("a look-up").is_empty());
    for name in ["", "acme#1", "../acme", "Acme", "acme.", "a/b"] {
        assert!(store.ensure_tenant(name).await.is_err(), "{name}");
    }
}

async fn raised_lanes_are_read(fixture: Fixture) {
    let store = &fixture.store;
    assert!(store.raise_lanes(TENANT, 31).await.is_err());
    store.raise_lanes(TENANT, 512).await.expect("more lanes");
    let ids = numbered("e", 0..20);
    for id in &ids {
        let appended = fixture
            .another_process()
            .log(TENANT)
            .append("key:test", &events(&[id]))
            .await;
        appended.expect("stored");
    }
    let heads = store.log(TENANT).heads().await.expect("heads");
    assert!(heads.iter().any(|(lane, _)| lane >= 32));
    assert_eq!(fixture.ids(&Position::default()).await, ids);
}

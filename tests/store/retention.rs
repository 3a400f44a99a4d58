use jiff::SignedDuration;
use uam_store::StoreError;
use uam_store::log::{Position, Start};
use uam_store::table::Key;
use uam_tests::events::noisy_event;

use crate::{Fixture, TENANT, events, on_every_table, parsed};

on_every_table!(
    only_what_is_old_and_passed_by_every_reader_is_removed,
    a_reader_cannot_join_below_a_floor_that_has_risen,
);

const PAST_RETENTION: SignedDuration = SignedDuration::from_hours(91 * 24);

async fn only_what_is_old_and_passed_by_every_reader_is_removed(fixture: Fixture) {
    let (store, log) = (&fixture.store, fixture.store.log(TENANT));
    let reader = log.register("slow", Start::Floor).await.expect("a reader");
    store.commit(&reader.writes).await.expect("a commit");
    let large = [parsed(&noisy_event("old", TENANT, 600_000))];
    log.append("key:test", &large).await.expect("stored");
    let after_old = log.heads().await.expect("heads");
    log.append("key:test", &events(&["held"]))
        .await
        .expect("stored");
    fixture.pass(PAST_RETENTION);
    log.append("key:test", &events(&["new"]))
        .await
        .expect("stored");
    assert_eq!(log.trim().await.expect("a trim"), 0);

    let (lane, _) = after_old.iter().next().expect("a lane");
    let part = [Key::new(format!("part#{TENANT}#{lane}#1#1"), "-")];
    assert_eq!(fixture.table.get(&part).await.expect("items").len(), 1);
    let hold = log.hold("slow", &after_old).expect("a write");
    store.commit(&[hold]).await.expect("a commit");
    assert_eq!(log.trim().await.expect("a trim"), 1);
    assert_eq!(log.floor().await.expect("a floor"), after_old);
    assert_eq!(fixture.ids(&after_old).await, ["held", "new"]);
    assert_eq!(fixture.table.get(&part).await, Ok(Vec::new()));
    let gone = log
        .read(lane, Default::default(), after_old.get(lane))
        .await;
    assert!(matches!(gone, Err(StoreError::Trimmed { entry: 1, .. })));

    let leave = log.unregister("slow").await.expect("writes");
    store.commit(&leave).await.expect("a commit");
    assert_eq!(log.trim().await.expect("a trim"), 1);
    let late = log.register("late", Start::Floor).await.expect("a reader");
    assert_eq!(fixture.ids(&late.position).await, ["new"]);
}

async fn a_reader_cannot_join_below_a_floor_that_has_risen(fixture: Fixture) {
    let log = fixture.store.log(TENANT);
    log.append("key:test", &events(&["old"]))
        .await
        .expect("stored");
    fixture.pass(PAST_RETENTION);
    let reader = log
        .register("racing", Start::Floor)
        .await
        .expect("a reader");
    assert_eq!(reader.position, Position::default());
    assert_eq!(log.trim().await.expect("a trim"), 1);
    let joined = fixture.store.commit(&reader.writes).await;
    assert!(matches!(joined, Err(StoreError::Changed)));
}

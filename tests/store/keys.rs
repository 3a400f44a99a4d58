use jiff::SignedDuration;
use uam_store::log::Position;
use uam_store::table::{Condition, Key, Write};
use uam_store::{Author, Change, Rejection, Scope, StoreError};

use crate::{Fixture, TENANT, on_every_table};

on_every_table!(
    a_revoked_key_is_dead_everywhere_within_thirty_seconds,
    a_refused_change_leaves_no_audit_event,
    rejections_are_bounded_in_rate_size_and_age,
);

async fn a_revoked_key_is_dead_everywhere_within_thirty_seconds(fixture: Fixture) {
    let (store, warm) = (&fixture.store, fixture.another_process());
    let author = Author::operator(TENANT);
    let made = store.create_key(&author, None, vec![Scope::Read]).await;
    let (key, text) = made.expect("a key");
    let works = async |text: &str| warm.authenticate(text).await.expect("a read").is_ok();
    assert!(works(&text).await);
    assert!(!works(&text[..text.len() - 1]).await);
    let stranger = store.revoke_key(&Author::operator("other"), &key.id).await;
    assert!(!stranger.expect("a read"));
    assert!(store.revoke_key(&author, &key.id).await.expect("a commit"));
    fixture.pass(SignedDuration::from_secs(29));
    assert!(!works(&text).await);

    let log = fixture.lines(&Position::default()).await.join("\n");
    assert!(log.contains("ServiceKeyCreated") && log.contains("ServiceKeyRevoked"));
    assert!(!log.contains(&text));
}

async fn a_refused_change_leaves_no_audit_event(fixture: Fixture) {
    let change = Change {
        event_type: "ThingDeleted".into(),
        action: "DELETE",
        target_type: "THING".into(),
        target_id: "1".into(),
        details: serde_json::Value::Null,
    };
    let stale = [Write::Delete(Key::new("test", "1"), Condition::Revision(1))];
    let author = Author::operator(TENANT);
    let outcome = fixture.store.commit_audited(&author, change, &stale).await;
    assert!(matches!(outcome, Err(StoreError::Changed)));
    assert!(fixture.lines(&Position::default()).await.is_empty());
}

async fn rejections_are_bounded_in_rate_size_and_age(fixture: Fixture) {
    let store = &fixture.store;
    let rejection = Rejection::new("/v1/events", "key", store.now(), &"€".repeat(6000));
    let kept = store.keep_rejections(TENANT, vec![rejection; 120]).await;
    assert_eq!(kept.expect("a commit"), 100);
    let list = async || store.rejections(TENANT, None, 200).await.expect("a list");
    let listed = list().await;
    assert_eq!((listed.len(), listed[0].truncated), (100, true));
    assert_eq!(listed[0].record, "€".repeat(5461));
    fixture.pass(SignedDuration::from_hours(14 * 24 + 1));
    assert!(list().await.is_empty());
}

use jiff::SignedDuration;
use serde_json::json;
use uam_store::log::Position;
use uam_store::table::{Condition, Write};
use uam_store::{Author, Denied, Grants, Identity, KeySettings, Scope, sign_in_key};

use crate::{Fixture, TENANT, on_every_table};

on_every_table!(
    sessions_and_keys_end_on_time_in_every_process,
    processes_share_one_record_of_a_page_and_one_rate_of_refusals,
);

/// Gives the cookie of a session of one hour.
async fn sign_in(fixture: &Fixture) -> String {
    let grant = serde_json::from_value(json!({"group": "auditors", "scopes": ["read"]}));
    let grants = Grants::default()
        .changed_to(vec![grant.expect("a grant")])
        .expect("grants");
    let write = Write::document(
        sign_in_key(TENANT).expect("a name"),
        &grants,
        Condition::None,
    );
    fixture
        .store
        .commit(&[write.expect("room")])
        .await
        .expect("a commit");
    let person = Identity {
        id: "ada".into(),
        name: "Ada".into(),
        email: None,
    };
    let (groups, hour) = (["auditors".to_owned()], SignedDuration::from_hours(1));
    let begun = fixture
        .store
        .begin_session(TENANT, &grants, (person, &groups), hour)
        .await;
    begun.expect("a commit").expect("a grant")
}

async fn sessions_and_keys_end_on_time_in_every_process(fixture: Fixture) {
    let (store, warm, cookie) = (
        &fixture.store,
        fixture.another_process(),
        sign_in(&fixture).await,
    );
    let session = async || warm.authenticate_session(&cookie).await.expect("a read");
    let key = async |text: &str| warm.authenticate(text).await.expect("a read").err();
    let end = store.now() + SignedDuration::from_hours(1);
    let settings = |expires_at| KeySettings {
        scopes: vec![Scope::Read],
        expires_at,
        ..KeySettings::default()
    };
    let machine = store
        .create_key_with(&Author::operator(TENANT), settings(Some(end)))
        .await;
    let personal = store
        .create_personal_key(&session().await.expect("a person"), settings(None))
        .await;
    let [machine, personal] = [machine, personal].map(|made| made.expect("a key").1);

    fixture.pass(SignedDuration::from_secs(3590));
    assert!(session().await.is_ok() && key(&machine).await.is_none());
    fixture.pass(SignedDuration::from_secs(10));
    assert_eq!(session().await.err(), Some(Denied::EndedSession));
    assert_eq!(key(&machine).await, Some(Denied::ExpiredKey(end)));
    assert_eq!(key(&personal).await, None);
    store
        .remove(&[sign_in_key(TENANT).expect("a name")])
        .await
        .expect("a commit");
    assert_eq!(key(&personal).await, Some(Denied::NoGrant));
}

async fn processes_share_one_record_of_a_page_and_one_rate_of_refusals(fixture: Fixture) {
    let cookie = sign_in(&fixture).await;
    let person = fixture
        .store
        .authenticate_session(&cookie)
        .await
        .expect("a read")
        .expect("a person");
    let processes = [(); 4].map(|()| fixture.another_process());
    for minute in 1..=2 {
        let reads = processes
            .iter()
            .map(|it| it.record_read(&person, json!({"q": "a"}), true));
        futures::future::try_join_all(reads)
            .await
            .expect("a record");
        for process in processes.iter().cycle().take(30) {
            process
                .record_refusal(TENANT, None, json!({}))
                .await
                .expect("a record");
        }
        let lines = fixture.lines(&Position::default()).await;
        let count = |word| lines.iter().filter(|line| line.contains(word)).count();
        assert_eq!(
            [count("ServiceSearchRun"), count("ServiceSignInRefused")],
            [minute, 10 * minute]
        );
        fixture.pass(SignedDuration::from_mins(1));
    }
}

//! The `catalog` and `users` streams.

use serde_json::{Value, json};
use uam_collectors::Warning;
use uam_mock_platforms::rows::{databricks_user, snowflake_user, table};
use uam_mock_platforms::{Fault, Stage};
use uam_platforms::OptionalStream::{Catalog, Users};
use uam_registry::Kind::{DataSource, User};
use uam_store::Author;

use crate::clock::FAR_OFF;
use crate::crashes::Halting;
use crate::rig::{BOTH, Kind, NAME, Rig, hour};

async fn syncing(kind: Kind) -> Rig {
    let rig = Rig::new(kind).await;
    rig.also_collect(&[Catalog]).await;
    rig
}

/// The account has only these tables of `a.b`, each with one column.
fn set_tables(rig: &Rig, names: &str) {
    let row = |name| table(&format!("a.b.{name}"), &["id"]);
    rig.mock.state().rows = names.split_whitespace().map(row).collect();
}

async fn short_names(rig: &Rig) -> String {
    let names = rig.tables().await.join(" ");
    names.replace('"', "").replace("a.b.", "")
}

/// As after many pages that were too large.
async fn use_pages_of_two(rig: &Rig) {
    let (collector, mut progress) = rig.state().await;
    for stream in collector.streams().into_iter().filter(|it| it.is_listing()) {
        progress.syncs.entry(stream).or_default().shrinkage = 60;
    }
    rig.set_progress(&progress).await;
}

async fn load(rig: &Rig, bulk: Value) {
    let (author, bulk) = (Author::operator(NAME.tenant), serde_json::from_value(bulk));
    rig.registry()
        .load(&author, bulk.expect("it is valid"))
        .await
        .expect("it is valid");
}

async fn set(rig: &Rig, change: Value) {
    let (author, change) = (
        Author::operator(NAME.tenant),
        serde_json::from_value(change),
    );
    rig.registry()
        .set_settings(&author, change.expect("it is valid"))
        .await
        .expect("it is valid");
}

/// The tags and score of the column that a new query reads.
async fn salary_in_a_query(rig: &Rig, id: &str, at: f64) -> Value {
    rig.add(rig.kind.query(id, hour(at)));
    rig.set_time(hour(at + 4.0));
    rig.run().await;
    let event = rig.event(id).await;
    let objects = event["auditPayload"]["objectsAccessed"]
        .as_array()
        .expect("it is valid");
    let column = &objects
        .iter()
        .find(|it| it["inferred"] != true)
        .expect("it is valid")["columns"][0];
    let tags = column["tags"].as_array().into_iter().flatten();
    let tags: Vec<_> = tags.map(|it| json!([it["name"], it["source"]])).collect();
    json!([tags, column["securityProfile"]["sensitivity"]["score"]])
}

const SALARIES: &str = "HR.PUBLIC.SALARIES";

#[tokio::test]
async fn the_first_queries_carry_the_platforms_tags_roles_and_sensitivity() {
    for kind in BOTH {
        let rig = Rig::new(kind).await;
        rig.also_collect(&[Catalog, Users]).await;
        rig.add(table(
            SALARIES,
            &["ID", "SALARY PRIVACY_CATEGORY=SENSITIVE"],
        ));
        rig.add(snowflake_user("ADA", &["ANALYST"]));
        rig.mock.state().users = vec![databricks_user("Ada@example.com", &["ANALYST"])];

        let expected = json!([
            [["PRIVACY_CATEGORY=SENSITIVE", "platform"]],
            "HIGHLY_SENSITIVE"
        ]);
        assert_eq!(salary_in_a_query(&rig, "q", 1.0).await, expected);

        let event = rig.event("q").await;
        let payload = &event["auditPayload"];
        assert_eq!(
            payload["securityProfile"]["sensitivity"]["score"],
            "HIGHLY_SENSITIVE"
        );
        assert_eq!(
            payload["accessControls"]["entitlements"]["groups"],
            json!(["ANALYST"])
        );
        assert_eq!(event["actor"]["name"], "Ada");
        let is_snowflake = kind == Kind::Snowflake;
        assert_eq!(
            event["actor"]["id"],
            if is_snowflake {
                "ADA"
            } else {
                "ada@example.com"
            }
        );
    }
}

#[tokio::test]
async fn what_a_person_entered_wins_and_a_new_mapping_holds_at_once() {
    let rig = syncing(Kind::Snowflake).await;
    rig.add(table(SALARIES, &["ID", "SALARY TIER=gold"]));
    let synced = json!(["TIER=gold", "platform"]);
    assert_eq!(
        salary_in_a_query(&rig, "q1", 1.0).await,
        json!([[synced], null])
    );

    set(
        &rig,
        json!({"tagSensitivity": [{"tag": "tier=g*", "sensitivity": "SENSITIVE"}]}),
    )
    .await;
    assert_eq!(
        rig.entries(DataSource).await[0]["columns"][1]["sensitivity"],
        "SENSITIVE"
    );
    assert_eq!(
        salary_in_a_query(&rig, "q2", 3.0).await,
        json!([[synced], "SENSITIVE"])
    );

    let column = json!({"name": "salary", "tags": ["Pay"], "sensitivity": "NONSENSITIVE"});
    let entry =
        json!({"technology": "SNOWFLAKE", "object": "hr.public.salaries", "columns": [column]});
    load(&rig, json!({"datasources": [entry]})).await;
    let expected = json!([[["Pay", "registry"], synced], "NONSENSITIVE"]);
    assert_eq!(salary_in_a_query(&rig, "q3", 5.0).await, expected);
    let entries = rig.entries(DataSource).await;
    let columns = json!([
        {"name": "ID", "origin": "synced"},
        {
            "name": "salary", "tags": ["Pay", "TIER=gold"], "sensitivity": "NONSENSITIVE",
            "origin": "both", "synced": {"tags": ["TIER=gold"], "sensitivity": "SENSITIVE"},
        },
    ]);
    assert_eq!((entries.len(), &entries[0]["columns"]), (1, &columns));
    assert_eq!(
        entries[0]["synced"]["from"],
        json!(["acme-prod.snowflakecomputing.com"])
    );

    rig.mock.state().rows = vec![table("A.B.OTHER", &["ID"])];
    rig.run().await;
    assert_eq!(rig.entries(DataSource).await[1]["columns"], json!([column]));
}

#[tokio::test]
async fn a_synced_table_or_user_does_not_count_as_registered() {
    let source = json!({"technology": "SNOWFLAKE", "object": SALARIES});
    let user = json!({"id": "ada", "accounts": [{"technology": "SNOWFLAKE", "username": "ada"}]});
    for (entered, kept) in [
        (json!({"users": [user]}), 0),
        (json!({"datasources": [source]}), 0),
        (json!({"users": [user], "datasources": [source]}), 1),
    ] {
        let rig = Rig::new(Kind::Snowflake).await;
        rig.also_collect(&[Catalog, Users]).await;
        set(&rig, json!({"registeredOnly": ["SNOWFLAKE"]})).await;
        load(&rig, entered).await;
        rig.add(table(SALARIES, &["SALARY"]));
        rig.add(snowflake_user("ADA", &["ANALYST"]));
        let text = json!({"query_text": "select salary from salaries"});
        rig.add(rig.kind.query("q", hour(1.0)).with(&text));

        rig.run().await;

        assert_eq!(rig.ids().await.len(), kept);
        let users = rig.entries(User).await;
        assert_eq!((users.len(), &users[0]["groups"]), (1, &json!(["ANALYST"])));
    }
}

#[tokio::test]
async fn dropped_renamed_and_new_tables_are_followed_wherever_pages_end() {
    for kind in BOTH {
        let rig = syncing(kind).await;
        for names in ["a b c d e f g", "b c e h i", "a b e", "z", "a b c d"] {
            use_pages_of_two(&rig).await;
            set_tables(&rig, names);
            rig.run().await;
            assert_eq!(short_names(&rig).await, names);
        }
    }
}

#[tokio::test]
async fn a_dropped_table_still_enriches_the_queries_that_are_read_after_it_has_gone() {
    let rig = syncing(Kind::Snowflake).await;
    rig.add(table(SALARIES, &["SALARY PII"]));
    rig.run().await;
    set_tables(&rig, "other");

    assert_eq!(salary_in_a_query(&rig, "soon", 12.0).await[1], "SENSITIVE");
    assert_eq!(short_names(&rig).await, "other");
    assert_eq!(
        salary_in_a_query(&rig, "days-later", 70.0).await,
        json!([[], null])
    );
}

#[tokio::test]
async fn a_sync_that_fails_or_comes_back_empty_removes_nothing() {
    let rig = syncing(Kind::Databricks).await;
    set_tables(&rig, "a b c d e");
    rig.run().await;

    rig.mock.state().rows.clear();
    rig.run().await;
    assert_eq!(rig.state().await.1.warnings, [Warning::NoTables].into());
    rig.add(table("a.b.a", &[]));
    rig.add(table("a.b.c", &["id"]));
    rig.add(table("a.b.e", &["id"]));
    use_pages_of_two(&rig).await;
    rig.mock.fail(Stage::Submit, Fault::Pass);
    rig.mock.fail(Stage::Submit, Fault::Answer(400, json!({})));
    rig.run().await;
    assert!(
        rig.last_error()
            .await
            .unwrap()
            .starts_with("databricks.catalog: ")
    );
    assert_eq!(short_names(&rig).await, "a b c d e");

    rig.run().await;
    assert_eq!(short_names(&rig).await, "a c e");
    assert_eq!(rig.entries(DataSource).await[0]["columns"][0]["name"], "id");
    assert!(rig.state().await.1.warnings.is_empty());
}

#[tokio::test]
async fn events_wait_for_a_catalogue_that_is_empty_at_first_and_tags_that_vanish_are_told_of() {
    let rig = syncing(Kind::Snowflake).await;
    rig.add(uam_mock_platforms::rows::snowflake_query(
        "early",
        hour(1.0),
    ));
    rig.run().await;
    assert!(rig.events().await.is_empty());

    rig.add(table(SALARIES, &["SALARY PII"]));
    rig.run().await;
    assert!(
        rig.events()
            .await
            .iter()
            .any(|event| event["id"] == "early")
    );
    set_tables(&rig, "untagged");
    rig.run().await;
    assert!(rig.state().await.1.warnings.contains(&Warning::NoTags));
}

#[tokio::test]
async fn a_sync_with_no_change_writes_nothing_to_the_registry_or_the_log() {
    let rig = syncing(Kind::Snowflake).await;
    set_tables(&rig, "a b c d e");
    rig.run().await;
    let events = rig.events().await;
    assert_eq!(events.len(), 1);
    assert_eq!(events[0]["auditPayload"]["details"]["created"], 5);

    rig.set_time(hour(12.5));
    rig.run_as_scheduled().await;
    assert_eq!(rig.statements("tag_references").len(), 1);
    rig.set_time(hour(13.0));
    let table = Halting::after(isize::MAX, &rig);
    rig.run_on(table.clone(), FAR_OFF).await;

    assert_eq!(rig.runs().await[0].synced.unwrap().unchanged, 5);
    let written = table.written.lock().unwrap();
    assert!(
        written
            .iter()
            .all(|key| key.partition.starts_with("collector#"))
    );
}

#[tokio::test]
async fn death_before_any_one_commit_of_a_sync_is_made_good_by_the_next_run() {
    for deaths in 0.. {
        let rig = syncing(Kind::Databricks).await;
        set_tables(&rig, "a b c");
        rig.run().await;
        set_tables(&rig, "b d e");
        use_pages_of_two(&rig).await;
        rig.set_time(hour(13.0));
        let table = Halting::after(deaths, &rig);
        tokio::select! {
            _ = rig.run_on(table.clone(), FAR_OFF) => return assert!(deaths > 8),
            () = table.has_halted.notified() => {}
        }
        rig.run_as_scheduled().await;
        assert_eq!(short_names(&rig).await, "b d e", "death {deaths}");
    }
}

#[tokio::test]
async fn events_wait_an_hour_for_a_first_sync_that_fails_and_not_at_all_for_a_later_one() {
    let rig = syncing(Kind::Snowflake).await;
    rig.mock.state().sql_error = Some(("tag_references", "no"));
    rig.add(rig.kind.query("first", hour(1.0)));
    for (now, count) in [(12.0, 0), (12.9, 0), (13.0, 1)] {
        rig.set_time(hour(now));
        rig.run_as_scheduled().await;
        assert_eq!(rig.ids().await.len(), count);
    }

    let rig = syncing(Kind::Snowflake).await;
    rig.run().await;
    rig.mock.state().sql_error = Some(("tag_references", "no"));
    assert_eq!(
        salary_in_a_query(&rig, "later", 9.0).await,
        json!([[], null])
    );
}

#[tokio::test]
async fn databricks_users_are_read_over_several_requests_and_follow_changes() {
    let rig = Rig::new(Kind::Databricks).await;
    rig.also_collect(&[Users]).await;
    for (count, groups) in [(7, &["hr"][..]), (4, &[])] {
        let user = |number| databricks_user(&format!("u{number}@example.com"), groups);
        rig.mock.state().users = (0..count).map(user).collect();
        use_pages_of_two(&rig).await;
        rig.run().await;

        let users = rig.entries(User).await;
        assert_eq!((users.len(), &users[3]["groups"]), (count, &json!(groups)));
        let warnings = rig.state().await.1.warnings;
        assert_eq!(warnings.contains(&Warning::NoGroups), groups.is_empty());
    }
}

use serde_json::{Value, json};
use uam_native::Source::{Databricks, Snowflake, Trino};
use uam_native::{DataSource, Entries, Source, User};

use crate::support::*;

fn source(entry: Value) -> Result<DataSource, String> {
    let source: DataSource = serde_json::from_value(entry).expect("a data source");
    source.checked().map_err(|error| error.to_string())
}

fn entries() -> Entries {
    let mut entries = Entries::default();
    let user = json!({
        "id": "ada@example.com", "name": "Ada", "groups": ["analysts", "web"], "attributes": {"region": ["EU"]},
        "accounts": [
            {"technology": "SNOWFLAKE", "username": "ada"},
            {"technology": "SNOWFLAKE", "username": "ada@example.com"},
            {"technology": "DATABRICKS", "username": "ADA@example.com"},
            {"technology": "STARBURST_TRINO", "username": "ada"},
        ],
    });
    entries.add_user(&serde_json::from_value::<User>(user).expect("a user"));
    for entry in [
        json!({
            "technology": "SNOWFLAKE", "object": "hr.public.salaries", "name": "Salaries", "tags": ["HR"],
            "columns": [
                {"name": "salary", "tags": ["PII"], "sensitivity": "HIGHLY_SENSITIVE"},
                {"name": "region", "sensitivity": "NONSENSITIVE"},
            ],
            "policies": [{"name": "HR only", "type": "SUBSCRIPTION", "global": true}],
        }),
        json!({"technology": "DATABRICKS", "object": "`Main`.Sales.Orders", "sensitivity": "SENSITIVE"}),
        json!({"technology": "STARBURST_TRINO", "object": "hive.\"WEB\".clicks", "sensitivity": "SENSITIVE"}),
    ] {
        entries.add_data_source(source(entry).expect("a sound entry"));
    }
    entries
}

fn enriched(source: Source, record: &str) -> Value {
    parsed(stored(source, record, &entries()).json())
}

fn score(holder: &Value) -> Option<&str> {
    holder["securityProfile"]["sensitivity"]["score"].as_str()
}

#[test]
fn a_registered_table_brings_its_tags_scores_and_policies() {
    let event = enriched(Snowflake, SNOWFLAKE);
    let payload = &event["auditPayload"];
    let table = &payload["objectsAccessed"][1];
    assert_eq!(event["targets"][0]["id"], "HR.PUBLIC.PAY");
    assert_eq!(event["targets"][1]["name"], "Salaries");
    assert_eq!(event["targets"][1]["id"], table["datasourceId"]);
    assert_eq!(
        table["tags"],
        json!([{"id": "HR", "name": "HR", "source": "registry"}])
    );
    assert_eq!(table["columns"][1]["tags"][0]["name"], "PII");
    assert_eq!(score(&table["columns"][0]), Some("NONSENSITIVE"));
    assert_eq!(score(payload), Some("HIGHLY_SENSITIVE"));
    let policy = json!({
        "name": "HR only", "type": "SUBSCRIPTION", "global": true, "object": "HR.PUBLIC.SALARIES", "source": "registry",
    });
    assert_eq!(payload["accessControls"]["policySet"][2], policy);
}

#[test]
fn enrichment_applies_on_every_platform_and_leaves_identity_alone() {
    for (source, record) in FIXTURES {
        let (plain, rich) = (
            stored(source, record, &Entries::default()),
            stored(source, record, &entries()),
        );
        assert_eq!((plain.id(), plain.identity()), (rich.id(), rich.identity()));
        let event = parsed(rich.json());
        assert_eq!(event["actor"]["type"], "USER_ACTOR");
        assert_eq!(event["actor"]["id"], "ada@example.com");
        let entitlements = &event["auditPayload"]["accessControls"]["entitlements"];
        assert_eq!(entitlements["groups"], json!(["analysts", "web"]));
        assert_eq!(
            entitlements["attributes"],
            json!([{"attribute": "region", "values": ["EU"]}])
        );
        assert!(score(&event["auditPayload"]).is_some_and(|it| it.ends_with("SENSITIVE")));
    }
}

#[test]
fn the_score_follows_the_columns_read() {
    for (text, expected) in [
        ("select region from salaries", Some("NONSENSITIVE")),
        ("select * from salaries", Some("HIGHLY_SENSITIVE")),
        ("select,, from salaries", Some("INDETERMINATE")),
        (
            "select s.region from salaries s, unregistered",
            Some("INDETERMINATE"),
        ),
        (r#"select salary from "SALARIES""#, Some("HIGHLY_SENSITIVE")),
        (r#"select salary from "salaries""#, None),
        (r#"select "salary" from salaries"#, None),
    ] {
        assert_eq!(
            score(&enriched(Snowflake, &snowflake_row(text))["auditPayload"]),
            expected,
            "{text}"
        );
    }
}

#[test]
fn user_names_match_by_each_platforms_rule() {
    for (source, record, kind) in [
        (
            Snowflake,
            with(SNOWFLAKE, json!({"USER_NAME": "ada"})),
            "UNKNOWN_USER",
        ),
        (
            Snowflake,
            with(SNOWFLAKE, json!({"USER_NAME": "Ada@Example.com"})),
            "USER_ACTOR",
        ),
        (
            Databricks,
            with(HISTORY, json!({"executed_by": "aDa@example.com"})),
            "USER_ACTOR",
        ),
        (
            Trino,
            with(TRINO, json!({"context": {"user": "Ada"}})),
            "UNKNOWN_USER",
        ),
    ] {
        assert_eq!(enriched(source, &record)["actor"]["type"], kind);
    }
}

#[test]
fn an_unsound_entry_names_its_field() {
    let short = source(json!({"technology": "SNOWFLAKE", "object": "public.salaries"}));
    let message =
        r#"`object` must be a full name such as database.schema.table, not "public.salaries""#;
    assert_eq!(short.unwrap_err(), message);
    let columns = json!([{"name": "pay"}, {"name": "\"pay\""}, {"name": "PAY"}]);
    let repeated =
        source(json!({"technology": "SNOWFLAKE", "object": "a.b.c", "columns": columns}));
    assert_eq!(
        repeated.unwrap_err(),
        r#"`columns[2].name` repeats the column "PAY""#
    );
}

/// Stored markers and registry keys depend on these values.
#[test]
fn identities_and_ids_never_change() {
    let entry = source(json!({"technology": "SNOWFLAKE", "object": "hr.public.salaries"}));
    assert_eq!(entry.unwrap().id, "ca856b271dc5b89781da2a7c");
    assert_eq!(
        hex::encode(identity(Snowflake, SNOWFLAKE)),
        "0be01c19e3779c7654945c89cf2305ff49e6d65cbf81b76b377f1b2469275a69"
    );
}

#[test]
fn decomposed_accents_match_composed_ones() {
    let column = json!({"name": "pre\u{301}nom", "sensitivity": "SENSITIVE"});
    let entry = json!({"technology": "SNOWFLAKE", "object": "hr.public.donne\u{301}es", "columns": [column]});
    let mut entries = Entries::default();
    entries.add_data_source(source(entry).unwrap());
    let row = snowflake_row(r#"select "PRÉNOM" from "DONNÉES""#);
    let event = parsed(stored(Snowflake, &row, &entries).json());
    assert_eq!(score(&event["auditPayload"]), Some("SENSITIVE"));
}

//! What the text, the message and the registry add to a record. SQL itself is tested in `uam-sql`.

use serde_json::{Value, json};
use uam_native::Source::{self, Databricks, Snowflake, Trino};
use uam_native::{DataSource, Entries, Reading};

use crate::support::*;

/// `shop.main.buyers`, with a sensitive `card`, and `shop.main.cities`, on every platform.
fn entries() -> Entries {
    let mut entries = Entries::default();
    let column = |name: &str| {
        let sensitivity = if name == "card" {
            "HIGHLY_SENSITIVE"
        } else {
            "NONSENSITIVE"
        };
        json!({"name": name, "sensitivity": sensitivity})
    };
    let wide = (0..300).map(|n| format!("c{n}")).chain(["card".to_owned()]);
    let tables = [
        ("buyers", json!(["id", "name", "card"].map(column))),
        ("cities", json!(["id", "label"].map(column))),
        ("wide", wide.map(|it| column(&it)).collect()),
    ];
    for technology in ["SNOWFLAKE", "DATABRICKS", "STARBURST_TRINO"] {
        for (table, columns) in &tables {
            let entry = json!({"technology": technology, "object": format!("shop.main.{table}"), "columns": columns});
            let entry: DataSource = serde_json::from_value(entry).expect("an entry");
            entries.add_data_source(entry.checked().expect("a sound entry"));
        }
        let user =
            json!({"id": "ada", "accounts": [{"technology": technology, "username": "ada"}]});
        entries.add_user(&serde_json::from_value(user).expect("a user"));
    }
    entries
}

const TIME: &str = "2026-01-02T03:04:05Z";

/// A record that names no objects. It failed if there is an error.
fn record(source: Source, text: &str, error: Option<&str>) -> String {
    let pick = |success, failure| if error.is_some() { failure } else { success };
    let record = match source {
        Snowflake => json!({
            "QUERY_ID": "q", "QUERY_TEXT": text, "USER_NAME": "ADA", "DATABASE_NAME": "SHOP", "SCHEMA_NAME": "MAIN",
            "START_TIME": TIME, "EXECUTION_STATUS": pick("SUCCESS", "FAIL"), "ERROR_MESSAGE": error,
        }),
        Databricks => json!({
            "statement_id": "q", "statement_text": text, "executed_by": "ada", "start_time": TIME,
            "execution_status": pick("FINISHED", "FAILED"), "error_message": error,
        }),
        _ => json!({
            "metadata": {"queryId": "q", "query": text}, "createTime": TIME, "endTime": TIME,
            "context": {"user": "ada", "catalog": "shop", "schema": "main"},
            "failureInfo": error.map(|it| json!({"failureMessage": format!("Access Denied: {it}")})),
        }),
    };
    record.to_string()
}

fn enriched(source: Source, record: &str) -> Value {
    parsed(stored(source, record, &entries()).json())
}

/// Each object and column in lower case, with `?` for inferred, then `r`ead, `w`ritten and `x` for
/// refused. A last `…` is for an incomplete event.
fn audit(source: Source, record: &str) -> String {
    let payload = enriched(source, record)["auditPayload"].take();
    let label = |it: &Value| {
        let marks = [
            ("inferred", '?'),
            ("read", 'r'),
            ("modified", 'w'),
            ("refused", 'x'),
        ];
        let marks: String = marks
            .iter()
            .filter(|(key, _)| it[key] == true)
            .map(|it| it.1)
            .collect();
        format!("{}:{marks}", it["name"].as_str().expect("a name"))
    };
    let objects = payload["objectsAccessed"]
        .as_array()
        .expect("objects")
        .iter()
        .map(|object| {
            let columns = object["columns"]
                .as_array()
                .expect("columns")
                .iter()
                .map(label);
            format!("{}({})", label(object), Vec::from_iter(columns).join(","))
        });
    let is_incomplete = payload["incomplete"] == true;
    assert!(!is_incomplete || payload["warnings"][0].is_string());
    let words = Vec::from_iter(objects.chain(is_incomplete.then(|| "…".to_owned())));
    words.join(" ").to_lowercase().replace("shop.main.", "")
}

fn score(event: &Value) -> &Value {
    &event["auditPayload"]["securityProfile"]["sensitivity"]["score"]
}

#[test]
fn the_registry_tells_which_table_has_a_column() {
    let text = "select card, label from shop.main.buyers join shop.main.cities using (id)";
    for source in [Snowflake, Databricks, Trino] {
        let record = record(source, text, None);
        assert_eq!(
            audit(source, &record),
            "buyers:?r(card:?r,id:?r) cities:?r(id:?r,label:?r)"
        );
        assert_eq!(score(&enriched(source, &record)), "HIGHLY_SENSITIVE");
        assert_eq!(event(source, &record)["auditPayload"]["incomplete"], true);
    }
}

#[test]
fn an_incomplete_event_is_never_harmless_and_is_kept_for_a_registered_user() {
    let is_kept = |record: &str| match uam_native::read(Snowflake, record).remove(0) {
        Reading::Query(query) => entries().covers(&query),
        other => panic!("{other:?}"),
    };
    let sure = record(Snowflake, "select label from cities", None);
    let unsure = record(
        Snowflake,
        "select label from cities, identifier($t)  t where t.a",
        None,
    );
    assert_eq!(score(&enriched(Snowflake, &sure)), "NONSENSITIVE");
    assert_eq!(score(&enriched(Snowflake, &unsure)), "INDETERMINATE");
    let call = record(Snowflake, "call export_all()", None);
    assert!(is_kept(&sure) && is_kept(&call));
    assert!(!is_kept(&with(&call, json!({"USER_NAME": "BOB"}))));
    assert!(!is_kept(&record(
        Snowflake,
        "select a from elsewhere",
        None
    )));
}

#[test]
fn a_very_wide_row_keeps_its_sensitive_columns_and_says_that_it_is_cut() {
    let found = audit(
        Trino,
        &record(Trino, "select * from wide where c299 = 1", None),
    );
    assert!(found.contains("card:?r") && found.contains("c299:?r") && found.ends_with('…'));
    assert_eq!(found.matches(',').count(), 200);
}

#[test]
fn a_message_marks_what_was_refused_and_invents_nothing() {
    let join = "select name, label from shop.main.buyers, shop.main.cities";
    let twins = "insert into old.main.buyers select name from shop.main.buyers";
    let operate = "SQL access control error:\nInsufficient privileges to operate on";
    let lacks = "[INSUFFICIENT_PERMISSIONS] Insufficient privileges: User does not have";
    #[rustfmt::skip]
    let cases = [
        (Trino, join, "Cannot select from table shop.main.cities", "buyers:?r(name:?r) cities:?rx(label:?r)"),
        (Trino, join, "Cannot access catalog shop", "buyers:?rx(name:?r) cities:?rx(label:?r)"),
        (Trino, twins, "Cannot insert into table buyers", "old.main.buyers:?wx() buyers:?r(name:?r)"),
        (Trino, twins, "Cannot select from columns [name] in table or view buyers", "old.main.buyers:?w() buyers:?rx(name:?r)"),
        (Trino, "show create view v", "Cannot show create table for shop.main.v", "v:?x()"),
        (Trino, "comment on column buyers.card is ''", "Cannot comment column to shop.main.buyers", "buyers:?wx(card:?w)"),
        (Trino, "alter table buyers rename to b", "Cannot rename table from shop.main.buyers to shop.main.b", "b:?w() buyers:?wx()"),
        (Trino, "alter view v set authorization x", "Cannot set authorization for view shop.main.v to USER x", "v:?wx()"),
        (Trino, "alter table t execute vacuum", "Cannot execute table procedure vacuum on shop.main.t", "t:?wx()"),
        (Trino, "select a from v", "View owner 'bo' cannot create view that selects from shop.main.buyers", "buyers:?rx() v:?r(a:?r) …"),
        (Trino, "set session a = 1", "Cannot set system session property a", ""),
        (Trino, "select 1", "Cannot view query owned by bo", ""),
        (Trino, "select f(1)", "Cannot execute function table", ""),
        (Trino, "show tables", "Cannot show tables of schema shop.main", "shop.main:?x()"),
        (Snowflake, join, &format!("{operate} table 'CITIES'"), "buyers:?r(name:?r) cities:?rx(label:?r)"),
        (Snowflake, join, &format!("{operate} warehouse 'TABLE X'"), "buyers:?r(name:?r) cities:?r(label:?r)"),
        (Snowflake, twins, &format!("{operate} table 'BUYERS'"), "old.main.buyers:?w() buyers:?r(name:?r)"),
        (Snowflake, twins, &format!("{operate} schema 'OLD.MAIN'"), "old.main.buyers:?wx() buyers:?r(name:?r)"),
        (
            Snowflake, twins, &format!("{operate} table 'BUYERS'. Your primary role R must have INSERT granted on TABLE OLD.MAIN.BUYERS."),
            "old.main.buyers:?wx() buyers:?r(name:?r)",
        ),
        (Snowflake, "select a from v", &format!("{operate} table 'BASE'"), "base:?x() v:?r(a:?r) …"),
        (Snowflake, "select a from t", "Object 'T' does not exist or not authorized.", "t:?r(a:?r)"),
        (Databricks, "select card from buyers", &format!("{lacks} USE SCHEMA on Schema 'shop.main'."), "buyers:?rx(card:?r)"),
        (Databricks, "select card from main.buyers", &format!("{lacks} USE CATALOG on Catalog 'shop'."), "buyers:?rx(card:?r)"),
        (Databricks, "select card from buyers", &format!("{lacks} USE CATALOG on Catalog 'shop'."), "buyers:?r(card:?r) shop:?x() …"),
        (
            Databricks, "select name, label from buyers, cities", &format!("{lacks} SELECT on Table 'shop.main.cities'."),
            "buyers:?r(name:?r) cities:?rx(label:?r)",
        ),
        (
            Databricks, "select 1 from a.t, shop.main.cities", &format!("{lacks} USE CATALOG on Catalog 'shop'."),
            "a.t:?r() cities:?rx() …",
        ),
        (
            Databricks, "create table shop.main.t as select id from shop.main.cities", &format!("{lacks} CREATE TABLE on Schema 'shop.main'."),
            "cities:?r(id:?r) t:?wx()",
        ),
        (Databricks, "select 1", "The value 'User does not have SELECT on Table a.b.c' is no number", ""),
        (Databricks, "drop table shop.main.t", "PERMISSION_DENIED: User is not an owner of Table 'shop.main.t'.", "t:?wx()"),
    ];
    for (source, text, error, expected) in cases {
        assert_eq!(
            audit(source, &record(source, text, Some(error))),
            expected,
            "{error}"
        );
    }
}

#[test]
fn only_the_platforms_own_words_make_a_refusal() {
    #[rustfmt::skip]
    let cases = [
        (Snowflake, "SQL compilation error: Aggregation policy violation: aggregation required.", true),
        (Snowflake, "The following columns are restricted by a Projection Policy.", true),
        (Snowflake, "Revoke not executed: Insufficient privileges.", true),
        (Snowflake, "Uncaught exception of type 'STATEMENT_ERROR' on line 2 : SQL access control error:", true),
        (Snowflake, "Numeric value 'SQL access control error' is not recognized", false),
        (Snowflake, "Numeric value 'O'Brien: insufficient privileges' is not recognized", false),
        (Snowflake, "Date 'a' 'b'\ninsufficient privileges' is not recognized", false),
        (Snowflake, "String 'the boys' insufficient privileges' is too long", false),
        (Snowflake, "Procedure 'O'Brien' failed: Insufficient privileges to operate on table 'T'", true),
        (Databricks, "[CAST_INVALID_INPUT] The value 'it's PERMISSION_DENIED: x' of the type \"STRING\" cannot be cast", false),
        (Databricks, "Job aborted: the value 'it's PERMISSION_DENIED: x' is no number", false),
        (Databricks, "Job aborted: it didn't run: PERMISSION_DENIED: User does not own Volume 'v'", true),
        (Databricks, "[CAST_INVALID_INPUT] The value 'PERMISSION_DENIED' cannot be cast. SQLSTATE: 22018", false),
        (Databricks, "[USER_RAISED_EXCEPTION] PERMISSION_DENIED SQLSTATE: P0001", false),
        (Databricks, "Table or view not found: logs.PERMISSION_DENIED_ROWS", false),
        (Databricks, "mismatched input\n== SQL ==\nselect INSUFFICIENT_PERMISSIONS from", false),
    ];
    for (source, error, is_refusal) in cases {
        let status = if is_refusal {
            "UNAUTHORIZED"
        } else {
            "FAILURE"
        };
        assert_eq!(
            event(source, &record(source, "select 1", Some(error)))["actionStatus"],
            status,
            "{error}"
        );
    }
    let storage = json!({"failureInfo": {"errorCode": {"name": "HIVE_FILESYSTEM_ERROR"}}});
    let storage = with(
        &record(Trino, "select 1", Some("(Service: Amazon S3)")),
        storage,
    );
    assert_eq!(event(Trino, &storage)["actionStatus"], "FAILURE");
}

#[test]
fn what_is_reported_in_part_is_completed_and_marked() {
    let table = |name: &str, column: &str| json!([{"objectName": name, "columns": [{"columnName": column}]}]);
    let edge = |column: &str| json!([{"source_table_full_name": "shop.main.buyers", "source_column_name": column}]);
    let ddl = json!({"objectName": "SHOP.MAIN.BUYERS", "properties": {"columns": {"CARD": {}}}});
    #[rustfmt::skip]
    let cases = [
        (
            Snowflake, "update buyers set card = 1 where id = 2",
            json!({"DIRECT_OBJECTS_ACCESSED": table("SHOP.MAIN.BUYERS", "ID"), "OBJECTS_MODIFIED": table("SHOP.MAIN.BUYERS", "CARD")}),
            "buyers:rw(card:w,id:r)",
        ),
        (Snowflake, "select * from t", json!({"DIRECT_OBJECTS_ACCESSED": table("OTHER.S.T", "A")}), "other.s.t:r(a:r)"),
        (Snowflake, "select ?? from noise", json!({"DIRECT_OBJECTS_ACCESSED": table("OTHER.S.T", "A")}), "other.s.t:r(a:r)"),
        (
            Snowflake, "create view v as select card from buyers", json!({"OBJECT_MODIFIED_BY_DDL": {"objectName": "SHOP.MAIN.V"}}),
            "buyers:?r(card:?r) v:w()",
        ),
        (Snowflake, "alter table buyers set tag a = 'b'", json!({"OBJECT_MODIFIED_BY_DDL": ddl}), "buyers:w(card:w)"),
        (Snowflake, "select a from feed", json!({"DIRECT_OBJECTS_ACCESSED": table("SHOP.MAIN.\"$SYS_VIEW_7\"", "A")}), "feed:?r(a:r)"),
        (
            Snowflake, "select name from buyers, table(result_scan('x'))",
            json!({"DIRECT_OBJECTS_ACCESSED": table("SHOP.MAIN.BUYERS", "NAME")}), "buyers:r(name:r) …",
        ),
        (Snowflake, "call p()", json!({"DIRECT_OBJECTS_ACCESSED": [{"objectName": "SHOP.MAIN.P", "objectDomain": "Procedure"}]}), "p:r() …"),
        (Snowflake, "select * from table(f())", json!({"DIRECT_OBJECTS_ACCESSED": [{"objectName": "SHOP.MAIN.F", "objectDomain": "Function"}]}), "f:r()"),
        (Snowflake, "select 1", json!({"DIRECT_OBJECTS_ACCESSED": ["TRUNCATED"]}), "…"),
        (Snowflake, "copy into @cities from cities", json!({}), "cities:?r(id:?r,label:?r) cities:?w()"),
        (Databricks, "select name from buyers where card > ''", json!({"column_lineage": edge("name")}), "buyers:r(card:?r,name:r)"),
        (Databricks, "select a from temporary", json!({"source_path": "s3://lake/x"}), "s3://lake/x:r() …"),
        (Databricks, "<REDACTED>", json!({"column_lineage": edge("name")}), "buyers:r(name:r) …"),
        (Databricks, "select card from buyers", json!({}), "buyers:?r(card:?r) …"),
        (Databricks, "x = spark.sql('select card from shop.main.buyers')", json!({}), "buyers:?r(card:?r)"),
        (Trino, "execute q using 1", json!({"metadata": {"preparedQuery": "delete from buyers where id = ?"}}), "buyers:?rw(id:?r)"),
    ];
    for (source, text, patch, expected) in cases {
        assert_eq!(
            audit(source, &with(&record(source, text, None), patch)),
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_text_that_fills_snowflakes_column_was_cut() {
    for (length, is_cut) in [(99_999, false), (100_000, true)] {
        let text: String = "select label from cities -- éé"
            .chars()
            .chain(std::iter::repeat('e'))
            .take(length)
            .collect();
        let payload = &enriched(Snowflake, &record(Snowflake, &text, None))["auditPayload"];
        assert_eq!(
            [payload["truncated"] == true, payload["incomplete"] == true],
            [is_cut; 2]
        );
    }
}

#[test]
fn a_metadata_table_is_linked_to_its_table() {
    let event = enriched(
        Trino,
        &record(
            Trino,
            r#"select upper_bounds from "buyers$manifests""#,
            None,
        ),
    );
    let table = enriched(Trino, &record(Trino, "select id from buyers", None));
    assert_eq!(event["targets"][0]["id"], table["targets"][0]["id"]);
    assert_eq!(score(&event), "INDETERMINATE");
}

#[test]
fn a_tables_own_stage_is_linked_to_it() {
    let table = enriched(Snowflake, &record(Snowflake, "select id from buyers", None));
    let stage =
        json!([{"objectName": "SHOP.MAIN.BUYERS", "objectDomain": "Stage", "stageKind": "Table"}]);
    for record in [
        record(Snowflake, "get @%buyers file:///tmp", None),
        record(Snowflake, "select $1 from @shop.main.%buyers/day", None),
        with(
            &record(Snowflake, "select 1", None),
            json!({"DIRECT_OBJECTS_ACCESSED": stage}),
        ),
    ] {
        let event = enriched(Snowflake, &record);
        assert_eq!(event["targets"][0]["id"], table["targets"][0]["id"]);
        assert_eq!(score(&event), "INDETERMINATE");
    }
}

#[test]
fn a_query_is_kept_if_any_of_its_users_is_registered() {
    let trino = |original, principal| json!({"context": {"user": "bo", "originalUser": original, "principal": principal}});
    let databricks = |other| json!({"executed_by": "bo", "executed_as": other});
    for (source, patch, is_kept) in [
        (Trino, trino("ada", "bo"), true),
        (Trino, trino("cy", "ada@EXAMPLE.COM"), true),
        (Trino, trino("cy", "di"), false),
        (Databricks, databricks("ada"), true),
        (Databricks, databricks("cy"), false),
    ] {
        let record = with(
            &record(source, "select id from shop.main.buyers", None),
            patch,
        );
        let Reading::Query(query) = uam_native::read(source, &record).remove(0) else {
            panic!("{record}");
        };
        assert_eq!(entries().covers(&query), is_kept, "{record}");
        assert_eq!(enriched(source, &record)["actor"]["id"], "bo");
    }
}

#[test]
fn a_padded_user_name_is_trimmed_in_a_row_and_always_warned_of() {
    for (source, patch, actor) in [
        (Snowflake, json!({"USER_NAME": " ADA "}), "ada"),
        (Trino, json!({"context": {"user": "ada "}}), "ada "),
    ] {
        let plain = record(source, "select 1", None);
        let padded = with(&plain, patch);
        let event = enriched(source, &padded);
        assert_eq!(event["actor"]["id"], actor);
        assert!(
            event["auditPayload"]["warnings"]
                .to_string()
                .contains("spaces around")
        );
        assert_ne!(identity(source, &padded), identity(source, &plain));
    }
}

#[test]
fn a_column_that_is_not_registered_is_not_taken_for_harmless() {
    let record = record(Snowflake, "select id, bonus from buyers", None);
    assert_eq!(score(&enriched(Snowflake, &record)), "INDETERMINATE");
    let entry = json!({"technology": "SNOWFLAKE", "object": "shop.main.buyers", "sensitivity": "NONSENSITIVE"});
    let entry: DataSource = serde_json::from_value(entry).expect("an entry");
    let mut entries = Entries::default();
    entries.add_data_source(entry.checked().expect("a sound entry"));
    let event = parsed(stored(Snowflake, &record, &entries).json());
    assert_eq!(score(&event), "NONSENSITIVE");
}

#[test]
fn the_actor_is_whoever_acted() {
    for (user, principal, error, actor, impersonator) in [
        (
            "bo",
            "ada",
            Some("User ada cannot impersonate user bo"),
            "ada",
            None,
        ),
        (
            "bo",
            "ada",
            Some("Principal ada cannot become user bo"),
            "ada",
            None,
        ),
        ("bo", "gateway", None, "bo", Some("gateway")),
        ("bo", "bo@EXAMPLE.COM", None, "bo", None),
        ("bo", "CN=bo,O=Example", None, "bo", None),
    ] {
        let context =
            json!({"context": {"user": user, "originalUser": user, "principal": principal}});
        let found =
            enriched(Trino, &with(&record(Trino, "select 1", error), context))["actor"].take();
        assert_eq!(
            (found["id"].as_str(), found["impersonatedBy"].as_str()),
            (Some(actor), impersonator)
        );
        assert_eq!(found["type"] == "USER_ACTOR", actor == "ada");
    }
}

#[test]
fn unity_catalog_tells_of_writes_recipients_and_outside_engines() {
    let call = |action: &str, parameters: Value, response: Value| {
        let call =
            json!({"service_name": "unityCatalog", "event_time": TIME, "action_name": action});
        with(
            &call.to_string(),
            json!({"request_params": parameters, "response": response}),
        )
    };
    let (granted, refused) = (json!({"status_code": 200}), json!({"status_code": 403}));
    let update = call(
        "updateTables",
        json!({"full_name_arg": "shop.main.buyers"}),
        refused,
    );
    assert_eq!(audit(Databricks, &update), "buyers:wx()");

    let credential = |operation: &str, is_own: &str| {
        let parameters = json!({"table_full_name": "shop.main.buyers", "operation": operation, "is_permissions_enforcing_client": is_own});
        call(
            "generateTemporaryTableCredential",
            parameters,
            granted.clone(),
        )
    };
    assert_eq!(
        audit(Databricks, &credential("READ_WRITE", "false")),
        "buyers:rw() …"
    );
    assert_eq!(
        reason(Databricks, &credential("READ", "true")),
        "not_a_query"
    );

    let result = json!({"tableFullName": "shop.main.buyers", "numRecords": "3"}).to_string();
    let parameters = json!({"recipient_name": "courier", "share": "deliveries", "schema": "s", "name": "people"});
    let shared = call(
        "deltaSharingQueriedTableChanges",
        parameters,
        json!({"status_code": 200, "result": result}),
    );
    assert_eq!(audit(Databricks, &shared), "buyers:r() …");
    assert_eq!(event(Databricks, &shared)["actor"]["id"], "courier");
}

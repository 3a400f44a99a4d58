use serde_json::{Value, json};
use uam_registry::Kind::{DataSource, User};

use super::{documented, fill, read_in_small_pages, rig_on, with, with_engine};
use crate::rig::{Kind, Rig, hour, reported_objects};

const SESSION: u64 = 29_322_881_625_485_501;

fn query(id: &str) -> Value {
    json!({
        "query_id": id, "query_text": "select salary from pay", "query_type": "SELECT", "user_name": "ADA",
        "database_name": "HR", "schema_name": "PUBLIC", "session_id": SESSION, "execution_status": "SUCCESS",
        "start_time": hour(0.99), "end_time": hour(1.01),
    })
}

fn access(id: &str, table: &str) -> Value {
    let object = json!({"objectDomain": "Table", "objectName": table, "columns": [{"columnName": "SALARY"}]});
    json!({
        "query_id": id, "query_start_time": hour(0.99), "user_name": "ADA", "event_source": "snowflake_sql",
        "direct_objects_accessed": [object], "base_objects_accessed": [object], "objects_modified": [],
    })
}

fn iceberg(id: &str, table: &str) -> Value {
    let call = json!({
        "query_start_time": hour(1.01), "event_source": "horizon_irc",
        "additional_properties": {"irc_event_type": "LoadTable"},
    });
    with(access(id, table), call)
}

fn login(id: u32) -> Value {
    json!({
        "event_id": id, "event_timestamp": hour(1.01), "user_name": "ADA", "client_ip": "192.0.2.7",
        "first_authentication_factor": "PASSWORD", "is_success": if id == 9 { "NO" } else { "YES" },
    })
}

fn fill_catalog(rig: &Rig) {
    let gone = json!({"deleted": hour(0.0)});
    let table = |id, name| json!({"table_id": id, "table_catalog": "HR", "table_schema": "PUBLIC", "table_name": name});
    let tables = [
        with(table(1, "PAY"), gone.clone()),
        with(table(2, "PAY"), json!({"table_type": "BASE TABLE"})),
        with(table(3, "PAY"), json!({"table_type": "TEMPORARY TABLE"})),
        with(table(4, "Mixed.Case"), json!({"table_type": "VIEW"})),
        table(5, "STAFF"),
        with(table(6, "DROPPED"), gone.clone()),
    ];
    fill(rig, "tables", &tables);
    let column = |id, name, position| {
        with(
            table(id, "PAY"),
            json!({"column_name": name, "ordinal_position": position}),
        )
    };
    let columns = [
        column(1, "OLD", 1),
        column(2, "SALARY", 2),
        column(2, "id", 1),
        with(column(2, "REMOVED", 3), gone),
        column(3, "TEMPORARY", 1),
    ];
    fill(rig, "columns", &columns);
    let tag = |domain, object, name, value| json!({"domain": domain, "object_database": "HR", "object_schema": "PUBLIC", "object_name": object, "tag_name": name, "tag_value": value});
    let salary = json!({"column_name": "SALARY"});
    let tags = [
        with(
            tag("COLUMN", "PAY", "PRIVACY_CATEGORY", "SENSITIVE"),
            salary.clone(),
        ),
        with(
            with(tag("COLUMN", "PAY", "STALE", "x"), salary),
            json!({"object_deleted": hour(0.0)}),
        ),
        tag("DATABASE", "HR", "OWNER", "hr"),
        tag("SCHEMA", "PUBLIC", "TIER", "silver"),
        tag("TABLE", "PAY", "TIER", "gold"),
        tag("STAGE", "PAY", "OF_A_STAGE", "x"),
    ];
    fill(rig, "tag_references", &tags);
    let user = |name| json!({"name": name, "display_name": "Ada", "disabled": false});
    let former = with(user("FORMER"), json!({"deleted_on": hour(0.0)}));
    fill(rig, "users", &[user("ADA"), user("bo"), user("CY"), former]);
    let grant = |role| json!({"grantee_name": "ADA", "role": role});
    let grants = [
        grant("ANALYST"),
        with(grant("REVOKED"), json!({"deleted_on": hour(0.0)})),
        with(
            grant("EXPIRED"),
            json!({"expires_on": "2020-01-01T00:00:00Z"}),
        ),
    ];
    fill(rig, "grants_to_users", &grants);
}

#[tokio::test]
#[ignore = "needs the engines that tests/engines/run installs"]
async fn every_row_of_every_stream_gives_its_event_or_entry_once() {
    let rig = rig_on(Kind::Snowflake, "snowflake").await;
    fill_catalog(&rig);
    let began_days_ago = json!({"start_time": hour(-100.0)});
    let refusal = json!({"execution_status": "FAIL", "error_code": "003001"});
    let mut queries = Vec::from(["q1", "q2", "q3", "q4", "q5"].map(query));
    queries.push(with(query("long"), began_days_ago));
    queries.extend(["f1", "f2", "f3"].map(|id| with(query(id), refusal.clone())));
    let mut accesses = vec![
        access("q1", "HR.PUBLIC.PAY"),
        access("q2", "HR.PUBLIC.NEW"),
        access("q2", "HR.PUBLIC.OLD"),
        with(
            access("long", "HR.PUBLIC.PAY"),
            json!({"query_start_time": hour(-100.0)}),
        ),
        iceberg("i2", "LAKE.RAW.B"),
    ];
    accesses.extend(["i1", "i2", "i3"].map(|id| iceberg(id, "LAKE.RAW.A")));
    // As text, 9 comes after 10 and 11.
    let mut logins = Vec::from([9, 10, 11].map(login));
    let session = json!({
        "session_id": SESSION, "created_on": hour(0.5), "login_event_id": 10, "client_application_id": "JDBC 3.14",
    });
    fill(&rig, "sessions", &[session.clone(), session]);
    let fill_all = |queries: &[Value], accesses: &[Value], logins: &[Value]| {
        fill(&rig, "query_history", queries);
        fill(&rig, "access_history", accesses);
        fill(&rig, "login_history", logins);
    };
    fill_all(&queries, &accesses, &logins);

    read_in_small_pages(&rig, false).await;

    let on_time = "f1 f2 f3 i1 i2 i3 login-10 login-11 login-9 long q1 q2 q3 q4 q5";
    assert_eq!(rig.ids().await.join(" "), on_time);
    for (id, objects) in [
        ("q2", &["HR.PUBLIC.NEW", "HR.PUBLIC.OLD"][..]),
        ("i2", &["LAKE.RAW.A", "LAKE.RAW.B"]),
        ("long", &["HR.PUBLIC.PAY"]),
    ] {
        assert_eq!(reported_objects(&rig.event(id).await), objects);
    }
    assert_eq!(
        rig.event("i1").await["auditPayload"]["statementType"],
        "LoadTable"
    );
    assert_eq!(rig.event("login-9").await["actionStatus"], "FAILURE");
    for id in ["q1", "f1"] {
        let event = rig.event(id).await;
        assert_eq!(
            [&event["actorIp"], &event["userAgent"]],
            ["192.0.2.7", "JDBC 3.14"]
        );
        assert_eq!(event["sessionId"], SESSION.to_string());
        let column = &event["auditPayload"]["objectsAccessed"][0]["columns"][0];
        assert_eq!(column["tags"][0]["name"], "PRIVACY_CATEGORY=SENSITIVE");
        assert_eq!(
            column["securityProfile"]["sensitivity"]["score"],
            "HIGHLY_SENSITIVE"
        );
    }
    assert_eq!(
        rig.tables().await,
        [
            r#"HR.PUBLIC."Mixed.Case""#,
            "HR.PUBLIC.PAY",
            "HR.PUBLIC.STAFF"
        ]
    );
    let tables = rig.entries(DataSource).await;
    assert_eq!(tables[1]["tags"], json!(["OWNER=hr", "TIER=gold"]));
    assert_eq!(tables[2]["tags"], json!(["OWNER=hr", "TIER=silver"]));
    let columns = tables[1]["columns"].as_array().unwrap().iter();
    let columns: Value = columns.map(|it| json!([it["name"], it["tags"]])).collect();
    assert_eq!(
        columns,
        json!([["\"id\"", null], ["SALARY", ["PRIVACY_CATEGORY=SENSITIVE"]]])
    );
    let users = rig.entries(User).await;
    let users: Value = users
        .iter()
        .map(|it| json!([it["id"], it["groups"], it["attributes"]]))
        .collect();
    assert_eq!(
        users,
        json!([["ADA", ["ANALYST"], {}], ["CY", [], {}], ["bo", [], {}]])
    );

    queries.extend([query("q0-late"), with(query("f0-late"), refusal)]);
    accesses.push(iceberg("i0-late", "LAKE.RAW.A"));
    logins.push(login(1));
    fill_all(&queries, &accesses, &logins);
    read_in_small_pages(&rig, true).await;

    let mut all: Vec<_> = on_time
        .split(' ')
        .chain(["q0-late", "f0-late", "i0-late", "login-1"])
        .collect();
    all.sort_unstable();
    assert_eq!(rig.ids().await, all);

    let sql = documented(
        include_str!("../../../../../docs/registry.md"),
        "account_usage",
    );
    let rows = with_engine(&rig, |engine| engine.rows(&sql));
    let cells = |it: &Value| {
        format!(
            "{} {} {}",
            it["table_name"], it["column_name"], it["tag_name"]
        )
    };
    let mut rows: Vec<_> = rows.iter().map(cells).collect();
    rows.sort();
    let expected = r#""PAY" "SALARY" "PRIVACY_CATEGORY", "PAY" "SALARY" null, "PAY" "id" null, "PAY" null "TIER""#;
    assert_eq!(rows.join(", "), expected);
}

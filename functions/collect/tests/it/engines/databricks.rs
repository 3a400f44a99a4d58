use serde_json::{Value, json};
use uam_registry::Kind::DataSource;

use super::{documented, fill, read_in_small_pages, rig_on, with, with_engine};
use crate::rig::{Kind, Rig, hour, reported_objects};

fn statement(id: &str) -> Value {
    json!({
        "statement_id": id, "cache_origin_statement_id": id, "statement_text": "select * from hr.public.all_pay",
        "execution_status": "FINISHED", "executed_by": "ada@example.com", "compute": {"type": "WAREHOUSE"},
        "start_time": hour(1.0), "end_time": hour(1.01),
    })
}

/// Of the statement or, without one, of the event.
fn lineage(key: &str, id: &str, table: &str) -> Value {
    let row = json!({
        "event_id": format!("of-{id}"), "event_time": hour(1.01), "created_by": "ada@example.com",
        "entity_type": "JOB", "source_table_full_name": format!("hr.public.{table}"), "source_type": "TABLE",
    });
    with(row, json!({key: id}))
}

fn audit(id: &str, service: &str, action: &str, status: u16) -> Value {
    json!({
        "event_id": id, "request_id": id, "event_time": hour(1.01), "service_name": service, "action_name": action,
        "user_identity": {"email": "ada@example.com"}, "response": {"status_code": status},
        "request_params": {"full_name_arg": "hr.public.pay"}, "source_ip_address": "192.0.2.7",
    })
}

fn fill_catalog(rig: &Rig) {
    let table =
        |schema, name| json!({"table_catalog": "hr", "table_schema": schema, "table_name": name});
    let tables = ["pay", "staff", "odd name"].map(|name| table("public", name));
    fill(
        rig,
        "information_schema.tables",
        &[&tables[..], &[table("information_schema", "views")]].concat(),
    );
    let column = |name, position| {
        with(
            table("public", "pay"),
            json!({"column_name": name, "ordinal_position": position}),
        )
    };
    fill(
        rig,
        "information_schema.columns",
        &[column("Salary", 1), column("id", 0)],
    );
    let tag = |name, value| json!({"catalog_name": "hr", "schema_name": "public", "table_name": "pay", "tag_name": name, "tag_value": value});
    fill(rig, "information_schema.table_tags", &[tag("tier", "gold")]);
    let ssn = with(tag("class.us_ssn", ""), json!({"column_name": "salary"}));
    fill(rig, "information_schema.column_tags", &[ssn]);
}

#[tokio::test]
#[ignore = "needs the engines that tests/engines/run installs"]
async fn every_row_of_every_stream_gives_its_event_or_entry_once() {
    let rig = rig_on(Kind::Databricks, "databricks").await;
    fill_catalog(&rig);
    let mut statements = Vec::from(["q1", "q2", "q3"].map(statement));
    statements.push(with(
        statement("cached"),
        json!({"cache_origin_statement_id": "yesterday"}),
    ));
    let mut tables = vec![
        lineage("statement_id", "q1", "pay"),
        lineage("statement_id", "q1", "staff"),
        with(
            lineage("statement_id", "yesterday", "pay"),
            json!({"event_time": hour(-20.0)}),
        ),
        // Outside the page, yet of the same event.
        with(
            lineage("event_id", "j2", "staff"),
            json!({"event_time": hour(1.2)}),
        ),
    ];
    tables.extend(["j1", "j2", "j3"].map(|id| lineage("event_id", id, "pay")));
    let columns = [
        ("statement_id", "q1"),
        ("statement_id", "yesterday"),
        ("event_id", "j1"),
    ]
    .map(|(key, id)| {
        with(
            lineage(key, id, "pay"),
            json!({"source_column_name": "salary"}),
        )
    });
    fill(&rig, "access.column_lineage", &columns);
    let mut audits = vec![
        audit("a1", "notebook", "runCommand", 200),
        audit("a2", "unityCatalog", "getTable", 403),
        audit(
            "a3",
            "unityCatalog",
            "generateTemporaryTableCredential",
            200,
        ),
        audit("unwanted-1", "unityCatalog", "getTable", 200),
        audit("l1", "accounts", "login", 401),
        audit("l2", "accounts", "samlLogin", 200),
        audit("l3", "accounts", "tokenLogin", 403),
        audit("unwanted-2", "accounts", "tokenLogin", 200),
        audit("unwanted-3", "accounts", "addPrincipalToGroup", 200),
        audit("d1", "notebook", "downloadLargeResults", 200),
        audit("d2", "databrickssql", "downloadQueryResult", 200),
    ];
    let fill_all = |statements: &[Value], tables: &[Value], audits: &[Value]| {
        fill(&rig, "query.history", statements);
        fill(&rig, "access.table_lineage", tables);
        fill(&rig, "access.audit", audits);
    };
    fill_all(&statements, &tables, &audits);

    read_in_small_pages(&rig, false).await;

    let on_time = "a1 a2 a3 cached d1 d2 j1 j2 j3 l1 l2 l3 q1 q2 q3";
    assert_eq!(rig.ids().await.join(" "), on_time);
    for id in ["q1", "j2"] {
        assert_eq!(
            reported_objects(&rig.event(id).await),
            ["hr.public.pay", "hr.public.staff"]
        );
    }
    for id in ["q1", "cached", "j1"] {
        let event = rig.event(id).await;
        let objects = event["auditPayload"]["objectsAccessed"].as_array().unwrap();
        let column = &objects
            .iter()
            .find(|it| it["name"] == "hr.public.pay")
            .unwrap()["columns"][0];
        assert_eq!(column["tags"][0]["name"], "class.us_ssn");
        assert_eq!(
            column["securityProfile"]["sensitivity"]["score"],
            "HIGHLY_SENSITIVE"
        );
    }
    assert_eq!(rig.event("l1").await["actionStatus"], "FAILURE");
    assert_eq!(
        rig.tables().await,
        ["hr.public.`odd name`", "hr.public.pay", "hr.public.staff"]
    );
    let pay = &rig.entries(DataSource).await[1];
    assert_eq!(
        [&pay["tags"][0], &pay["columns"][0]["name"]],
        ["tier=gold", "id"]
    );

    statements.push(statement("q0-late"));
    tables.push(lineage("event_id", "j0-late", "pay"));
    audits.push(audit("a0-late", "jobs", "runCommand", 200));
    audits.push(audit("l0-late", "accounts", "logout", 200));
    fill_all(&statements, &tables, &audits);
    read_in_small_pages(&rig, true).await;

    let mut all: Vec<_> = on_time
        .split(' ')
        .chain(["q0-late", "j0-late", "a0-late", "l0-late"])
        .collect();
    all.sort_unstable();
    assert_eq!(rig.ids().await, all);

    let sql = documented(
        include_str!("../../../../../docs/registry.md"),
        "system.information_schema",
    );
    assert_eq!(with_engine(&rig, |engine| engine.rows(&sql)).len(), 4);
    let sql = documented(
        include_str!("../../../../../docs/databricks.md"),
        "cache_origin",
    );
    let sql = sql.replace("now()", "TIMESTAMP '2026-03-01 12:00:00'");
    let sql = sql.replace("current_date()", "DATE '2026-03-01'");
    let rows = with_engine(&rig, |engine| engine.rows(&sql));
    let cached = rows
        .iter()
        .find(|it| it["statement_id"] == "cached")
        .unwrap();
    assert!(
        cached["origin_table_lineage"]
            .as_str()
            .unwrap()
            .contains("hr.public.pay")
    );
}

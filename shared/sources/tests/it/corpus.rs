//! Records captured from the platforms, in the folder that `UAM_CORPUS` names.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;
use serde_json::{Value, json};
use uam_sources::Source::{Databricks, OpenLineage, Snowflake, Trino};

use crate::support::*;

fn lines(name: &str, expected: usize) -> Vec<String> {
    let folder = std::env::var("UAM_CORPUS").expect("UAM_CORPUS names the corpus");
    let text = std::fs::read_to_string(format!("{folder}/native/{name}.ndjson")).expect("the file");
    let lines: Vec<String> = text.lines().map(str::to_owned).collect();
    assert_eq!(lines.len(), expected);
    lines
}

fn text(value: &Value) -> &str {
    value.as_str().expect("a string")
}

fn time(value: &Value) -> Timestamp {
    text(value).parse().expect("a time")
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn corpus_snowflake_rows() {
    let rows = lines("snowflake-query-history", 24);
    for line in &rows {
        let (row, event) = (parsed(line), event(Snowflake, line));
        let (payload, context) = (
            &event["auditPayload"],
            &event["auditPayload"]["technologyContext"],
        );
        assert_eq!(event["actionStatus"], "SUCCESS");
        for (found, column) in [
            (&event["id"], "QUERY_ID"),
            (&event["actor"]["id"], "USER_NAME"),
            (&event["sessionId"], "SESSION_ID"),
            (&payload["query"], "QUERY_TEXT"),
            (&payload["statementType"], "QUERY_TYPE"),
            (&context["roleName"], "ROLE_NAME"),
            (&context["warehouseName"], "WAREHOUSE_NAME"),
        ] {
            assert_eq!(*found, row[column], "{column}");
        }
        for (found, column) in [
            (&event["eventTimestamp"], "START_TIME"),
            (&payload["endTime"], "END_TIME"),
        ] {
            assert_eq!(
                time(found).as_microsecond().to_string(),
                text(&row[column]).replace('.', "")
            );
        }
        let milliseconds: f64 = text(&row["TOTAL_ELAPSED_TIME"]).parse().unwrap();
        assert_eq!(payload["duration"], milliseconds / 1000.0);
        assert_eq!(
            context["rowsProduced"],
            if row["QUERY_TYPE"] == "INSERT" {
                306
            } else {
                1
            }
        );
        // But for two grants, these statements concern roles, users and integrations.
        let is_grant = text(&row["QUERY_TEXT"]).contains(" on ");
        let found = objects(&event);
        assert_eq!(found.len(), usize::from(is_grant), "{}", row["QUERY_TEXT"]);
    }
    // Query ids repeat, but only one row repeats another's facts.
    let distinct: HashSet<_> = rows.iter().map(|row| identity(Snowflake, row)).collect();
    assert_eq!(distinct.len(), 23);
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn corpus_snowflake_access_cells() {
    for line in lines("snowflake-access-history-cells", 40) {
        let cell = parsed(&line);
        let (column, elements) = match &cell {
            Value::Array(elements) => ("BASE_OBJECTS_ACCESSED", elements.clone()),
            single => ("OBJECT_MODIFIED_BY_DDL", vec![single.clone()]),
        };
        let mark = if cell.is_array() { "" } else { "!" };
        let mut expected = BTreeSet::new();
        for element in &elements {
            let columns = element["columns"].as_array().into_iter().flatten();
            let mut columns: Vec<_> = columns.map(|it| text(&it["columnName"])).collect();
            let altered = element["properties"]["columns"].as_object();
            columns.extend(
                altered
                    .into_iter()
                    .flat_map(|it| it.keys())
                    .map(String::as_str),
            );
            columns.retain(|name| !name.is_empty());
            columns.sort_unstable();
            let properties = &element["properties"];
            let names = [
                &element["objectName"],
                &properties["objectName"],
                &properties["swapTargetName"],
            ];
            let names = names
                .iter()
                .filter_map(|it| it.as_str().or(it["value"].as_str()));
            for name in names.filter(|name| !name.trim().is_empty()) {
                expected.insert(format!("{name}{mark}({})", columns.join(",")));
            }
        }
        for form in [cell.clone(), json!(line)] {
            let event = event(
                Snowflake,
                &with(&snowflake_row("select 1"), json!({column: form})),
            );
            assert_eq!(BTreeSet::from_iter(objects(&event)), expected, "{line}");
        }
    }
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn corpus_databricks_audit_records() {
    let records = lines("databricks-azure-diagnostic", 8);
    let reasons: Vec<_> = records.iter().map(|it| reason(Databricks, it)).collect();
    assert_eq!(reasons[..2], ["not_a_query"; 2]);
    assert_eq!(reasons[2..], ["covered_by_query_history"; 6]);

    let line = &lines("databricks-run-command", 1)[0];
    let (record, event) = (parsed(line), event(Databricks, line));
    let parameters = parsed(text(&record["properties"]["requestParams"]));
    let payload = &event["auditPayload"];
    assert_eq!(event["actionStatus"], "FAILURE");
    assert_eq!(
        event["actionStatusReason"],
        parsed(text(&record["properties"]["response"]))["errorMessage"]
    );
    assert_eq!(
        event["actor"]["id"],
        parsed(text(&record["identity"]))["email"]
    );
    assert_eq!(event["actorIp"], record["properties"]["sourceIPAddress"]);
    assert_eq!(time(&event["eventTimestamp"]), time(&record["time"]));
    assert_eq!(event["id"], parameters["commandId"]);
    assert_eq!(payload["query"], parameters["commandText"]);
    assert_eq!(payload["duration"], 0.289);
    assert_eq!(
        payload["technologyContext"]["clusterId"],
        parameters["clusterId"]
    );
    assert_eq!(objects(&event), ["hive_metastore.default.my_table1?(*)"]);
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn corpus_trino_events() {
    let records = lines("trino-partial-events", 5);
    for created in [0, 3, 4] {
        assert_eq!(reason(Trino, &records[created]), "not_finished");
    }
    let finished = event(Trino, &records[1]);
    assert_eq!(finished["actionStatus"], "SUCCESS");
    assert_eq!(finished["actor"]["id"], "trino");
    assert_eq!(finished["eventTimestamp"], "2025-06-05T19:50:09.000Z");
    assert_eq!(finished["auditPayload"].get("startTime"), None);
    assert_eq!(objects(&finished), ["hive.test_db.test_table?(*)"]);

    let failed = event(Trino, &records[2]);
    assert_eq!(failed["actionStatus"], "FAILURE");
    assert_eq!(failed["auditPayload"]["errorCode"], "HIVE_FILESYSTEM_ERROR");
    assert_eq!(failed["eventTimestamp"], parsed(&records[2])["createTime"]);
    assert_eq!(
        objects(&failed),
        ["hive.test_db.test_table!(age,city,id,name)"]
    );
}

#[test]
#[ignore = "needs UAM_CORPUS"]
fn corpus_openlineage_events() {
    let mut records = lines("openlineage-spark", 11);
    records.extend(lines("openlineage-databricks", 1));
    let mut events = Vec::new();
    for line in &records {
        let record = parsed(line);
        if record["eventType"] == "START" {
            assert_eq!(reason(OpenLineage, line), "not_finished");
            continue;
        }
        let event = event(OpenLineage, line);
        let status = if record["eventType"] == "FAIL" {
            "FAILURE"
        } else {
            "SUCCESS"
        };
        assert_eq!(event["actionStatus"], status);
        assert_eq!(event["id"], record["run"]["runId"]);
        assert_eq!(time(&event["eventTimestamp"]), time(&record["eventTime"]));
        assert_eq!(
            event["auditPayload"]["query"],
            record["job"]["facets"]["sql"]["query"]
        );
        let facets = &record["run"]["facets"];
        assert_eq!(
            event["actionStatusReason"].as_str(),
            facets["spark.exception"]["message"].as_str().map(str::trim)
        );
        assert_eq!(
            event["actor"]["name"],
            facets["environment-properties"]["environment-properties"]["user"]
        );
        let rows = &record["outputs"][0]["outputFacets"]["outputStatistics"]["rowCount"];
        assert_eq!(
            event["auditPayload"]["technologyContext"]["rowsWritten"],
            *rows
        );

        // Every dataset is there, and only outputs are modified.
        let found = event["auditPayload"]["objectsAccessed"].as_array().unwrap();
        for (list, modified) in [("inputs", json!(null)), ("outputs", json!(true))] {
            for dataset in record[list].as_array().unwrap() {
                let is_it = |it: &&Value| {
                    let name = text(&it["name"]);
                    name.starts_with(text(&dataset["namespace"]))
                        && name.ends_with(text(&dataset["name"]))
                };
                let is_table = |it: &&Value| it["name"] == dataset["name"];
                let object = found.iter().find(is_it).or(found.iter().find(is_table));
                assert_eq!(object.expect("the dataset")["modified"], modified);
            }
        }
        events.push(event);
    }
    assert_eq!(events.len(), 7);
    let expected = [
        "file:/spark-test/people.parquet(age,name)",
        "file:/spark-test/result_test!(age,name)",
    ];
    assert_eq!(objects(&events[4]), expected);
}

//! Native records from HTTP to the log on SQLite: read, bound to tables and columns, and enriched.

use std::time::Instant;

use serde_json::{Value, json};

use crate::served::{Index, Served};
use crate::{cpu_seconds, load, rounded};

const RECORDS: usize = 50_000;
const TABLES: usize = 200;
const COLUMNS_A_TABLE: usize = 20;

pub async fn measure() -> Value {
    json!({
        "snowflakeWithAccessHistory": run("snowflake", snowflake_row).await,
        "snowflakeBoundFromSql": run("snowflake", snowflake_text_only).await,
        "trino": run("trino", trino_event).await,
    })
}

async fn run(source: &str, record: fn(&Query) -> Value) -> Value {
    let served = Served::start(Index::Parked).await;
    let (api, process) = (&served.api, served.service.process_id());
    let registry = registry(match source {
        "trino" => "STARBURST_TRINO",
        _ => "SNOWFLAKE",
    });
    api.post("/v1/registry/bulk", &registry).await.expect(200);
    let mut random = fastrand::Rng::with_seed(1);
    let bodies = load::bodies_of(|| record(&Query::new(&mut random)).to_string(), RECORDS);

    let (started, cpu_before) = (Instant::now(), cpu_seconds(process));
    load::post_all_to(api, &format!("/v1/ingest/{source}"), &bodies).await;
    let (seconds, cpu) = (started.elapsed(), cpu_seconds(process) - cpu_before);

    let index = api.get("/v1/index").await.expect(200);
    assert!(index["pendingEvents"].as_u64() >= Some(RECORDS as u64));
    let tagged = api.get("/v1/events?action=QUERY&tag=PII&limit=1").await;
    let event = tagged.expect(200)["events"][0].to_string();
    assert!(event.contains("column_0"), "not enriched: {event}");
    json!({
        "recordsPerSecond": (RECORDS as f64 / seconds.as_secs_f64()).round(),
        "cpuMicrosecondsARecord": rounded(cpu * 1e6 / RECORDS as f64),
        "bytesARecord": bodies.iter().map(|body| body.len()).sum::<usize>() / RECORDS,
        "bytesAnEvent": event.len(),
    })
}

fn registry(technology: &str) -> Value {
    let column = |number| match number % 5 {
        0 => {
            json!({"name": format!("column_{number}"), "tags": ["PII"], "sensitivity": "SENSITIVE"})
        }
        _ => json!({"name": format!("column_{number}")}),
    };
    let columns = Value::from_iter((0..COLUMNS_A_TABLE).map(column));
    let table = |number| json!({"technology": technology, "object": format!("lake.sales.table_{number}"), "columns": columns});
    json!({"datasources": Value::from_iter((0..TABLES).map(table))})
}

/// A join of two tables that reads four columns of each.
struct Query {
    id: String,
    user: String,
    text: String,
    tables: [(String, [String; 4]); 2],
}

impl Query {
    fn new(random: &mut fastrand::Rng) -> Self {
        let tables = [(); 2].map(|()| {
            let first = random.usize(1..COLUMNS_A_TABLE - 2);
            let columns = [0, first, first + 1, first + 2].map(|it| format!("column_{it}"));
            (format!("table_{}", random.usize(..TABLES)), columns)
        });
        let [(left, [key, a, b, c]), (right, [_, d, e, f])] = &tables;
        let text = format!(
            "with recent as (select {key}, {a}, {b} from {left} where {c} > {}) \
             select r.{a}, t.{d}, sum(r.{b} * t.{e}) as total from recent r join {right} t on t.{key} = r.{key} \
             where t.{f} is not null group by 1, 2 order by total desc limit 100",
            random.u32(..)
        );
        Self {
            id: format!("{:032x}", random.u128(..)),
            user: format!("user_{}", random.usize(..500)),
            text,
            tables,
        }
    }
}

fn snowflake_text_only(query: &Query) -> Value {
    json!({
        "QUERY_ID": query.id, "QUERY_TEXT": query.text, "QUERY_TYPE": "SELECT", "USER_NAME": query.user,
        "ROLE_NAME": "ANALYST", "DATABASE_NAME": "LAKE", "SCHEMA_NAME": "SALES", "WAREHOUSE_NAME": "REPORTING",
        "EXECUTION_STATUS": "SUCCESS", "TOTAL_ELAPSED_TIME": 1112, "ROWS_WRITTEN_TO_RESULT": 100,
        "START_TIME": "2026-01-02 03:04:05.678 +0000", "END_TIME": "2026-01-02 03:04:06.790 +0000",
    })
}

fn snowflake_row(query: &Query) -> Value {
    let objects = query.tables.each_ref().map(|(table, columns)| {
        let columns = columns
            .each_ref()
            .map(|it| json!({"columnName": it.to_uppercase()}));
        let name = format!("LAKE.SALES.{}", table.to_uppercase());
        json!({"objectDomain": "Table", "objectName": name, "columns": columns})
    });
    let mut row = snowflake_text_only(query);
    row["DIRECT_OBJECTS_ACCESSED"] = json!(objects);
    row["BASE_OBJECTS_ACCESSED"] = json!(objects);
    row
}

fn trino_event(query: &Query) -> Value {
    let tables = query.tables.each_ref().map(|(table, columns)| {
        let columns = columns.each_ref().map(|it| json!({"column": it}));
        json!({"catalog": "lake", "schema": "sales", "table": table, "columns": columns, "directlyReferenced": true})
    });
    json!({
        "metadata": {"queryId": query.id, "query": query.text, "queryState": "FINISHED", "tables": tables},
        "statistics": {"outputRows": 100, "wallTime": 1.112},
        "context": {"user": query.user, "catalog": "lake", "schema": "sales", "queryType": "SELECT"},
        "createTime": "2026-01-02T03:04:05.678Z", "endTime": "2026-01-02T03:04:06.790Z",
    })
}

//! A collector's sync of a large catalogue: the peak memory of `uam serve`, and what each sync writes.

use std::collections::HashMap;
use std::time::Duration;

use serde_json::{Value, json};
use uam_mock_platforms::Mock;
use uam_mock_platforms::rows::{Row, table};
use uam_store::table::{Key, Scan};
use uam_tests::api::Api;

use crate::peak_megabytes;
use crate::served::{Index, Served};

const TABLES: usize = 50_000;
const COLUMNS_A_TABLE: usize = 20;

/// About 16 MB, the most that Snowflake is asked to put in a part.
const ROWS_A_PART: usize = 8192;

fn numbered_table(number: usize) -> Row {
    let column = |place: usize| match place % 10 {
        0 => format!("CUSTOMER_FIELD_{place} PRIVACY_CATEGORY=IDENTIFIER"),
        _ => format!("CUSTOMER_FIELD_{place}"),
    };
    let columns: Vec<_> = (0..COLUMNS_A_TABLE).map(column).collect();
    let name = format!("WAREHOUSE.SCHEMA_{}.TABLE_{number}", number % 100);
    table(&name, &Vec::from_iter(columns.iter().map(String::as_str)))
}

pub async fn measure() -> Value {
    let mock = Mock::snowflake().await;
    mock.state().rows = (0..TABLES).map(numbered_table).collect();
    mock.state().rows_a_part = ROWS_A_PART;
    let served = Served::allowing(Index::Parked, &[&mock.url]).await;
    let (api, process) = (&served.api, served.service.process_id());
    let new =
        json!({"source": mock.source, "alsoCollect": ["catalog"], "interval": "EVERY_24_HOURS"});
    let collector = api.post("/v1/collectors", &new).await.expect(201);
    let path = format!(
        "/v1/collectors/{}",
        collector["id"].as_str().expect("an id")
    );

    let (mut figures, mut items, mut synced_at) = (json!({}), HashMap::new(), Value::Null);
    let mut events = 0;
    for name in ["first", "unchanged", "withOnePercentRenamed"] {
        if name == "withOnePercentRenamed" {
            let renamed = (TABLES..TABLES + TABLES / 100).map(numbered_table);
            mock.state().rows.splice(..TABLES / 100, renamed);
        }
        if name != "first" {
            api.post(&format!("{path}/run"), &json!({}))
                .await
                .expect(202);
        }
        synced_at = next_sync(api, &path, &synced_at).await;
        let before = std::mem::replace(&mut items, revisions(&served).await);
        let written = items.iter().filter(|(key, it)| before.get(key) != Some(it));
        let found = api.get("/v1/events?eventType=RegistrySynced&limit=0").await;
        let total = found.expect(200)["total"].as_u64().expect("a count");
        figures[name] = json!({
            "registryItemsWritten": written.count(),
            "events": total - std::mem::replace(&mut events, total),
            "peakMegabytes": peak_megabytes(process),
        });
    }
    figures["runs"] = api.get(&format!("{path}/runs")).await.expect(200)["runs"]
        .as_array()
        .map(|runs| runs.iter().rev().map(|it| it["synced"].clone()).collect())
        .unwrap_or_default();
    figures
}

/// Waits for a whole sync other than that of `earlier`, and gives its time.
async fn next_sync(api: &Api, path: &str, earlier: &Value) -> Value {
    loop {
        tokio::time::sleep(Duration::from_millis(500)).await;
        let collector = api.get(path).await.expect(200);
        assert_eq!(collector["lastError"], Value::Null);
        let catalog = &collector["streams"][3];
        if catalog["position"] != *earlier && !collector["nextRunAt"].is_null() {
            assert_eq!(catalog["entries"], TABLES);
            return catalog["position"].clone();
        }
    }
}

/// Each write gives an item a new one.
async fn revisions(served: &Served) -> HashMap<Key, i64> {
    let (table, mut revisions, mut after) = (served.service.table(), HashMap::new(), None);
    loop {
        let (items, next) = table.scan("registry#", after).await.expect("a table");
        revisions.extend(items.into_iter().map(|it| (it.key, it.revision)));
        after = next;
        if after.is_none() {
            return revisions;
        }
    }
}

//! Documents as releases stored them. Every later release must read them.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{Collector, CollectorName, Progress, Run};

fn reads_whole<T: DeserializeOwned + Serialize>(stored: &Value) -> T {
    let read: T = serde_json::from_value(stored.clone()).expect("it can be read");
    assert_eq!(&json!(read), stored);
    read
}

#[test]
fn settings_keep_their_form_and_the_label_that_their_credentials_open_for() {
    let snowflake = json!({
        "type": "snowflake", "account": "org-my_acct", "user": "uam", "role": null,
        "warehouse": "w", "endpoint": null,
    });
    let databricks = json!({
        "type": "databricks", "host": "dbc-1.cloud.databricks.com", "warehouseId": "w1",
        "audit": true, "endpoint": "https://proxy.example/",
    });
    for (source, label) in [
        (
            snowflake,
            "collector/c1/https://org-my-acct.snowflakecomputing.com/",
        ),
        (databricks, "collector/c1/https://proxy.example/"),
    ] {
        let collector: Collector = reads_whole(&json!({
            "id": "c1", "name": null, "enabled": true, "interval": "EVERY_HOUR",
            "start": "2026-03-01T00:00:00Z", "delayMinutes": 90, "source": source,
            "sealedCredentials": {"version": 1, "nonce": "AAAA", "ciphertext": "AAAA"},
            "credentialSummary": {"kind": "token"}, "createdAt": "2026-03-02T00:00:00Z",
        }));
        let name = CollectorName::new("acme", "c1");
        assert_eq!(crate::seal_label(name, &collector.source), label);
    }
}

#[test]
fn progress_and_runs_keep_their_form() {
    let time = "2026-03-01T00:00:00.000001Z";
    let stream = json!({
        "position": {"time": time, "id": "q1"}, "settled": {"time": time, "id": null}, "caution": 8,
    });
    reads_whole::<Progress>(&json!({
        "streams": {
            "snowflake.queries": stream, "snowflake.failures": stream,
            "databricks.queries": stream, "databricks.audit": stream,
        },
        "collectedEvents": 7, "proved": true, "failure": {"at": time, "message": "no", "count": 2},
        "warnings": ["access_history_empty", "text_redacted", "late_rows", "rows_rejected"],
    }));
    reads_whole::<Run>(&json!({
        "id": "001772323200000-f06d", "status": "FAILED", "startedAt": time, "finishedAt": time,
        "rows": 10, "accepted": 4, "duplicates": 3, "ignored": 2, "rejected": 1, "late": 0,
        "position": time, "error": "no",
    }));
}

#[test]
fn syncs_and_the_failures_of_streams_keep_their_form() {
    let (time, counts) = (
        "2026-03-01T00:00:00Z",
        json!({"created": 1, "updated": 2, "unchanged": 3, "removed": 4}),
    );
    let pass = json!({
        "startedAt": time, "isSweeping": false, "after": "0f", "entries": 6, "hasMissing": true,
        "counts": counts,
    });
    let sync = json!({
        "syncedAt": time, "entries": 9, "dueAt": time, "firstFailedAt": null, "pass": pass,
        "shrinkage": 0,
    });
    reads_whole::<Progress>(&json!({
        "streams": {}, "collectedEvents": 0, "proved": true, "failure": null,
        "warnings": ["no_tables", "no_users", "no_groups"],
        "syncs": {"snowflake.catalog": sync, "databricks.users": sync},
        "failures": {"snowflake.iceberg": {"at": time, "message": "no", "count": 2}},
    }));
    reads_whole::<Run>(&json!({
        "id": "001772323200000-f06d", "status": "SUCCEEDED", "startedAt": time, "finishedAt": time,
        "rows": 0, "accepted": 0, "duplicates": 0, "ignored": 0, "rejected": 0, "late": 0,
        "position": time, "error": null, "synced": counts,
        "notKept": {"rows": 1, "from": time, "until": time},
    }));
}

//! Enriched query events.

use fastrand::Rng;
use jiff::Timestamp;

use super::body::Body;
use super::names::{COLUMNS, GROUPS, PLATFORMS, TABLES, TAGS, data_source, table_name, username};
use crate::random::{magnitude, pick, popular};

fn column(number: usize) -> String {
    let name = COLUMNS[number];
    if number % 6 != 1 {
        return format!(r#"{{"name":"{name}"}}"#);
    }
    let (tag, score) = (TAGS[number % TAGS.len()], score(number > 10));
    format!(
        r#"{{"name":"{name}","tags":[{{"id":"{tag}","name":"{tag}","source":"registry"}}],"securityProfile":{{"sensitivity":{{"score":"{score}"}}}}}}"#
    )
}

fn score(is_high: bool) -> &'static str {
    if is_high {
        "HIGHLY_SENSITIVE"
    } else {
        "SENSITIVE"
    }
}

pub(super) fn query(rng: &mut Rng, id: &str, user: usize, at: Timestamp) -> (&'static str, Body) {
    let table = popular(rng, TABLES);
    let [kind, _, context, user_key] = PLATFORMS[table % PLATFORMS.len()];
    let (first, step) = (rng.usize(..COLUMNS.len()), rng.usize(1..COLUMNS.len()));
    let read = (0..rng.usize(1..8)).map(|index| (first + index * step) % COLUMNS.len());
    let listed: Vec<&str> = read.clone().map(|number| COLUMNS[number]).collect();
    let columns = read.map(column).collect::<Vec<_>>().join(",");
    let name = table_name(table);
    let mut sql = format!(
        "select {} from {name} where batch = '{:x}'",
        listed.join(", "),
        rng.u64(..)
    );
    for _ in 0..rng.u8(..6) {
        let (column, operator) = (pick(rng, &COLUMNS), pick(rng, &["=", "<", ">=", "<>"]));
        sql += &format!(" and {column} {operator} {}", magnitude(rng, 9));
    }
    let (status, outcome) = match rng.u8(..100) {
        0..2 => ("UNAUTHORIZED", r#""errorCode":"PERMISSION_DENIED","#),
        2..6 => ("FAILURE", r#""errorCode":"EXCEEDED_TIME_LIMIT","#),
        _ => ("SUCCESS", ""),
    };
    let (seconds, rows) = (magnitude(rng, 5) as f64 / 1000.0, magnitude(rng, 7));
    let (username, group) = (username(user), GROUPS[user % GROUPS.len()]);
    let policy = match table % 5 {
        0 => format!(
            r#"{{"type":"DATA","dataPolicyType":"MASKING","name":"Mask {}","object":"{name}"}}"#,
            listed[0]
        ),
        _ => String::new(),
    };
    let payload = format!(
        r#"{{"type":"QueryAuditPayload","version":1,"queryId":"{id}","query":"{sql}","startTime":"{at:.3}","duration":{seconds},{outcome}"technologyContext":{{"type":"{context}","{user_key}":"{username}","rowsProduced":{rows}}},"objectsAccessed":[{{"name":"{name}","type":"TABLE","datasourceId":"{table}","directlyReferenced":true,"columns":[{columns}]}}],"accessControls":{{"entitlements":{{"groups":["{group}"]}},"policySet":[{policy}]}}}}"#
    );
    let (target, related) = (data_source(table), String::new());
    (
        kind,
        Body {
            action: "QUERY",
            status,
            target_type: "DATASOURCE",
            target,
            related,
            payload,
        },
    )
}

//! A record that an earlier version stored must still be a repeat.

use uam_sources::Source;

use crate::support::*;

/// These records have no query id, so the released binary made each event's `id` from the facts
/// behind its identity. All are of kinds for which more is inferred or classified now.
#[test]
fn better_inference_does_not_change_an_identity() {
    let lines = Vec::from_iter(
        include_str!("../fixtures/released-ids.ndjson")
            .lines()
            .map(parsed),
    );
    assert_eq!(lines.len(), 12);
    for line in lines {
        let source = match line["source"].as_str() {
            Some("snowflake") => Source::Snowflake,
            Some("databricks") => Source::Databricks,
            _ => Source::Trino,
        };
        assert_eq!(
            event(source, &line["record"].to_string())["id"],
            line["id"],
            "{line}"
        );
    }
}

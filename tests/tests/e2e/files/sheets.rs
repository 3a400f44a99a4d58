//! A CSV file is read right, or its fault is named with its line.

use uam_tests::required;
use uam_tests::service::{Service, uam_as};

use super::Folder;

const HEADER: &str = "QUERY_ID,USER_NAME,EXECUTION_STATUS,START_TIME,QUERY_TEXT";

#[tokio::test]
async fn send_and_validate_say_what_was_wrong_or_odd() {
    let service = Service::start().await;
    let (api, folder) = (service.tenant("acme").await, Folder::new());
    let row = |id, time, text| format!("{id},ADA,SUCCESS,2026-01-02 {time},{text}\n");
    let rows = [
        row(1, "03:04:05Z", "select 1"),
        row(2, "03:04:05", "select 2"),
        row(3, "03:04:05", "select 3"),
    ];
    folder
        .write("in/1.csv", format!("{HEADER}\n{}", rows.concat()))
        .write(
            "in/2.csv",
            format!("{HEADER}\n{}{}", row(4, "03:04:05Z", "\"select 4"), rows[0]),
        )
        .write("in/3.csv", "statement_id,executed_by\n1,ada\n")
        .write(
            "in/4.csv",
            "Query ID,User,Start Time,SQL Text,Execution Status\n",
        );
    for command in ["send", "validate"] {
        let outcome = folder
            .run(uam_as(&api, &[command, "--source", "snowflake", "in"]))
            .await;
        outcome.assert_messages(&[
            "in/1.csv:3: warning: `START_TIME` has no time zone and was read as UTC",
            "in/2.csv:2: error: the quote that opens on line 2 is never closed",
            "in/3.csv: error: these are Databricks' columns; use --source databricks",
            "in/4.csv: error: the header lacks `USER_NAME`, `QUERY_TEXT`;",
            "warning: `START_TIME` has no time zone and was read as UTC (2 times in all)",
        ]);
        assert!(outcome.totals.starts_with("3 ") && !outcome.succeeded);
    }
}

#[tokio::test]
#[ignore = "needs UAM_CORPUS"]
async fn corpus_files_are_read_right_or_refused() {
    let (service, folder) = (Service::start().await, Folder::new());
    let (snowflake, databricks) = (
        ["send", "--source", "snowflake"],
        ["send", "--source", "databricks"],
    );
    let load = ["registry", "load", "--dry-run"];
    // Whether it succeeds, and a part of what it says or stores.
    let cases = [
        (
            "open-quote-snowflake.csv",
            snowflake,
            false,
            ":2: error: the quote that opens on line 2 is never",
        ),
        (
            "cut-off-snowflake.csv",
            snowflake,
            false,
            ":3: error: the quote that opens on line 3 is never",
        ),
        (
            "backslash-escapes-databricks.csv",
            databricks,
            true,
            r#"where team = \"ops\"","#,
        ),
        ("open-quote-users.csv", load, false, "line 2: the quote"),
        (
            "open-quote-datasources.csv",
            load,
            false,
            "line 2: the quote",
        ),
        (
            "struct-text-audit-refusal.csv",
            databricks,
            false,
            "to_json(response)",
        ),
        (
            "struct-text-audit-command.csv",
            databricks,
            true,
            r#""name":"main.hr.pay""#,
        ),
        (
            "flat-columns-audit.csv",
            databricks,
            true,
            r#""actionStatus":"UNAUTHORIZED""#,
        ),
        (
            "../query-faults/unreadable-cell-1.csv",
            databricks,
            true,
            r#""actionStatus":"UNAUTHORIZED""#,
        ),
        (
            "../query-faults/unreadable-cell-2.csv",
            databricks,
            true,
            r#""name":"ssn""#,
        ),
        (
            "../query-faults/unreadable-cell-3.csv",
            databricks,
            true,
            r#""name":"corp.hr.staff""#,
        ),
        (
            "wrong-source-databricks-row.csv",
            snowflake,
            false,
            "use --source databricks",
        ),
        (
            "wrong-source-snowflake-row.ndjson",
            databricks,
            false,
            "use --source snowflake",
        ),
        (
            "renamed-columns-snowflake.csv",
            snowflake,
            false,
            "lacks `USER_NAME`, `QUERY_TEXT`",
        ),
        (
            "renamed-columns-databricks.csv",
            databricks,
            false,
            "lacks `executed_by`",
        ),
        (
            "quoted-column-datasources.csv",
            load,
            true,
            r#""\"Base Pay\"""#,
        ),
        ("quoted-column-hyphen.csv", load, true, r#""\"Pay-2026\"""#),
        (
            "wildcard-datasources.csv",
            load,
            false,
            "patterns are not supported",
        ),
        ("wildcard-column.csv", load, false, "for the whole table"),
        (
            "no-zone-snowflake.csv",
            snowflake,
            true,
            ":2: warning: `START_TIME` has no time zone",
        ),
        (
            "no-zone-databricks.csv",
            databricks,
            true,
            ":2: warning: `start_time` has no time zone",
        ),
        (
            "cut-cell-snowflake.csv",
            snowflake,
            true,
            ":2: warning: `DIRECT_OBJECTS_ACCESSED` arrived cut",
        ),
        (
            "grouped-numbers-points.csv",
            snowflake,
            true,
            r#""duration":120.0"#,
        ),
        (
            "grouped-numbers-points.csv",
            snowflake,
            true,
            r#""rowsProduced":2400000"#,
        ),
        (
            "grouped-numbers-commas.csv",
            snowflake,
            true,
            "warning: `SESSION_ID` was rounded",
        ),
        (
            "null-marker-snowflake.csv",
            snowflake,
            true,
            r#""id":"unknown""#,
        ),
        (
            "null-marker-databricks.csv",
            databricks,
            true,
            r#""id":"unknown""#,
        ),
        (
            "null-marker-double-backslash.csv",
            snowflake,
            true,
            r#""name":"PAY""#,
        ),
    ];
    for (place, (name, command, succeeds, part)) in cases.into_iter().enumerate() {
        let api = service.tenant(&format!("case-{place}")).await;
        let mut command = uam_as(&api, &command);
        command.arg(format!("{}/file-faults/{name}", required("UAM_CORPUS")));
        let outcome = folder.run(command).await;
        let stored = api.get("/v1/events?action=QUERY").await.expect(200);
        let all = format!(
            "{}\n{}\n{stored}",
            outcome.messages.join("\n"),
            outcome.totals
        );
        assert!(
            outcome.succeeded == succeeds && all.contains(part),
            "{name}: {all}"
        );
        assert!(
            !all.contains(r"\\N") && !all.contains(r#""query":"null""#),
            "{name}: {all}"
        );
    }
}

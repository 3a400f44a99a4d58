use serde_json::json;
use uam_sources::Source::{Databricks, Snowflake, Trino};

use crate::support::*;

/// Without the session's `HR.PUBLIC.`, and without the marks of inference, which all must have.
fn inferred(text: &str) -> String {
    let found = objects(&event(Snowflake, &snowflake_row(text)));
    assert!(found.iter().all(|it| it.contains('?')), "{found:?}");
    found.join(" ").replace("HR.PUBLIC.", "").replace('?', "")
}

#[test]
fn tables_and_columns_come_from_sql() {
    for (text, expected) in [
        (
            "select a, b as c from t where d > 1 order by c, e",
            "T(A,B,D,E)",
        ),
        ("select sum(pay) as pay from t", "T(PAY)"),
        (
            "select x.a, y.b, c from t x join other.u y on x.id = y.id",
            "HR.OTHER.U(B,ID) T(A,ID)",
        ),
        ("select * from t", "T(*)"),
        ("select count(*) from t", "T()"),
        ("select * exclude (pay) from t", "T()"),
        ("with c as (select a from t) select b from c", "T(A)"),
        (
            "select a from t where exists (select 1 from u where u.b = t.c)",
            "T(A,C) U(B)",
        ),
        (
            "select dateadd(day, 1, hired), doc:name::string from t",
            "T(DOC,HIRED)",
        ),
        (
            r#"select "a.b" from "my.db".s."lower""#,
            r#""my.db".S."lower"(a.b)"#,
        ),
        ("select a from db..t", "DB.PUBLIC.T(A)"),
        ("select 1 from table(flatten(input => x)), generate(3)", ""),
        ("insert into t (a) select b from u", "T!(A) U(B)"),
        ("update t set a = 1 where b = 2", "T!(A,B)"),
        ("delete from t where b = 2", "T!(B)"),
        (
            "merge into t using u on t.a = u.a when matched then delete",
            "T!(A) U(A)",
        ),
        (
            "create table t as select a from u; drop view v",
            "T!() U(A) V!()",
        ),
        ("copy into @stage from t", "T()"),
        ("select 'from fake' -- from comment", ""),
        ("revoke select on all tables in schema s from role r", ""),
    ] {
        assert_eq!(inferred(text), expected, "{text}");
    }
}

#[test]
fn sql_that_does_not_parse_is_scanned_for_tables() {
    for (text, expected) in [
        ("select a,, b from t join d.s.u on (((", "D.S.U() T()"),
        (
            "select extract(year from hired),, a is distinct from b from t where x = 'cut",
            "T()",
        ),
        ("with c as (select,, from t) select 1 from c", "T()"),
        ("select from where", ""),
        ("a note from nobody", ""),
    ] {
        assert_eq!(inferred(text), expected, "{text}");
    }
}

#[test]
fn each_platform_has_its_own_quoting() {
    let patch = json!({"metadata": {"query": r#"select "Email" from "Clicks""#, "tables": []}, "ioMetadata": null});
    assert_eq!(
        objects(&event(Trino, &with(TRINO, patch))),
        ["hive.web.clicks?(email?)"]
    );
    for (text, expected) in [
        (
            "%sql\nselect `A b`, \"text\" from Main.`my.schema`.T",
            "main.`my.schema`.t?(a b?)",
        ),
        (
            "%sql select transform(a, x -> x + 1) from delta.`s3://Lake/t`",
            "s3://Lake/t?(a?)",
        ),
    ] {
        let record = with(COMMAND, json!({"requestParams": {"commandText": text}}));
        assert_eq!(objects(&event(Databricks, &record)), [expected]);
    }
}

#[test]
fn hostile_sql_still_gives_its_event() {
    let nests = [
        "(",
        "not ",
        "case when ",
        "f(",
        "cast(",
        "(select ",
        "interval ",
        "array[",
        "- ",
        "a in (",
    ];
    let chains = [
        "1+",
        "a or ",
        "1 union select ",
        "a::int+",
        "a.",
        "a[1]||",
        "1 from a join b,",
    ];
    for piece in nests.into_iter().chain(chains) {
        for count in [40, 600, 1300, 4000, 40_000] {
            let text = format!(
                "select 1 from t where 1 in (select {}1)",
                piece.repeat(count)
            );
            let event = event(Snowflake, &snowflake_row(&text));
            assert_eq!(event["auditPayload"]["query"], text);
            let names = objects(&event);
            assert!(
                names.iter().any(|it| it.starts_with("HR.PUBLIC.T?")),
                "{piece} × {count}"
            );
        }
    }
    for text in [
        format!("select 1 from t, {}", "(".repeat(4000)),
        format!("select 1 from t where cast(1 as {}", "array(".repeat(2000)),
        format!("select 1 from t where cast(1 as int{})", "[]".repeat(4000)),
        format!("select 1 from t; {}", "explain ".repeat(4000)),
        format!("select 1 from t; {}", "begin ".repeat(4000)),
    ] {
        assert!(inferred(&text).starts_with("T("));
    }
}

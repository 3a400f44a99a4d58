//! Texts that would take exponential time or all the stack, if nothing stopped them.

use uam_sql::{Dialect, Gap, MAX_BYTES, MAX_OBJECTS};

use crate::support::*;

#[test]
fn hundreds_of_ctes_that_each_use_the_last_twice_are_bound() {
    for (body, expected) in [
        ("select * from # union all select * from #", "buyers(card)"),
        (
            "select * from # a join # b on a.id = b.id",
            "buyers(card,id)",
        ),
        (
            "select a.* from # a where exists (select * from # b where b.id = a.id)",
            "buyers(card,id)",
        ),
    ] {
        let ctes =
            (0..900).map(|n| format!(", c{} as ({})", n + 1, body.replace('#', &format!("c{n}"))));
        let text = format!(
            "with c0 as (select * from buyers){} select card from c900",
            String::from_iter(ctes)
        );
        assert_eq!(summary(&analyze(Dialect::Trino, &text)), expected, "{body}");
    }
}

#[test]
fn nesting_is_bound_and_then_scanned() {
    for (depth, expected) in [(90, "buyers(card)"), (5000, "buyers(*) ?Scanned")] {
        let text = format!(
            "select card from {}buyers{}",
            "(select * from ".repeat(depth),
            ")".repeat(depth)
        );
        assert_eq!(summary(&analyze(Dialect::Snowflake, &text)), expected);
    }
}

#[test]
fn long_lists_are_bound() {
    let numbers = Vec::from_iter((0..15_000).map(|it| it.to_string())).join(",");
    let text = format!("select card from cities, buyers where id in ({numbers})");
    assert_eq!(
        summary(&analyze(Dialect::Snowflake, &text)),
        "buyers(card,id) cities()"
    );
}

#[test]
fn what_is_past_a_limit_is_a_gap() {
    let long = format!(
        "select card from buyers;{}select 1 from cities",
        " ".repeat(MAX_BYTES)
    );
    assert_eq!(
        summary(&analyze(Dialect::Trino, &long)),
        "buyers(card) ?TooLong"
    );
    let many = String::from_iter((0..=MAX_OBJECTS).map(|n| format!("drop table t{n};")));
    let access = analyze(Dialect::Trino, &many);
    assert_eq!(
        (access.objects.len(), access.gaps),
        (MAX_OBJECTS, [Gap::TooManyObjects].into())
    );
}

#[test]
fn hostile_text_keeps_its_first_table() {
    let expressions = [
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
        "1+",
        "a or ",
        "1 union select ",
        "a::int+",
        "a.",
        "a[1]||",
        "1 from a join b,",
        "x -> ",
        "identifier(",
    ];
    let suffixes = [
        "::int",
        " is null",
        "[1]",
        " like a",
        " from t a",
        " |> extend 1 a",
    ];
    let statements = [
        "explain ",
        "begin ",
        "if a then ",
        "with a as (select 1) ",
        "set a = a || a;",
        "q = q + q\n",
        "sql(",
        "(delete ",
    ];
    for count in [300, 5900, 11_900] {
        let nests = expressions.map(|it| {
            format!(
                "select 1 from buyers where 1 in (select {}1)",
                it.repeat(count)
            )
        });
        let chains = suffixes.map(|it| {
            format!(
                "select 1 from buyers where 1 in (select a{})",
                it.repeat(count)
            )
        });
        let scripts =
            statements.map(|it| format!("select 1 from buyers; set a = 'a'; {}", it.repeat(count)));
        let cells =
            statements.map(|it| format!("q = 'a'\nspark.table('buyers')\n{}", it.repeat(count)));
        let texts = nests
            .iter()
            .chain(&chains)
            .chain(&scripts)
            .zip(DIALECTS.into_iter().cycle());
        for (text, dialect) in texts.chain(cells.iter().map(|it| (it, Dialect::Databricks))) {
            let found = summary(&analyze(dialect, text));
            assert!(found.contains("buyers("), "{}: {found}", &text[..100]);
        }
    }
}

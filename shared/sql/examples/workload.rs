//! Runs the binder on a file that `tests/accuracy/run` wrote.
//!
//! `workload bind FILE` prints each query's columns. `workload time FILE` compares the time of an
//! analysis with that of parsing alone. `workload grow` times texts of growing size.

use std::collections::HashMap;
use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use serde_json::{Value, from_value, json};
use sqlparser::dialect::{DatabricksDialect, GenericDialect, SnowflakeDialect};
use sqlparser::parser::Parser;
use uam_sql::{Access, Dialect, Language, MAX_BYTES, Name, Session};

type Tables = HashMap<String, Vec<String>>;
type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    uam_sql::on_parser_stack(|| match &arguments[..] {
        [command] if command == "grow" => grow(),
        [command, path] => run(command, path),
        _ => Err("usage: workload bind FILE | time FILE | grow".into()),
    })?
}

fn analyze(text: &str, dialect: Dialect, tables: &Tables) -> Access {
    let catalog = |name: &Name| {
        tables
            .get(&name.parts.join("."))
            .cloned()
            .unwrap_or_default()
    };
    uam_sql::analyze(text, dialect, Language::Sql, &Session::default(), &catalog)
}

fn run(command: &str, path: &str) -> Outcome {
    let mut file: Value = serde_json::from_slice(&std::fs::read(path)?)?;
    let (dialect, grammar): (_, &dyn sqlparser::dialect::Dialect) = match file["dialect"].as_str() {
        Some("snowflake") => (Dialect::Snowflake, &SnowflakeDialect),
        Some("databricks") => (Dialect::Databricks, &DatabricksDialect),
        _ => (Dialect::Trino, &GenericDialect),
    };
    let tables: Tables = match dialect {
        Dialect::Snowflake => serde_json::from_str(&file["tables"].to_string().to_uppercase())?,
        _ => from_value(file["tables"].take())?,
    };
    let queries: Vec<String> = from_value(file["queries"].take())?;
    let mut times = Vec::new();
    for text in &queries {
        if command == "bind" {
            let access = analyze(text, dialect, &tables);
            let columns = access.objects.iter().flat_map(|object| {
                let table = object.name.parts.join(".");
                object
                    .columns
                    .keys()
                    .map(move |it| format!("{table}.{it}").to_lowercase())
            });
            let gaps = Vec::from_iter(access.gaps.iter().map(ToString::to_string));
            println!(
                "{}",
                json!({"columns": Vec::from_iter(columns), "gaps": gaps})
            );
        } else if Parser::parse_sql(grammar, text).is_ok() {
            let parsing = microseconds(20, || Parser::parse_sql(grammar, text));
            let all = microseconds(20, || analyze(text, dialect, &tables));
            times.push((all / parsing, parsing, all));
        }
    }
    times.sort_by(|left, right| left.0.total_cmp(&right.0));
    if let (Some((ratio, parsing, all)), Some((worst, ..))) =
        (times.get(times.len() / 2), times.last())
    {
        println!(
            "{} queries. Parsing and binding, over parsing alone:",
            times.len()
        );
        println!("median {ratio:.2} ({all:.0} µs over {parsing:.0} µs), worst {worst:.2}");
    }
    Ok(())
}

/// The best of several runs, which other work on the machine disturbs least.
fn microseconds<T>(runs: usize, work: impl Fn() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        drop(black_box(work()));
        start.elapsed().as_secs_f64() * 1e6
    };
    (0..runs).map(time).fold(f64::MAX, f64::min)
}

fn grow() -> Outcome {
    let tables = Tables::from([("t".to_owned(), (0..30).map(|n| format!("a{n}")).collect())]);
    let ctes = |count: usize, body: &str| {
        let each = (0..count)
            .map(|n| format!(", c{} as ({})", n + 1, body.replace('#', &format!("c{n}"))));
        format!(
            "with c0 as (select * from t){} select a1 from c{count}",
            String::from_iter(each)
        )
    };
    let nested =
        |count: usize| format!("{}t{}", "(select * from ".repeat(count), ")".repeat(count));
    let shapes: [(&str, &dyn Fn(usize) -> String); 4] = [
        ("CTEs that join the last to itself", &|n| {
            ctes(n, "select * from # x join # y on x.a0 = y.a0")
        }),
        ("CTEs that stack the last on itself", &|n| {
            ctes(n, "select * from # union all select * from #")
        }),
        ("one deep nest", &|n| nested(n * 4)),
        ("many nests of 50", &|n| {
            vec![nested(50); n / 13].join(" union all ")
        }),
    ];
    for (shape, text_of) in shapes {
        for text in [100, 200, 400, 800, 1600].map(text_of) {
            assert!(text.len() <= MAX_BYTES);
            let time = microseconds(5, || analyze(&text, Dialect::Trino, &tables));
            let gaps = analyze(&text, Dialect::Trino, &tables).gaps;
            println!(
                "{shape}: {} bytes, {:.0} ns a byte, gaps {gaps:?}",
                text.len(),
                time * 1e3 / text.len() as f64
            );
        }
    }
    // Only Linux has this file.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .filter(|it| it.starts_with("VmHWM"))
        .for_each(|it| println!("peak memory: {it}"));
    Ok(())
}

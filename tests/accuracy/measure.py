"""Compares the columns that uam-sql finds with those that Spark and sqlglot find.

Each judge gives two sets. `needed` is what is left after it has pruned unused columns, and `named`
is all that its analysis refers to. A column is found if it is needed and the binder has it, and
invented if the binder has it and it is not named.
"""

import argparse
import hashlib
import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from workloads import Workload, generated, tpc

# These are imported by name because the linters' environment does not have them.
sqlglot = import_module("sqlglot")
qualify = import_module("sqlglot.optimizer.qualify").qualify
prune = import_module("sqlglot.optimizer.pushdown_projections").pushdown_projections
scopes = import_module("sqlglot.optimizer.scope").traverse_scope

# The needed and the named columns, or nothing if the judge cannot read the query.
Answer = tuple[list[str], list[str]] | None


@cache
def spark_session(folder: Path) -> Any:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    builder = import_module("pyspark.sql").SparkSession.builder.master("local[1]")
    settings = {
        "spark.ui.enabled": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.sql.warehouse.dir": tempfile.mkdtemp(dir=folder),
        "spark.sql.debug.maxToStringFields": "10000",
        "spark.sql.ansi.enabled": "false",
    }
    session = builder.config(map=settings).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    return session


def ask_spark(spark: Any, text: str) -> Answer:
    try:
        execution = spark.sql(text)._jdf.queryExecution()
        analyzed, planned = (
            execution.analyzed().toString(),
            execution.sparkPlan().toString(),
        )
    except import_module("pyspark.errors").PySparkException:
        return None
    # Every column is printed as name#id, and the id follows it through the plan.
    relation = r"Relation spark_catalog\.\w+\.(\w+)\[(.*?)\]"
    used = set(re.findall(r"#(\d+)", re.sub(relation, "", analyzed)))

    def columns(pattern: str, plan: str) -> list[tuple[str, str]]:
        return [
            (f"{table}.{name}".lower(), number)
            for table, listed in re.findall(pattern, plan)
            for name, number in re.findall(r"(\w+)#(\d+)", listed)
        ]

    named = {name for name, number in columns(relation, analyzed) if number in used}
    scans = columns(r"FileScan parquet spark_catalog\.\w+\.(\w+)\[(.*?)\]", planned)
    return sorted({name for name, _ in scans}), sorted(named)


def spark_answers(workload: Workload, texts: list[str], folder: Path) -> list[Answer]:
    digest = hashlib.sha256(json.dumps([workload.tables, texts]).encode()).hexdigest()
    saved = folder / f"spark-{workload.name}-{digest[:12]}.json"
    if not saved.exists():
        spark = spark_session(folder)
        spark.sql(f"create database {workload.name}")
        spark.sql(f"use {workload.name}")
        for table, columns in workload.tables.items():
            listed = ", ".join(f"{name} {kind}" for name, kind in columns.items())
            spark.sql(f"create table {table} ({listed}) using parquet")
        saved.write_text(json.dumps([ask_spark(spark, text) for text in texts]))
    return [
        answer and (answer[0], answer[1]) for answer in json.loads(saved.read_text())
    ]


def ask_sqlglot(workload: Workload, dialect: str, text: str) -> Answer:
    def columns(tree: Any) -> list[str]:
        found = set()
        for scope in scopes(tree):
            for column in scope.columns:
                source = scope.sources.get(column.table)
                if isinstance(source, sqlglot.exp.Table):
                    found.add(f"{source.name}.{column.name}".lower())
        return sorted(found)

    try:
        tree = sqlglot.parse_one(text, dialect)
        # No engine reads the select list of EXISTS.
        for test in list(tree.find_all(sqlglot.exp.Exists)):
            if test.this.is_star:
                test.this.set("expressions", [sqlglot.exp.Literal.number(1)])
        tree = qualify(tree, dialect=dialect, schema=workload.tables)
        named = columns(tree)
        return columns(prune(tree)), named
    except sqlglot.errors.SqlglotError:
        return None


@dataclass
class Bound:
    columns: set[str]
    gaps: list[str]


def bind(
    workload: Workload, dialect: str, texts: list[str], folder: Path
) -> list[Bound]:
    path = folder / f"{workload.name}-{dialect}.json"
    tables = {table: list(columns) for table, columns in workload.tables.items()}
    path.write_text(
        json.dumps({"dialect": dialect, "tables": tables, "queries": texts})
    )
    command = [
        "cargo",
        "run",
        "--quiet",
        "-p",
        "uam-sql",
        "--example",
        "workload",
        "--",
    ]
    output = subprocess.run(
        [*command, "bind", path], check=True, stdout=subprocess.PIPE
    ).stdout
    return [
        Bound(set(it["columns"]), it["gaps"])
        for it in map(json.loads, output.splitlines())
    ]


def report(
    title: str, answers: list[Answer], results: list[Bound], verbose: bool
) -> bool:
    judged = [(n, it, results[n]) for n, it in enumerate(answers) if it]
    needed = missed = given = invented = unneeded = 0
    for number, (must, may), bound in judged:
        missing, extra = set(must) - bound.columns, bound.columns - set(may)
        needed, missed = needed + len(must), missed + len(missing)
        given, invented = given + len(bound.columns), invented + len(extra)
        unneeded += len(bound.columns - set(must))
        if verbose and (missing or extra or bound.gaps):
            print(f"  query {number}: missed {missing}, invented {extra}, {bound.gaps}")
    incomplete = sum(bool(bound.gaps) for _, _, bound in judged)
    print(
        f"{title}: {len(judged)} of {len(answers)} queries judged, {incomplete} incomplete;"
        f" found {needed - missed} of {needed}; of {given} given, {invented} invented"
        f" and {unneeded} not needed"
    )
    return missed <= needed / 100 and invented < given / 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(tempfile.gettempdir()) / "uam-accuracy"
    parser.add_argument(
        "--cache", type=Path, default=default, help="keeps Spark's answers"
    )
    parser.add_argument("--verbose", action="store_true", help="lists each difference")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    passed = []
    for workload in [tpc("tpch", "dbgen"), tpc("tpcds", "dsdgen"), generated(300)]:
        for dialect in ["databricks", "snowflake", "trino"]:
            texts = [
                sqlglot.transpile(it, "duckdb", dialect)[0] for it in workload.queries
            ]
            judges = {"sqlglot": [ask_sqlglot(workload, dialect, it) for it in texts]}
            if dialect == "databricks":
                judges["Spark"] = spark_answers(workload, texts, options.cache)
            results = bind(workload, dialect, texts, options.cache)
            for judge, answers in judges.items():
                title = f"{workload.name}, {dialect}, by {judge}"
                passed.append(report(title, answers, results, options.verbose))
    raise SystemExit(0 if all(passed) else "under 99% found, or 1% or more invented")


if __name__ == "__main__":
    main()

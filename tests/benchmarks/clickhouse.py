"""ClickHouse as search's peer: loads a file of events, then answers a word a line with JSON."""

import importlib
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FACETS = ["eventType", "actionStatus", "actor", "object", "column"]

TABLE = """
CREATE TABLE events (
    time DateTime64(6), id String, json String CODEC(ZSTD(3)), words String CODEC(ZSTD(3)),
    eventType LowCardinality(String), actionStatus LowCardinality(String), actor LowCardinality(String),
    object Array(LowCardinality(String)), column Array(LowCardinality(String)),
    INDEX words words TYPE text(tokenizer = splitByNonAlpha)
) ENGINE = MergeTree ORDER BY time
"""


def values(node: object) -> Iterator[str]:
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from values(child)
    elif node is not None:
        yield str(node).lower()


def row(line: str) -> dict[str, object]:
    event = json.loads(line)
    objects = event["auditPayload"].get("objectsAccessed", [])
    return {
        "time": event["eventTimestamp"].rstrip("Z"),
        "id": event["id"],
        "json": line,
        "words": " ".join(values(event)),
        "eventType": event["type"],
        "actionStatus": event["actionStatus"],
        "actor": event["actor"]["id"],
        "object": sorted({each["name"] for each in objects}),
        "column": sorted(
            {column["name"] for each in objects for column in each["columns"]}
        ),
    }


def search(session: Any, word: str) -> dict[str, object]:
    """Counts in two ways, of which the quicker is charged."""
    matching = f"FROM events WHERE hasAllTokens(words, ['{word}'])"
    lists = [name if name in ("object", "column") else f"[{name}]" for name in FACETS]
    counts = ", ".join(
        f"sumMap({each}, arrayWithConstant(length({each}), 1))" for each in lists
    )
    plans = {
        "one pass": [f"SELECT count(), {counts} {matching}"],
        "a query a facet": [f"SELECT count() {matching}"]
        + [
            f"SELECT {f'arrayJoin({name})' if name in ('object', 'column') else name} AS value, count() AS n "
            f"{matching} GROUP BY value ORDER BY n DESC, value LIMIT 10"
            for name in FACETS
        ],
    }
    seconds, answers = {}, {}
    for name, statements in {
        **plans,
        "hits": [f"SELECT id, json {matching} ORDER BY time DESC LIMIT 50"],
    }.items():
        start = time.perf_counter()
        texts = [
            session.query(statement, "JSONCompact").bytes() for statement in statements
        ]
        seconds[name] = time.perf_counter() - start
        answers[name] = [json.loads(text)["data"] for text in texts]
    total, *facets = answers["a query a facet"]
    return {
        "seconds": min(seconds[name] for name in plans) + seconds["hits"],
        "total": int(total[0][0]),
        "facets": {
            name: [{"value": value, "count": int(count)} for value, count in rows]
            for name, rows in zip(FACETS, facets, strict=True)
        },
        "ids": [hit[0] for hit in answers["hits"][0]],
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder, "rows.ndjson")
        with (
            open(sys.argv[1], encoding="utf-8") as events,
            rows.open("w", encoding="utf-8") as output,
        ):
            output.writelines(json.dumps(row(line)) + "\n" for line in events)
        session = importlib.import_module("chdb.session").Session(f"{folder}/data")
        session.query(TABLE)
        session.query(f"INSERT INTO events SELECT * FROM file('{rows}', JSONEachRow)")
        session.query("OPTIMIZE TABLE events FINAL")
        for word in sys.stdin:
            print(json.dumps(search(session, word.strip())), flush=True)
        session.close()


if __name__ == "__main__":
    main()

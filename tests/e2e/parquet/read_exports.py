"""Reads an NDJSON and a Parquet export of the same events with DuckDB.

Checks that they agree with each other and with the Athena template, and prints how
many events there are.
"""

import sys
from pathlib import Path
from typing import Any

import duckdb
import yaml

ndjson, parquet, template = sys.argv[1:]
database = duckdb.connect(config={"autoinstall_known_extensions": False})

GLUE_TYPES = {
    "string": "VARCHAR",
    "array<string>": "VARCHAR[]",
    "timestamp": "TIMESTAMP WITH TIME ZONE",
    "bigint": "BIGINT",
    "double": "DOUBLE",
}
OBJECTS = "$.auditPayload.objectsAccessed[*]"
TEXT_PATHS = {
    "id": "id",
    "tenant_id": "tenantId",
    "action": "action",
    "action_status": "actionStatus",
    "action_status_reason": "actionStatusReason",
    "actor_type": "actor.type",
    "actor_id": "actor.id",
    "actor_name": "actor.name",
    "actor_ip": "actorIp",
    "session_id": "sessionId",
    "request_id": "requestId",
    "target_type": "targetType",
    "targets": "targets",
    "related_resources": "relatedResources",
    "query_id": "auditPayload.queryId",
    "query_text": "auditPayload.query",
    "error_code": "auditPayload.errorCode",
}
# Each pair is the same question, asked of the Parquet columns and of the JSON.
PAIRS = [(name, f"event ->> '$.{path}'") for name, path in TEXT_PATHS.items()] + [
    ("dt", "dt"),
    ("event_timestamp", "(event ->> 'eventTimestamp')::TIMESTAMPTZ"),
    ("received_timestamp", "(event ->> 'receivedTimestamp')::TIMESTAMPTZ"),
    ("duration_seconds", "(event ->> '$.auditPayload.duration')::DOUBLE"),
    (
        "rows_produced",
        "(event ->> '$.auditPayload.technologyContext.rowsProduced')::BIGINT",
    ),
    (
        "sensitivity IS NOT DISTINCT FROM 'HIGHLY_SENSITIVE'",
        """contains(event, '"score":"HIGHLY_SENSITIVE"')""",
    ),
    ("coalesce(target_ids, [])", "event ->> '$.targets[*].id'"),
    ("coalesce(objects_accessed, [])", f"event ->> '{OBJECTS}.name'"),
    (
        "coalesce(len(columns_accessed), 0)",
        f"len(event ->> '{OBJECTS}.columns[*].name')",
    ),
    (
        "coalesce(tags_accessed, [])",
        (
            f"list_sort(list_distinct((event ->> '{OBJECTS}.tags[*].name')"
            f" || (event ->> '{OBJECTS}.columns[*].tags[*].name')))"
        ),
    ),
]


def rows(query: str, *parameters: object) -> list[tuple[Any, ...]]:
    return database.execute(query, parameters).fetchall()


def check_formats_agree() -> None:
    for column, path in PAIRS:
        typed = f"SELECT event, {column} FROM events"
        extracted = f"SELECT event, {path} FROM events_json"
        for one, other in [(typed, extracted), (extracted, typed)]:
            [(count,)] = rows(f"SELECT count(*) FROM ({one} EXCEPT ALL {other})")
            assert count == 0, f"{column} differs for {count} events"


def check_glue_columns(table: dict[str, Any]) -> None:
    columns = table["StorageDescriptor"]["Columns"] + table["PartitionKeys"]
    declared = [(column["Name"], GLUE_TYPES[column["Type"]]) for column in columns]
    found = [row[:2] for row in rows("DESCRIBE events")]
    assert declared == found, f"{declared} != {found}"


def check_saved_queries(queries: dict[str, str]) -> None:
    [(column, actor)] = rows(
        "SELECT columns_accessed[1], actor_id FROM events"
        " WHERE len(columns_accessed) > 0 AND action_status = 'SUCCESS' LIMIT 1"
    )
    parameters = {"ColumnReaders": [column], "UserActivity": [actor]}
    assert len(queries) > len(parameters)
    for name, query in queries.items():
        counting = f"SELECT count(*) FROM ({query})"
        assert rows(counting, *parameters.get(name, [])) != [(0,)], name


# Athena reads dt as a string.
PARTITIONS = "hive_partitioning = true, hive_types = {'dt': VARCHAR}"
database.execute(
    f"CREATE TABLE events AS FROM read_parquet(?, {PARTITIONS})",
    [f"{parquet}/data/*/*.parquet"],
)
database.execute(
    "CREATE TABLE events_json AS SELECT json::VARCHAR AS event, dt"
    f" FROM read_ndjson_objects(?, {PARTITIONS})",
    [f"{ndjson}/data/*/*.ndjson.gz"],
)
resources = yaml.load(Path(template).read_bytes(), yaml.BaseLoader)["Resources"]

check_formats_agree()
check_glue_columns(resources["ParquetTable"]["Properties"]["TableInput"])
check_saved_queries(
    {
        name: resource["Properties"]["QueryString"]
        for name, resource in resources.items()
        if resource["Type"] == "AWS::Athena::NamedQuery"
    }
)
print(rows("SELECT count(*) FROM events")[0][0])

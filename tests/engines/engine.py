"""Executes statements for the mock platforms: Snowflake's on fakesnow, Databricks' on Spark.

Each line of input is a request, and gets one line of output. A request is the body that the platform's
API was sent, or {"table", "rows"} to fill a table. The tables have the vendors' documented names and types.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from importlib import import_module
from typing import Any

Json = dict[str, Any]
Result = tuple[list[str], list[list[str | None]]]

NAMED = "table_catalog TEXT, table_schema TEXT, table_name TEXT"
SNOWFLAKE = {
    "query_history": """query_id TEXT, query_text TEXT, query_type TEXT, query_tag TEXT, user_name TEXT,
        role_name TEXT, session_id NUMBER, database_name TEXT, schema_name TEXT, warehouse_name TEXT,
        execution_status TEXT, error_code TEXT, error_message TEXT, start_time TIMESTAMP_LTZ,
        end_time TIMESTAMP_LTZ, total_elapsed_time NUMBER, rows_produced NUMBER, rows_written_to_result NUMBER,
        rows_inserted NUMBER, rows_updated NUMBER, rows_deleted NUMBER, rows_unloaded NUMBER""",
    "access_history": """query_id TEXT, query_start_time TIMESTAMP_LTZ, user_name TEXT,
        direct_objects_accessed ARRAY, base_objects_accessed ARRAY, objects_modified ARRAY,
        object_modified_by_ddl OBJECT, policies_referenced ARRAY, parent_query_id TEXT, root_query_id TEXT,
        event_source TEXT, additional_properties VARIANT""",
    "login_history": """event_id NUMBER, event_timestamp TIMESTAMP_LTZ, event_type TEXT, user_name TEXT,
        client_ip TEXT, reported_client_type TEXT, first_authentication_factor TEXT,
        second_authentication_factor TEXT, is_success TEXT, error_code NUMBER, error_message TEXT""",
    "sessions": """session_id NUMBER, created_on TIMESTAMP_LTZ, user_name TEXT, authentication_method TEXT,
        login_event_id NUMBER, client_application_id TEXT""",
    "tables": f"table_id NUMBER, {NAMED}, table_type TEXT, deleted TIMESTAMP_LTZ",
    "columns": f"table_id NUMBER, {NAMED}, column_name TEXT, ordinal_position NUMBER, deleted TIMESTAMP_LTZ",
    "tag_references": """tag_database TEXT, tag_schema TEXT, tag_name TEXT, tag_value TEXT, domain TEXT,
        object_database TEXT, object_schema TEXT, object_name TEXT, column_name TEXT, object_deleted TIMESTAMP_LTZ""",
    "users": "name TEXT, display_name TEXT, email TEXT, type TEXT, disabled VARIANT, deleted_on TIMESTAMP_LTZ",
    "grants_to_users": "grantee_name TEXT, role TEXT, deleted_on TIMESTAMP_LTZ, expires_on TIMESTAMP_LTZ",
}

SIDES = ", ".join(
    f"{side}_{name} string"
    for side in ("source", "target")
    for name in (
        "table_full_name",
        "table_catalog",
        "table_schema",
        "table_name",
        "path",
        "type",
    )
)
LINEAGE = f"""workspace_id string, entity_type string, entity_id string, entity_run_id string, {SIDES},
    created_by string, event_time timestamp, event_date date, record_id string, event_id string,
    statement_id string, direct_access boolean"""
TAGGED = "catalog_name string, schema_name string, table_name string, tag_name string, tag_value string"
DATABRICKS = {
    "query.history": """workspace_id string, statement_id string, session_id string, executed_by string,
        executed_by_user_id string, executed_as string, statement_text string, statement_type string,
        execution_status string, error_message string, client_application string,
        cache_origin_statement_id string, start_time timestamp, end_time timestamp, total_duration_ms bigint,
        produced_rows bigint, written_rows bigint, compute struct<type: string, warehouse_id: string>,
        query_source struct<notebook_id: string, job_info: struct<job_id: string, job_run_id: string>>""",
    "access.table_lineage": LINEAGE,
    "access.column_lineage": f"{LINEAGE}, source_column_name string, target_column_name string",
    "access.audit": """workspace_id string, event_time timestamp, event_date date, source_ip_address string,
        user_agent string, session_id string, user_identity struct<email: string, subject_name: string>,
        service_name string, action_name string, request_id string, request_params map<string, string>,
        response struct<status_code: int, error_message: string, result: string>, event_id string,
        identity_metadata struct<run_by: string, run_as: string>""",
    "information_schema.tables": f"{NAMED}, table_type string".replace(
        "TEXT", "string"
    ),
    "information_schema.columns": f"{NAMED}, column_name string, ordinal_position int".replace(
        "TEXT", "string"
    ),
    "information_schema.table_tags": TAGGED,
    "information_schema.column_tags": f"{TAGGED}, column_name string",
}


def spelled(cell: object, time: Callable[[datetime], str]) -> str | None:
    if isinstance(cell, datetime):
        return time(cell.astimezone(UTC))
    if isinstance(cell, bool | list | dict):
        return json.dumps(cell)
    return None if cell is None else str(cell)


def snowflake() -> Callable[[Json], Result]:
    # Imported by name, because the linters' environment does not have the engines.
    engine = import_module("fakesnow.instance").FakeSnow()
    cursor = engine.connect(
        database="snowflake", schema="account_usage", paramstyle="qmark"
    ).cursor()
    for table, columns in SNOWFLAKE.items():
        cursor.execute(f"CREATE TABLE snowflake.account_usage.{table} ({columns})")

    def fill(table: str, rows: list[Json]) -> None:
        kinds = dict(column.split() for column in SNOWFLAKE[table].split(","))
        cursor.execute(f"DELETE FROM snowflake.account_usage.{table}")
        for row in rows:
            is_json = [kinds[name] in ("ARRAY", "OBJECT", "VARIANT") for name in row]
            places = ", ".join("PARSE_JSON(?)" if it else "?" for it in is_json)
            values = [
                json.dumps(value) if it else value
                for it, value in zip(is_json, row.values(), strict=True)
            ]
            cursor.execute(
                f"INSERT INTO snowflake.account_usage.{table} ({', '.join(row)}) SELECT {places}",
                values,
            )

    def answer(request: Json) -> Result:
        if "table" in request:
            fill(request["table"], request["rows"])
            return [], []
        bindings = request.get("bindings", {})
        bound = [bindings[str(place + 1)] for place in range(len(bindings))]
        cursor.execute(
            request["statement"],
            [
                int(it["value"]) if it["type"] == "FIXED" else it["value"]
                for it in bound
            ],
        )
        rows = [
            [spelled(cell, lambda it: f"{it.timestamp():.6f}000") for cell in row]
            for row in cursor.fetchall()
        ]
        return [column.name.lower() for column in cursor.description], rows

    return answer


def databricks() -> Callable[[Json], Result]:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.master": "local[1]",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.sql.ansi.enabled": "true",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": tempfile.gettempdir(),
    }
    spark = (
        import_module("pyspark.sql")
        .SparkSession.builder.config(map=settings)
        .getOrCreate()
    )

    def fill(table: str, rows: list[Json]) -> None:
        dated = [
            {"event_date": row["event_time"][:10], **row}
            if "event_time" in row
            else row
            for row in rows
        ]
        select = "SELECT inline(from_json(:rows, :kind, map('mode', 'FAILFAST')))"
        frame = spark.sql(
            select,
            {"rows": json.dumps(dated), "kind": f"array<struct<{DATABRICKS[table]}>>"},
        )
        frame.localCheckpoint().createOrReplaceTempView(
            f"system_{table.replace('.', '_')}"
        )

    for table in DATABRICKS:
        fill(table, [])

    def answer(request: Json) -> Result:
        if "table" in request:
            fill(request["table"], request["rows"])
            return [], []
        # Spark alone has no catalog named `system`, so these names are all that is changed.
        sql = re.sub(r"\bsystem\.(\w+)\.(\w+)", r"system_\1_\2", request["statement"])
        parameters = request.get("parameters", [])
        frame = spark.sql(
            sql,
            {
                it["name"]: int(it["value"]) if it["type"] == "BIGINT" else it["value"]
                for it in parameters
            },
        )
        rows = [
            [spelled(cell, lambda it: it.isoformat()) for cell in row]
            for row in frame.collect()
        ]
        return frame.columns, rows

    return answer


def main() -> None:
    # The engines and their libraries print too.
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    answer = {"snowflake": snowflake, "databricks": databricks}[sys.argv[1]]()
    for line in sys.stdin:
        try:
            reply: Json = {"result": answer(json.loads(line))}
        except Exception as error:  # noqa: BLE001 - whatever the engine says is the platform's answer
            reply = {"error": str(error)}
        print(json.dumps(reply), file=output, flush=True)


if __name__ == "__main__":
    main()

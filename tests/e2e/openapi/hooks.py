"""Keeps what schemathesis generates from naming any host.

The service calls the destination of a new export, the source of a new collector, a new
issuer and the URL of a channel, so each is replaced, just before it is sent, by one on
this machine.
"""

import json
import os
from typing import Any

import schemathesis

SOURCES: dict[str, Any] = json.loads(os.environ["MOCK_SOURCES"])
CHANNEL_URL = os.environ["CHANNEL_URL"]
OWN_KEY_ID = os.environ["OWN_KEY_ID"]


def member(value: object, key: str) -> object:
    return value.get(key) if isinstance(value, dict) else None


def kept_local(body: dict[str, Any]) -> dict[str, Any]:
    body = dict(body)
    if "destination" in body:
        path = member(body["destination"], "path")
        body["destination"] = {"type": "archive", "path": path}
    if "source" in body:
        is_snowflake = member(body["source"], "type") == "snowflake"
        body["source"] = SOURCES["snowflake" if is_snowflake else "databricks"]
    if "issuer" in body:
        # It is allowed, and answers that it has no discovery document.
        body["issuer"] = SOURCES["databricks"]["endpoint"]
    return body


def before_call(context: object, case: Any, **kwargs: object) -> None:
    path = case.operation.path
    calls_out = path.startswith(
        ("/v1/exports", "/v1/collectors", "/v1/sign-in", "/v1/channels")
    )
    if isinstance(case.body, dict):
        case.body = kept_local(case.body)
        if path.startswith("/v1/channels"):
            # Even where there is none, since PagerDuty's own is the default.
            case.body["url"] = CHANNEL_URL
    elif calls_out and isinstance(case.body, list | bytes | str):
        # Any of these could spell a request in another way.
        case.body = []
    if case.operation.path == "/v1/events/{id}" and len(str(case.path_parameters)) % 2:
        # No generated id is an event's, and the answer for one needs checking too.
        case.path_parameters = {"id": "a"}
    if member(case.path_parameters, "id") == OWN_KEY_ID:
        # With its key revoked, the rest of the run would test nothing.
        case.path_parameters["id"] = "0" * len(OWN_KEY_ID)


schemathesis.hook(before_call)

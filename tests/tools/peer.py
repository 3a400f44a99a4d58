"""The benchmarks' peer: Redpanda Connect's HTTP input and S3 output, run by mq-bridge.

Each request's lines are parsed as JSON and written to the bucket as one gzip object.
Usage: peer.py LISTEN_ADDRESS S3_ENDPOINT BUCKET
"""

import importlib
import json
import sys


def connector(name: str, **settings: object) -> dict[str, object]:
    return {"custom": {"name": "connect", "config": {"connector": name, **settings}}}


def main(address: str, endpoint: str, bucket: str) -> None:
    steps = [
        {"unarchive": {"format": "lines"}},
        {"mapping": "root = this"},
        {"archive": {"format": "lines"}},
        {"compress": {"algorithm": "gzip"}},
    ]
    route = {
        "concurrency": 8,
        "input": connector(
            "http_server", address=address, path="/v1/events", timeout="30s"
        ),
        "output": connector(
            "aws_s3",
            bucket=bucket,
            path="${! uuid_v4() }.ndjson.gz",
            endpoint=endpoint,
            force_path_style_urls=True,
            region="us-east-1",
            credentials={"id": "test", "secret": "made-up"},
            batching={"count": 1, "processors": steps},
        ),
    }
    # By name, since only the benchmarks install these, and the type check runs without them.
    importlib.import_module("mq_bridge_connect").register()
    bridge = importlib.import_module("mq_bridge")
    bridge.Route.from_str(json.dumps({"peer": route}), "peer").run()


if __name__ == "__main__":
    main(*sys.argv[1:])

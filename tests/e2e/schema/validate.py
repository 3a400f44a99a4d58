"""Prints, as JSON, where each event in an NDJSON file breaks a JSON Schema."""

import json
import sys
from pathlib import Path

import jsonschema_rs

schema = json.loads(Path(sys.argv[1]).read_bytes())
jsonschema_rs.meta.validate(schema)
validator = jsonschema_rs.validator_for(schema, validate_formats=True)
faults = [
    ["/".join(map(str, error.instance_path)) for error in validator.iter_errors(event)]
    for event in map(json.loads, Path(sys.argv[2]).read_bytes().splitlines())
]
print(json.dumps(faults))

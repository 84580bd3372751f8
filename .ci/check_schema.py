"""Holds the shipped scenarios, their resolved forms and some mistakes against the JSON Schema."""

import json
import subprocess
import sys
import tomllib
from typing import Any

from jsonschema import Draft7Validator


def printed(*arguments: str) -> str:
    return subprocess.run([sys.argv[1], *arguments], check=True, capture_output=True, text=True).stdout


def values(text: str) -> Any:
    """As an editor sees them, with dates as text."""
    return json.loads(json.dumps(tomllib.loads(text), default=str))


schema = json.loads(printed("schema"))
Draft7Validator.check_schema(schema)
validator = Draft7Validator(schema)

names = [scenario["name"] for scenario in json.loads(printed("list", "--json"))["scenarios"]]
texts = [printed("new", "-"), printed("check", "goce-commissioning"), printed("check", "swarm-recovery")]
for text in texts + [printed("new", "-", "--from", name) for name in names]:
    validator.validate(values(text))
for mistake in [
    "orbit.altitud = 3e5",
    "orbit.altitude = 255",
    "orbit.altitude = { unifrom = 1 }",
    "gradiometer.fidelity = 'low'",
    "gradiometer.baselines = [0.5, 0.5]",
    "[calibration.three_step]",
]:
    assert not validator.is_valid(values(mistake)), mistake
print(f"the schema takes all {len(names)} shipped scenarios, and refuses mistakes")

"""Scenarios and changes of keys, from Python values to TOML."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = Path | Mapping[str, Any]
Changes: TypeAlias = Mapping[str, Any]


@dataclass
class Described:
    """A scenario's path or shipped name, or else its TOML, with its changes."""

    path: str | None
    toml: str
    changes: list[tuple[str, str]]
    run: int | None


def _toml(key: str, value: Any) -> str:
    """`key` is for messages."""
    match value:
        case bool():
            return "true" if value else "false"
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False)
        case datetime.date() | np.datetime64():
            return json.dumps(str(value))
        case datetime.timedelta():
            return repr(value.total_seconds())
        case np.timedelta64():
            return _toml(key, value / np.timedelta64(1, "s"))
        case np.ndarray() | np.generic():
            return _toml(key, value.tolist())
        case int() | float():
            return repr(value)
        case Mapping():
            fields = (
                f"{_toml(key, str(name))} = {_toml(f'{key}.{name}', inner)}" for name, inner in value.items()
            )
            return "{" + ", ".join(fields) + "}"
        case Sequence():
            return "[" + ", ".join(_toml(key, item) for item in value) + "]"
    advice = "; False switches a table off" if value is None else ""
    raise InputError(f"{key}: a scenario cannot hold {value!r}{advice}")


def changes(given: Changes | None) -> list[tuple[str, str]]:
    """A text is taken as on the command line: as TOML if it is that, and else as it stands."""
    if not isinstance(given, Mapping | None):
        raise TypeError(
            f"set must be a dict of keys and values, as in {{'orbit.altitude': '240 km'}}, not {given!r}"
        )
    return [
        (key, value if isinstance(value, str) else _toml(key, value)) for key, value in (given or {}).items()
    ]


def path_text(path: Path | None) -> str | None:
    return None if path is None else os.fspath(path)


def whole_number(name: str, value: int | None, least: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= value < 2**63:
        raise InputError(f"{name}: must be from {least} to 2**63 - 1, but is {value}")
    return int(value)


def describe(scenario: Scenario, set: Changes | None, seed: int | None, run: int | None = None) -> Described:
    seed, run = whole_number("seed", seed, 0), whole_number("run", run, 0)
    later = changes(set) + changes({} if seed is None else {"seed": seed})
    if isinstance(scenario, str | os.PathLike):
        return Described(os.fspath(scenario), "", later, run)
    if not isinstance(scenario, Mapping):
        raise TypeError(f"a scenario is a name, a path or a dict, not {type(scenario).__name__}")
    # Keys such as "phase[0].duration" are no TOML, and are laid over the rest.
    dotted = {key: value for key, value in scenario.items() if "." in key or "[" in key}
    lines = (
        f"{_toml(key, key)} = {_toml(key, value)}\n" for key, value in scenario.items() if key not in dotted
    )
    return Described(None, "".join(lines), changes(dotted) + later, run)

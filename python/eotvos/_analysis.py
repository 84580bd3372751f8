"""Methods on data from anywhere."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from . import _native
from ._arrays import Tree
from ._call import TIMEOUT, Call, Estimators, Progress
from ._data import Data, to_tree
from ._errors import warn
from ._estimators import estimate_json
from ._results import Result
from ._scenario import Changes, Path, changes, path_text, whole_number

Inputs: TypeAlias = "Data | Path | Sequence[Data | Path]"
Calibration: TypeAlias = "Result | Path | Sequence[Result | Path] | None"


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


@dataclass
class Request:
    """The native module reads its attributes."""

    files: list[str]
    trees: list[Tree]
    changes: list[tuple[str, str]]
    gravity: str | None
    earth_orientation: str | None
    satellite: str | None = None
    method: str | None = None
    calibration: list[_native.Outcome | str] = field(default_factory=list)
    icm: str | None = None
    preset: str | None = None
    truth: str | None = None


def _request(
    data: Inputs, set: Changes | None, gravity: Path | None, earth_orientation: Path | None
) -> Request:
    files = [os.fspath(item) for item in _listed(data) if isinstance(item, str | os.PathLike)]
    trees = [to_tree(item) for item in _listed(data) if not isinstance(item, str | os.PathLike)]
    return Request(files, trees, changes(set), path_text(gravity), path_text(earth_orientation))


def _sources(calibration: Calibration) -> list[_native.Outcome | str]:
    return [item._outcome if isinstance(item, Result) else os.fspath(item) for item in _listed(calibration)]


def calibrate(
    data: Inputs,
    method: str | None = None,
    *,
    set: Changes | None = None,
    gravity: Path | None = None,
    preset: Path | None = None,
    satellite: str | None = None,
    earth_orientation: Path | None = None,
    estimators: Estimators | None = None,
    timeout: float | None = TIMEOUT,
    output: Path | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Calibrates the instrument, and scores that if the data hold the truth.

    Args:
        data: A dataset such as `run.data` or one from `measurements`, the path of any file that `open` reads, or a
            list of those, of one satellite.
        method: "joint", "three-step", "external", "star-tracker", "k2" or "kinematic". The default is "joint", or
            none if there are `estimators`.
        set: Changes the method's keys, as in `{"trackers": ["str1"]}`.
        gravity: The a-priori field: "egm96", "itu_grace16" or an ICGEM file.
        preset: For "kinematic": a scenario whose modelled accelerations stand in for an accelerometer's.
        satellite: The one to take from an SP3 file or a Level-1B archive with several.
        earth_orientation: A file of the IERS, in place of the embedded series.

    The other arguments are those of `run`.
    """
    request = _request(data, set, gravity, earth_orientation)
    if not isinstance(method, str | None):
        raise TypeError("method is the name of one of ours; give your own as estimators={'mine': mine}")
    request.method = "joint" if method is None and not estimators else method
    request.preset, request.satellite = path_text(preset), satellite
    with Call(output, threads, progress, estimators, timeout) as call:
        return Result(_native.analyse("calibrate", request, call))


def process(
    data: Inputs,
    *,
    calibration: Calibration = None,
    icm: Path | None = None,
    set: Changes | None = None,
    gravity: Path | None = None,
    earth_orientation: Path | None = None,
    output: Path | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Turns measurements into attitude, rates, gravity gradients and acceleration, which `Result.gradients` holds.

    Args:
        calibration: A method's name, which then runs first; an earlier `Result` or its JSON file; or a list of
            those to interpolate between. All that it has estimated is applied.
        icm: In its place, a method or a file of which only the matrices are applied.

    The other arguments are those of `calibrate`.
    """
    request = _request(data, set, gravity, earth_orientation)
    request.calibration, request.icm = _sources(calibration), path_text(icm)
    with Call(output, threads, progress) as call:
        return Result(_native.analyse("process", request, call))


def recover(
    data: Inputs,
    *,
    degree: int | None = None,
    calibration: Calibration = None,
    icm: Path | None = None,
    truth: Path | None = None,
    set: Changes | None = None,
    gravity: Path | None = None,
    preset: Path | None = None,
    satellite: str | None = None,
    earth_orientation: Path | None = None,
    output: Path | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Estimates the gravity field from gradients, an orbit or both, which `Result.field` holds.

    Args:
        degree: The highest; by default half the revolutions, and at most 200 from gradients or 60 from an orbit.
        truth: The field to score against; by default the one that a simulation flew.
        set: Changes the recovery's keys, as in `{"from": "both", "solver": "direct"}`.

    The other arguments are those of `calibrate` and `process`.
    """
    request = _request(data, set, gravity, earth_orientation)
    request.changes += changes({} if degree is None else {"degree": whole_number("degree", degree, 0)})
    request.calibration, request.icm = _sources(calibration), path_text(icm)
    request.preset, request.truth, request.satellite = path_text(preset), path_text(truth), satellite
    with Call(output, threads, progress) as call:
        return Result(_native.analyse("recover", request, call))


def score(data: Data, estimate: Mapping[Any, Any]) -> Result:
    """Holds an estimate, as an estimator would return it, against a dataset's truth. See `results["estimate"]`."""
    result = Result(_native.score(to_tree(data), estimate_json(estimate)))
    for warning in result.warnings:
        warn(warning)
    return result

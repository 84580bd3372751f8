"""Reading, building and writing datasets."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Tree, from_datatree, from_numbers, to_datatree
from ._errors import InputError, warn
from ._results import Result
from ._scenario import Path

if TYPE_CHECKING:
    import xarray as xr

Data: TypeAlias = "xr.DataTree | Mapping[str, xr.Dataset] | Result"


def to_tree(data: Data) -> Tree:
    import xarray as xr

    if isinstance(data, Result):
        data = data.data
    if isinstance(data, xr.Dataset) or not isinstance(data, Mapping):
        raise TypeError(
            f"data are a whole xarray.DataTree such as run.data, not {type(data).__name__}; "
            "eotvos.measurements makes one of arrays"
        )
    return from_datatree(data if isinstance(data, xr.DataTree) else xr.DataTree.from_dict(data))


def open(path: Path) -> xr.DataTree:
    """Reads a dataset, a file of results such as `gradients.h5` or `campaign.h5`, or a mission's SP3, Level-1B or CSV file.

    Measurements come in SI and in the format's frames and order, whatever the file states. Times are seconds since the
    attribute `epoch`; `xarray.decode_cf` turns them into dates.
    """
    tree, warnings = _native.read(os.fspath(path))
    for warning in warnings:
        warn(warning)
    return to_datatree(tree)


def write(data: Data, path: Path) -> None:
    """Writes a dataset as HDF5, with its truth if it has one. The file is replaced whole or not at all."""
    _native.dataset(to_tree(data), os.fspath(path))


def _times(name: str, values: ArrayLike) -> Array:
    times = np.asarray(values)
    if times.dtype.kind == "M" and times.size:
        origin = times.flat[0].astype("datetime64[s]")
        stated: dict[Any, str] = {"units": f"seconds since {origin}", "units_metadata": "leap_seconds: none"}
        return from_numbers(name, (times - origin) / np.timedelta64(1, "s"), stated)
    if times.dtype == np.float32:
        raise InputError(f"{name}: single precision may have rounded the times; give them as float64")
    return from_numbers(name, values)


def _parts(name: str, given: Sequence[Any], parts: Sequence[str]) -> Sequence[Any]:
    if not isinstance(given, tuple | list) or len(given) != len(parts):
        raise TypeError(f"{name} must be ({', '.join(parts)})")
    return given


def measurements(
    *,
    epoch: str | datetime.datetime | np.datetime64,
    time: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
    baselines: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    angular_acceleration: ArrayLike | None = None,
    star_trackers: Mapping[str, tuple[ArrayLike, ArrayLike, ArrayLike]] | None = None,
    orbit: tuple[ArrayLike, ArrayLike] | None = None,
    phases: Sequence[tuple[str, float, float]] = (),
) -> xr.DataTree:
    """Makes a dataset of arrays in SI, which `calibrate`, `process`, `recover` and `write` take. NaN marks a gap.

    Args:
        epoch: The date in UTC from which all times count, in seconds. Times may also be `datetime64` in UTC.
        time: (n,), of the accelerations.
        acceleration: (n, k, 3) of k accelerometers in the gradiometer frame, or (n, 3) of a satellite's only one.
        baselines: The three distances within GOCE's pairs 14, 25 and 36.
        positions: (k, 3) from the centre of mass, for any other layout.
        angular_acceleration: (n, k, 3), if each accelerometer reads it.
        star_trackers: By name: the times (m,), the quaternions from sensor to GCRS (m, 4), and the mounting, a
            quaternion from sensor to the gradiometer frame. The scalar comes first.
        orbit: The times (m,), and the positions in the ITRS (m, 3).
        phases: For each its kind ("shaking" or "science"), start and duration. Without them a method takes all data.
    """
    groups = {}
    if (time is None) != (acceleration is None):
        raise TypeError("time and acceleration must be given together")
    layout = {
        name: from_numbers(name, value)
        for name, value in (("baselines", baselines), ("positions", positions))
        if value is not None
    }
    if time is not None and acceleration is not None:
        arrays = {"time": _times("time", time), "acceleration": from_numbers("acceleration", acceleration)}
        is_single = len(arrays["acceleration"].shape) == 2 and not layout
        if not (is_single or layout):
            raise TypeError("several accelerometers need baselines, for GOCE's pairs, or else positions")
        if angular_acceleration is not None:
            if positions is None:
                raise TypeError("angular_acceleration needs positions")
            arrays["angular_acceleration"] = from_numbers("angular_acceleration", angular_acceleration)
        groups["accelerometer" if is_single else "gradiometer"] = Tree(layout, arrays, {})
    elif layout or angular_acceleration is not None:
        raise TypeError("a layout needs time and acceleration")
    trackers = {}
    for name, given in (star_trackers or {}).items():
        times, quaternions, mounting = _parts(
            f"star_trackers[{name!r}]", given, ["time", "quaternion", "mounting"]
        )
        arrays = {
            "time": _times(f"{name}: time", times),
            "quaternion": from_numbers(f"{name}: quaternion", quaternions),
        }
        trackers[name] = Tree({"mounting": from_numbers(f"{name}: mounting", mounting)}, arrays, {})
    groups["star_tracker"] = Tree({}, {}, trackers)
    if orbit is not None:
        times, position = _parts("orbit", orbit, ["time", "position"])
        groups["orbit"] = Tree(
            {},
            {"time": _times("orbit: time", times), "position": from_numbers("orbit: position", position)},
            {},
        )
    if phases:
        kinds, starts, durations = zip(
            *(_parts("a phase", phase, ["kind", "start", "duration"]) for phase in phases), strict=True
        )
        names = sorted({str(kind) for kind in kinds})
        meanings: dict[Any, Any] = {"flag_values": list(range(len(names))), "flag_meanings": " ".join(names)}
        arrays = {
            "time": _times("phases", starts),
            "duration": from_numbers("phases", durations),
            "kind": from_numbers("phases", [names.index(str(kind)) for kind in kinds], meanings),
        }
        groups["phase"] = Tree({}, arrays, {})
    checked = _native.dataset(Tree({"epoch": str(epoch)}, {}, groups), None)
    assert checked is not None
    return to_datatree(checked)

"""Python functions as estimators."""

from __future__ import annotations

import ctypes
import functools
import inspect
import json
import math
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from types import CellType, CodeType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._arrays import Tree, to_datatree
from ._errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Estimator: TypeAlias = "Callable[[xr.DataTree], Mapping[Any, Any]]"

# The time between two looks at whether a function must be given up (s).
_POLL = 0.05
# The order of the dimensions in an estimate.
_ORDER = ["pair", "accelerometer", "row", "axis", "column", "matrix_column"]
# The units of the quantities that are scored.
_UNITS = {
    "icm": ["1"],
    "calibration_matrix": ["1"],
    "scale_factor": ["1"],
    "quadratic_factor": ["s2 m-1", "s2/m"],
}


def _plain(value: Any, key: str = "") -> Any:
    """The values that JSON has, with None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {str(name): _plain(inner, key or str(name)) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, key) for item in value]
    if hasattr(value, "dims"):
        units, expected = value.attrs.get("units"), _UNITS.get(key.removesuffix("_sigma"))
        if units and expected and units not in expected:
            raise InputError(f"{key}: must have the units {expected[0]}, not {units}")
        if all(name in _ORDER for name in value.dims):
            value = value.transpose(*sorted(value.dims, key=_ORDER.index))
            value = value.sortby(list(value.indexes)) if value.indexes else value
    if hasattr(value, "__array__"):
        array: Any = np.ma.asarray(value)
        return _plain((array.astype(float) if array.dtype.kind == "f" else array).tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def estimate_json(estimate: object) -> str:
    if not isinstance(estimate, Mapping):
        raise TypeError(f"an estimate must be a dict such as {{'icm': ...}}, not {type(estimate).__name__}")
    return json.dumps(_plain(estimate))


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # It has no value yet.
        return None


def _names(code: CodeType) -> set[str]:
    """Those that some code uses, in its inner functions and comprehensions too."""
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if inspect.iscode(inner)))


def _version(value: object, seen: set[int]) -> str:
    """The text of a function with the values that are bound to it. It tells whether a campaign may resume."""
    if hasattr(value, "__array__") and not inspect.isclass(value) and not isinstance(value, Mapping):
        return repr(np.asarray(value).tolist())
    if isinstance(value, str | int | float | None):
        return repr(value)
    # Lists and dicts are left out, since they may be logs that change from run to run.
    parts: list[object] = []
    if isinstance(value, tuple):
        parts = list(value)
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, *sorted(value.keywords.items())]
    elif inspect.ismethod(value) and id(value.__self__) not in seen:
        seen.add(id(value.__self__))
        parts = [value.__func__, *sorted(getattr(value.__self__, "__dict__", {}).items())]
    elif inspect.iscode(value):
        parts = [value.co_code.hex(), *value.co_names, *value.co_consts]
    elif inspect.isfunction(value) and id(value) not in seen:
        seen.add(id(value))
        # The globals of an installed library are its own affair, and may be caches.
        is_own = "site-packages" not in value.__code__.co_filename or len(seen) == 1
        named = sorted(_names(value.__code__) & set(value.__globals__)) if is_own else []
        enclosed = [_contents(cell) for cell in value.__closure__ or ()]
        defaults = [value.__defaults__, *sorted((value.__kwdefaults__ or {}).items())]
        parts = [value.__code__, *defaults, *enclosed, *(value.__globals__[name] for name in named)]
    elif callable(value) and not inspect.isclass(value) and inspect.ismethod(value.__call__):
        parts = [value.__call__]
    return "(" + ", ".join(_version(part, seen) for part in parts) + ")"


class Function:
    """A function under the guard that a program has: it can fail, hang or be interrupted without ending the campaign."""

    def __init__(
        self, name: str, function: Estimator, timeout: float | None, interrupted: threading.Event
    ) -> None:
        self.name, self.version = name, _version(function, set())
        self._function, self._timeout, self._interrupted = function, timeout, interrupted
        self.exception: BaseException | None = None

    def _answer(self, tree: Tree) -> tuple[bool, str]:
        try:
            return True, estimate_json(self._function(to_datatree(tree)))
        except BaseException as exception:  # noqa: BLE001 - whatever it raises fails only this run
            self.exception = exception
            frames = exception.__traceback__.tb_next if exception.__traceback__ else None
            lines = traceback.format_exception(type(exception), exception, frames)
            return False, f"it raised {type(exception).__name__}\n{''.join(lines).rstrip()}"

    def call(self, tree: Tree) -> tuple[bool, str]:
        """Whether it succeeded, and then its estimate as JSON or else the cause."""
        answers: list[tuple[bool, str]] = []
        thread = threading.Thread(target=lambda: answers.append(self._answer(tree)), daemon=True)
        deadline = time.monotonic() + (self._timeout or math.inf)
        thread.start()
        while thread.is_alive() and time.monotonic() < deadline and not self._interrupted.is_set():
            thread.join(_POLL)
        if answers:
            return answers[0]
        # No thread can be killed. This one ends at its next line of Python, and until then is left alone.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
        )
        return False, f"the function timed out, and was given up after {self._timeout} s"

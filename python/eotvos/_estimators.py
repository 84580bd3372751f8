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
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._arrays import Tree, to_datatree

if TYPE_CHECKING:
    import xarray as xr

Estimator: TypeAlias = "Callable[[xr.DataTree], Mapping[Any, Any]]"

# The time between two looks at whether a function must be given up (s).
_POLL = 0.05
# The order of the dimensions in an estimate.
_ORDER = ["pair", "row", "column", "accelerometer", "axis", "matrix_column"]


def _plain(value: Any) -> Any:
    """The values that JSON has, with None for a number that is not finite."""
    if (
        hasattr(value, "dims")
        and not isinstance(value, Mapping)
        and all(name in _ORDER for name in value.dims)
    ):
        order = [name for name in ("accelerometer", "axis", "column") if name in value.dims]
        value = value.transpose(
            *(order if len(order) == value.ndim else sorted(value.dims, key=_ORDER.index))
        )
        value = value.sortby([name for name in value.dims if name in value.coords]) if value.coords else value
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "__array__"):
        return _plain(np.ma.asarray(value).tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def estimate_json(estimate: object) -> str:
    if not isinstance(estimate, Mapping):
        raise TypeError(f"an estimate must be a dict such as {{'icm': ...}}, not {type(estimate).__name__}")
    return json.dumps(_plain(estimate))


def _version(value: object, depth: int = 0) -> str:
    """The text of a function with the values that are bound to it. It tells whether a campaign may resume."""
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, str | int | float | None):
        return repr(value)
    # Lists and dicts are left out, since they may be logs that change from run to run.
    parts: list[object] = []
    if isinstance(value, tuple):
        parts = list(value)
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, *sorted(value.keywords.items())]
    elif inspect.ismethod(value):
        parts = [value.__func__, *sorted(getattr(value.__self__, "__dict__", {}).items())]
    elif inspect.isfunction(value):
        code = value.__code__
        constants = tuple(inner.co_code.hex() if inspect.iscode(inner) else inner for inner in code.co_consts)
        try:
            closure = inspect.getclosurevars(value)
            bound = sorted({**closure.globals, **closure.nonlocals}.items())
        except ValueError:
            bound = []
        defaults = [value.__defaults__, *sorted((value.__kwdefaults__ or {}).items())]
        parts = [code.co_code.hex(), code.co_names, constants, *defaults, *bound]
    elif callable(value) and not inspect.isclass(value) and inspect.ismethod(value.__call__):
        parts = [value.__call__]
    return "(" + ", ".join(_version(part, depth + 1) for part in parts if depth < 6) + ")"


class Function:
    """A function under the guard that a program has: it can fail, hang or be interrupted without ending the campaign."""

    def __init__(
        self, name: str, function: Estimator, timeout: float | None, interrupted: threading.Event
    ) -> None:
        self.name, self.version = name, _version(function)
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

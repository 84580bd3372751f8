"""What all long calls share: output, threads, estimators, progress and warnings."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Self, TypeAlias

from ._errors import Error, InputError, warn
from ._estimators import Estimator, Function
from ._scenario import Path, path_text, whole_number

Estimators: TypeAlias = "Mapping[str, Estimator | str]"
Progress: TypeAlias = bool | Callable[[str, int, int], object] | None

# The time after which an estimator is given up, unless a call says otherwise (s).
TIMEOUT = 3600.0
# The least time between two updates of the line of progress (s), and the width of its bar.
_PAUSE, _WIDTH = 0.25, 30


class _Line:
    """One line of standard error that shows the progress, and leaves no trace."""

    def __init__(self) -> None:
        self._updated, self._length = time.monotonic(), 0

    def __call__(self, task: str, done: int, total: int) -> None:
        if time.monotonic() - self._updated >= _PAUSE:
            self._updated = time.monotonic()
            fraction = min(done / max(total, 1), 1)
            self._show(f"{task} [{'#' * int(_WIDTH * fraction):{_WIDTH}}] {fraction:.0%}" if total else task)

    def _show(self, text: str) -> None:
        print(f"\r{text:{self._length}}", end="" if text else "\r", file=sys.stderr, flush=True)
        self._length = len(text)

    def clear(self) -> None:
        if self._length:
            self._show("")


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Call:
    """The native module reads its public attributes."""

    def __init__(
        self,
        output: Path | None,
        threads: int | None,
        progress: Progress,
        estimators: Estimators | None = None,
        timeout: float | None = TIMEOUT,
    ) -> None:
        self.output = path_text(output)
        self.threads = whole_number("threads", threads, 1)
        if (self.threads or 0) > 1024:
            raise InputError(f"threads: at most 1024 can be used, not {threads}")
        if timeout is not None and not timeout > 0:
            raise InputError(f"timeout: must be above 0 seconds, but is {timeout}")
        self.timeout = timeout
        if not isinstance(estimators, Mapping | None):
            raise TypeError("estimators must be a dict of names and functions, as in {'mine': mine}")
        interrupted = threading.Event()
        self.interrupt = interrupted.set
        self.programs: list[tuple[str, str]] = []
        self.functions: list[Function] = []
        for name, estimator in (estimators or {}).items():
            if isinstance(name, str) and isinstance(estimator, str):
                self.programs.append((name, estimator))
            elif isinstance(name, str) and callable(estimator):
                self.functions.append(Function(name, estimator, timeout, interrupted))
            else:
                raise TypeError(
                    f"the estimator {name!r} must have a name, and be a function or a program's command"
                )
        self._line = _Line()
        is_shown = _is_watched() if progress is None else progress
        self._progress = progress if callable(progress) else self._line if is_shown else None

    def listener(self, kind: str, text: str, done: int, total: int) -> None:
        if kind == "warning":
            self._line.clear()
            warn(text)
        elif kind == "note" and self._progress is self._line:
            self._line.clear()
            print(text, file=sys.stderr)
        elif kind == "progress" and self._progress is not None:
            self._progress(text, done, total)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._line.clear()
        # A debugger can then step into the estimator that failed.
        causes = (
            function.exception for function in self.functions if f"{function.name}: it raised" in str(error)
        )
        if isinstance(error, Error):
            error.__cause__ = next(causes, error.__cause__)

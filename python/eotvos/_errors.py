"""Exceptions and warnings."""

import os
import re
import sys
import warnings
from types import FrameType

# The options of the command line that messages name, which are keyword arguments here.
_OPTION = re.compile(
    r"(?<![\w-])--(set|output|estimator-timeout|estimator|gravity|icm|calibration|preset|truth|runs|method|satellite|shard)(?![\w-])"
)


def _in_python_terms(message: str) -> str:
    first, newline, rest = message.partition("\n")
    return _OPTION.sub(lambda option: option[1].replace("estimator-", ""), first) + newline + rest


class Error(Exception):
    """Anything that eotvos could not do."""

    __module__ = "eotvos"

    def __init__(self, message: str) -> None:
        super().__init__(_in_python_terms(message))


class InputError(Error, ValueError):
    """A scenario, a file, an array or an argument is wrong. The message says where and why."""

    __module__ = "eotvos"


class OutputError(Error, OSError):
    """A result could not be written."""

    __module__ = "eotvos"


class EotvosWarning(UserWarning):
    """What one must know before trusting a result."""

    __module__ = "eotvos"


def warn(text: str) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(_in_python_terms(text), EotvosWarning, stacklevel=level)

"""An end-to-end simulator of GOCE-like gravity missions, with scored calibration methods.

>>> import eotvos
>>> run = eotvos.run("goce-shaking", seed=9, set={"phase[0].duration": "3 h"})
>>> run.data["gradiometer"].acceleration  # laid out as a dataset
>>> run.results["joint"].gamma  # by pair, row and column

Data and results are xarray objects in SI. Nothing is written unless a call is given `output`.
"""

import sys

from . import _native
from ._analysis import calibrate, process, recover, score
from ._data import measurements, open, write
from ._errors import EotvosWarning, Error, InputError, OutputError
from ._flights import assert_accuracy, campaign, campaign_shard, plan, run, scenarios
from ._gravity import GravityModel, gravity
from ._results import Campaign, Plan, Result

__all__ = [
    "Campaign",
    "EotvosWarning",
    "Error",
    "GravityModel",
    "InputError",
    "OutputError",
    "Plan",
    "Result",
    "assert_accuracy",
    "calibrate",
    "campaign",
    "campaign_shard",
    "gravity",
    "measurements",
    "open",
    "plan",
    "process",
    "recover",
    "run",
    "scenarios",
    "score",
    "write",
]
__version__: str = _native.VERSION

_native.set_host(_native.__file__, [sys.executable, "-m", "eotvos"])

"""What the calls return."""

from __future__ import annotations

import contextlib
import html
import json
import tomllib
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Tree, to_dataset, to_datatree

if TYPE_CHECKING:
    import xarray as xr


def _by_method(tree: Tree) -> dict[str, xr.Dataset]:
    return {method: to_dataset(group) for method, group in tree[2].items()}


class _Reported:
    def __init__(self, outcome: _native.Outcome | _native.CampaignOutcome) -> None:
        self._reported = outcome
        self.warnings: list[str] = outcome.warnings()
        """What one must know before trusting the results."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All that the command prints with `--json`."""
        return dict(json.loads(self._reported.json()))

    def report(self) -> str:
        """The report, as one HTML page. A notebook shows it by itself."""
        return self._reported.report()

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles from those of the notebook.
        return f'<iframe srcdoc="{html.escape(self.report())}" style="width: 100%; height: 50em; border: 0"></iframe>'

    def __str__(self) -> str:
        return self._reported.text()


class Result(_Reported):
    """What a run, a calibration, the processing or a recovery found. `print` shows what the command would."""

    __module__ = "eotvos"

    def __init__(self, outcome: _native.Outcome) -> None:
        super().__init__(outcome)
        self._outcome = outcome

    @cached_property
    def results(self) -> dict[str, xr.Dataset]:
        """By method: its estimates, their `_sigma`, and if the truth is known their scores, such as `gamma`."""
        return _by_method(self._outcome.results())

    @cached_property
    def data(self) -> xr.DataTree:
        """The dataset that was flown, or the first that was analysed, with groups such as `gradiometer` and `orbit`."""
        return to_datatree(self._outcome.dataset())

    @property
    def truth(self) -> xr.DataTree | None:
        """The true motion and the instrument's true errors, if they are known."""
        return self.data.children.get("truth")

    @cached_property
    def gradients(self) -> xr.Dataset | None:
        """Attitude, rates, gravity gradients and the non-gravitational acceleration, if the processing was run."""
        tree = self._outcome.product("gradients")
        return tree and to_dataset(tree[2]["gradients"]).assign_attrs(to_dataset(tree).attrs)

    @cached_property
    def accelerations(self) -> xr.DataTree | None:
        """The series of the kinematic method, if that was run."""
        tree = self._outcome.product("accelerations")
        return tree and to_datatree(tree)

    @cached_property
    def field(self) -> xr.Dataset | None:
        """The recovered coefficients by degree and order, with S at the negative orders, if a recovery was run."""
        tree = self._outcome.product("field")
        return tree and to_dataset(tree)

    def __repr__(self) -> str:
        verdicts = "".join(f"\n  {verdict['text']}" for verdict in self.summary["verdicts"])
        return f"<eotvos.Result {self.summary['name']}{verdicts}>"


class Campaign(_Reported):
    """What a campaign found. `print` shows what the command would."""

    __module__ = "eotvos"

    def __init__(self, outcome: _native.CampaignOutcome) -> None:
        super().__init__(outcome)
        self._outcome = outcome

    @cached_property
    def runs(self) -> xr.Dataset:
        """Every run's status, message, case, draws and scores along the dimension `run`, as in `campaign.h5`."""
        runs = to_dataset(self._outcome.runs())
        for name in [name for name in map(str, runs) if name.startswith("sweep.")]:
            # A value with a unit stays as it was written.
            with contextlib.suppress(ValueError):
                runs[name] = runs[name].astype(float).assign_attrs(units="SI")
        return runs

    @cached_property
    def results(self) -> dict[str, xr.Dataset]:
        """By method: each run's `estimate`, `sigma`, `error`, `gamma` and more. Its case and swept values are coordinates."""
        levels = [name for name in map(str, self.runs) if name == "case" or name.startswith("sweep.")]
        quantities = [
            "estimate",
            "sigma",
            "error",
            "gamma",
            "gamma_rms",
            "gamma_largest",
            "converged",
            "within_requirement",
        ]

        def of_method(method: str) -> xr.Dataset:
            names = {f"{method.replace('-', '_')}_{quantity}": quantity for quantity in quantities}
            own = self.runs.set_coords(levels)[list(names)].rename(names).drop_attrs(deep=False)
            return own.dropna("matrix", how="all", subset=["estimate"]) if "matrix" in own.dims else own

        return {method: of_method(method) for method in self.summary["results"]}

    @property
    def failures(self) -> dict[int, str]:
        """The cause of each failed run by its number, with the traceback of an estimator's exception."""
        return {failure["run"]: failure["cause"] for failure in self.summary["failures"]}

    @property
    def passed(self) -> bool:
        """Whether all checks of `[expect]` and of the baseline hold, and any run has a result."""
        return self._outcome.objection() is None

    def assert_passed(self) -> None:
        """Raises `AssertionError` with the checks that fail, and the first run that failed."""
        __tracebackhide__ = True
        if objection := self._outcome.objection():
            first = [f"\nRun {run} failed: {cause}" for run, cause in self.failures.items()][:1]
            raise AssertionError("".join([objection, *first]))

    def __repr__(self) -> str:
        return f"<eotvos.Campaign {str(self).splitlines()[0]}>"


class Plan:
    """What a flight can be expected to give. `print` shows what the command would."""

    __module__ = "eotvos"

    def __init__(self, summary: str, text: str, results: Tree, warnings: list[str]) -> None:
        self._text = text
        self.summary: dict[str, Any] = json.loads(summary)
        """All that the command prints with `--json`."""
        self.results: dict[str, xr.Dataset] = _by_method(results)
        """The figures by method, or under `shaking` those of the best shaking."""
        self.warnings = warnings
        """What one must know before trusting it."""
        self.scenario: dict[str, Any] | None = tomllib.loads(text) if "scenario" in self.summary else None
        """The best shaking as a scenario, if it was optimised."""

    def __repr__(self) -> str:
        return self._text

"""Flying and planning scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from . import _native
from ._call import TIMEOUT, Call, Estimators, Progress
from ._errors import InputError
from ._results import Campaign, Plan, Result
from ._scenario import Changes, Described, Path, Scenario, changes, describe, path_text, whole_number


def scenarios() -> list[str]:
    """The names of the shipped scenarios."""
    return _native.scenarios()


def run(
    scenario: Scenario,
    *,
    seed: int | None = None,
    set: Changes | None = None,
    run: int | None = None,
    estimators: Estimators | None = None,
    timeout: float | None = TIMEOUT,
    output: Path | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Flies a scenario, runs the methods that it names, and scores them.

    Args:
        scenario: A shipped name such as "goce-shaking", the path of a TOML file, or a dict such as
            `{"extends": "goce", "orbit": {"altitude": "240 km"}}`.
        seed: Replaces the scenario's seed.
        set: Replaces values, as in `{"phase[0].duration": "3 h"}`. Bare numbers are in SI.
        run: Flies this run of the scenario's campaign, counted from 0.
        estimators: Your own, by name. A function takes the measurements as an `xarray.DataTree`, and returns a dict
            with `icm` (3, 3, 6), or for another layout than GOCE's `calibration_matrix` (k, 3, 3). It may add their
            `_sigma`, `converged` and `warnings`. A text is the command of a program.
        timeout: The seconds after which an estimator is given up, or None.
        output: A folder for the files that the command would write.
        threads: How many to use; by default one a core. The results do not depend on it.
        progress: Whether to show it; by default in a terminal or a notebook. A function gets the task, what is done
            and the total, which is 0 if it is not known.

    Raises:
        InputError: The scenario is wrong, or a method refuses the flight.
        OutputError: The output cannot be written.
        Error: The flight or an estimator failed.
    """
    with Call(output, threads, progress, estimators, timeout) as call:
        return Result(_native.run(describe(scenario, set, seed, run), call))


def _with_runs(scenario: Described, runs: int | None, expect: Mapping[str, Any] | None) -> Described:
    more = {"campaign.runs": whole_number("runs", runs, 1), "expect": expect}
    scenario.changes += changes({key: value for key, value in more.items() if value is not None})
    return scenario


def campaign(
    scenario: Scenario,
    *,
    runs: int | None = None,
    seed: int | None = None,
    set: Changes | None = None,
    estimators: Estimators | None = None,
    timeout: float | None = TIMEOUT,
    expect: Mapping[str, Any] | None = None,
    baseline: Campaign | Path | None = None,
    junit: Path | None = None,
    output: Path | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Campaign:
    """Flies many runs of a scenario, and gives the statistics of each method's errors.

    An estimator's exception fails only its run, and `failures` keeps the traceback. Estimators are called from
    several threads at once, unless `threads` is 1. A check that fails raises nothing: see `Campaign.passed`.

    Args:
        runs: How many; by default the scenario's own number.
        expect: Limits as in the table `[expect]`, such as `{"mine": {"gamma_rms": 0.5}}`.
        baseline: An earlier campaign, or its folder or `campaign.h5`, than which this one must not be worse.
        junit: A file for the checks, as JUnit XML.
        output: A folder for the results, in which a campaign that was stopped resumes.

    The other arguments are those of `run`.
    """
    earlier = baseline._outcome if isinstance(baseline, Campaign) else path_text(baseline)
    described = _with_runs(describe(scenario, set, seed), runs, expect)
    with Call(output, threads, progress, estimators, timeout) as call:
        outcome = _native.campaign(described, earlier, path_text(junit), None, call)
    assert outcome is not None
    return Campaign(outcome)


def campaign_shard(
    scenario: Scenario,
    number: int,
    count: int,
    *,
    output: Path,
    runs: int | None = None,
    seed: int | None = None,
    set: Changes | None = None,
    estimators: Estimators | None = None,
    timeout: float | None = TIMEOUT,
    threads: int | None = None,
    progress: Progress = None,
) -> None:
    """Flies only share `number` of `count` of a campaign into `output`, as one task of a cluster would.

    Shares count from 1. Afterwards `campaign` with the same arguments, or `eotvos merge`, sums them up.
    """
    shard = (whole_number("number", number, 0) or 0, whole_number("count", count, 1) or 1)
    with Call(output, threads, progress, estimators, timeout) as call:
        _native.campaign(_with_runs(describe(scenario, set, seed), runs, None), None, None, shard, call)


def assert_accuracy(
    scenario: Scenario,
    *,
    estimators: Estimators | None = None,
    expect: Mapping[str, Any] | None = None,
    baseline: Campaign | Path | None = None,
    **options: Any,
) -> Campaign:
    """Flies a campaign in a test, and raises `AssertionError` unless it keeps its limits and its baseline.

    >>> def test_mine():
    ...     eotvos.assert_accuracy("goce-monte-carlo", runs=20, estimators={"mine": mine}, expect={"mine": {"gamma_rms": 0.5}})

    The limits are those of `expect` and of the scenario. No run may fail unless `expect["failed"]` or the scenario
    allows it. The other arguments are those of `campaign`.
    """
    __tracebackhide__ = True
    found = campaign(scenario, estimators=estimators, expect=expect, baseline=baseline, **options)
    found.assert_passed()
    names = {check["name"] for check in found.summary["checks"]}
    if "expect.failed" not in names:
        for number, cause in found.failures.items():
            raise AssertionError(f"{len(found.failures)} runs failed. Run {number} did so: {cause}")
    if not names - {"expect.failed"}:
        raise InputError("expect: there is no limit and no baseline, so the accuracy could not fail")
    return found


def plan(
    scenario: Scenario,
    *,
    optimise: bool = False,
    seed: int | None = None,
    set: Changes | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Plan:
    """Predicts the methods' errors, and how long to shake, without a campaign.

    With `optimise` it finds the best shaking for the propellant, which `Plan.scenario` then holds. The other
    arguments are those of `run`.
    """
    with Call(None, threads, progress) as call:
        return Plan(*_native.plan(describe(scenario, set, seed), optimise, call))

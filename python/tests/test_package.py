"""The installed package, as a user calls it."""

import functools
import json
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
import xarray as xr

import eotvos

QUICK = {
    "extends": "goce-monte-carlo",
    "earth": {"max_degree": 30},
    "calibration": {"joint": False},
    "phase[0].duration": "90 min",
}
BRIEF = {**QUICK, "calibration": False, "phase[0].duration": 30, "earth": {"max_degree": 2}}
IDEAL = np.tile(np.hstack([np.zeros((3, 3)), np.eye(3)]), (3, 1, 1))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def run():
    return eotvos.run(QUICK, seed=9)


def command(*arguments):
    done = subprocess.run([sys.executable, "-m", "eotvos", *arguments], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def ideal(data):
    return {"icm": IDEAL}


def test_a_seed_gives_the_numbers_and_the_dataset_of_the_command_and_nothing_is_written():
    changes = {"phase[0].duration": "2 h", "earth.max_degree": 30, "calibration.joint.field.max_degree": 30}
    run = eotvos.run("goce-monte-carlo", seed=9, set=changes)
    assert "<svg" in run._repr_html_().replace("&lt;", "<")
    assert os.listdir() == []

    options = [f"--set={key}={value}" for key, value in changes.items()]
    printed = command("run", "goce-monte-carlo", "--seed=9", *options, "--json", "--output=out")
    assert run.summary["results"] == printed["results"]
    gamma = run.results["joint"].gamma
    assert gamma.dims == ("pair", "row", "column")
    assert gamma.sel(pair="25").values.tolist() == printed["results"]["joint"]["gamma"]["25"]
    stored = eotvos.open("out/dataset.h5")
    for group in ["gradiometer", "star_tracker/str2", "orbit", "phase", "truth"]:
        xr.testing.assert_allclose(
            run.data[group].to_dataset(), stored[group].to_dataset(), rtol=0, atol=1e-15
        )
    assert run.data["gradiometer"].acceleration.attrs["units"] == "m s-2"
    assert run.truth.gravity_gradient.dims == ("time", "axis", "column")


def test_measurements_from_numpy_arrays_give_the_calibration_of_the_run(run):
    data = run.data
    built = eotvos.measurements(
        epoch=data.attrs["epoch"],
        time=data["gradiometer"].time.values,
        acceleration=data["gradiometer"].acceleration.values,
        baselines=data["gradiometer"].attrs["baselines"],
        star_trackers={
            name: (own.time.values, own.quaternion.values, own.attrs["mounting"])
            for name, own in data["star_tracker"].children.items()
        },
        orbit=(data["orbit"].time.values, data["orbit"].position.values),
        phases=[("shaking", 0, 5400)],
    )
    found, expected = eotvos.calibrate(built, "three-step").results["three-step"], run.results["three-step"]
    assert "gamma" not in found
    assert abs((found.icm - expected.icm) / expected.icm_sigma).max() < 1e-3
    scored = eotvos.score(run, {"icm": found.icm.transpose()}).results["estimate"]
    assert abs(scored.gamma - expected.gamma).max() < 1e-3


def test_what_arrays_state_of_units_order_and_dates_is_honoured(run):
    edited = run.data.copy()
    gradiometer = xr.decode_cf(edited["gradiometer"].to_dataset()).isel(axis=[2, 0, 1])
    gradiometer["acceleration"] = (1e9 * gradiometer.acceleration).assign_attrs(units="nm/s2").transpose()
    edited["gradiometer"] = gradiometer
    eotvos.write(edited, "edited.h5")
    read = eotvos.open("edited.h5")
    xr.testing.assert_allclose(
        read["gradiometer"].acceleration, run.data["gradiometer"].acceleration, rtol=1e-14, atol=0
    )
    xr.testing.assert_identical(read["truth"].to_dataset(), run.truth.to_dataset())
    assert command("calibrate", "edited.h5", "--method=three-step", "--json")["results"]["three-step"][
        "gamma_rms"
    ] == pytest.approx(float(run.results["three-step"].gamma_rms), rel=1e-3)

    edited["gradiometer"].acceleration.attrs["units"] = "kg"
    with pytest.raises(eotvos.InputError, match="gradiometer/acceleration"):
        eotvos.calibrate(edited, "three-step")


def test_an_earlier_result_calibrates_the_processing(run):
    processed = eotvos.process(run, calibration=run, set={"field.max_degree": 30})
    in_band = processed.results["process"].in_band.sel(gradient="trace")
    assert in_band.sel(case="calibrated") < in_band.sel(case="uncalibrated") / 10
    assert processed.gradients.gravity_gradient.attrs["units"] == "s-2"
    assert run.gradients is None


def test_a_field_is_recovered_from_an_orbit_in_memory():
    flown = eotvos.run("swarm", set={"earth.max_degree": 6, "phase[0].duration": "1 d"})
    with warnings.catch_warnings(action="ignore"):
        found = eotvos.recover(flown, degree=6)
    assert found.results["recovery"].over_formal < 3
    c20 = found.field.coefficient.sel(solution="recovered", degree=2, order=0)
    assert float(c20) == pytest.approx(-4.84165e-4, abs=5e-8)
    assert found.accelerations["calibrated"].acceleration.dims == ("time", "axis")


def test_an_estimator_gets_no_truth_and_its_exception_fails_only_its_run():
    calls = []

    def mine(data):
        assert "truth" not in data.children and not {"seed", "scenario"} & set(data.attrs)
        calls.append(1)
        return {"icm": IDEAL, "ratio": 1 / (len(calls) - 2)}

    with pytest.warns(eotvos.EotvosWarning, match="1 of 3 runs failed"):
        found = eotvos.campaign(BRIEF, runs=3, estimators={"mine": mine}, threads=1)
    assert list(found.failures) == [1]
    assert "ZeroDivisionError" in found.failures[1] and "in mine" in found.failures[1]
    assert found.results["mine"].gamma.dims == ("run", "pair", "row", "column")
    assert np.isnan(found.results["mine"].gamma_rms.values).tolist() == [False, True, False]
    assert os.listdir() == []

    with pytest.raises(eotvos.Error, match="KeyError") as caught:
        eotvos.run(BRIEF, estimators={"mine": lambda data: data["nothing"]})
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (lambda data: {"icm": IDEAL * np.nan}, "icm is null or NaN"),
        (lambda data: {"icm": IDEAL[0]}, "3 rows of 6"),
        (lambda data: None, "must be a dict"),
        (lambda data: sys.exit(), "SystemExit"),
        (lambda data: time.sleep(60), "timed out"),
    ],
)
def test_an_estimator_that_goes_wrong_is_named(estimator, cause):
    with pytest.raises(eotvos.Error, match=cause):
        eotvos.run(BRIEF, estimators={"mine": estimator}, timeout=2)


def test_one_call_asserts_the_accuracy_against_limits_or_a_baseline():
    gate = functools.partial(eotvos.assert_accuracy, BRIEF, runs=20)
    baseline = gate(estimators={"mine": ideal}, expect={"mine": {"gamma_rms": 1e4}})
    with pytest.raises(AssertionError, match="expect.mine.gamma_rms"):
        gate(estimators={"mine": ideal}, expect={"mine": {"gamma_rms": 1}})
    gate(estimators={"mine": ideal}, baseline=baseline)
    with pytest.raises(AssertionError, match="baseline.mine"):
        gate(estimators={"mine": lambda data: {"icm": IDEAL + 1e-3}}, baseline=baseline)
    with pytest.raises(eotvos.InputError, match="no limit"):
        gate(estimators={"mine": ideal})


def test_shards_resume_to_the_same_runs_but_not_with_another_function():
    def scaled(factor):
        return {"mine": lambda data: {"icm": factor * IDEAL}}

    eotvos.campaign_shard(BRIEF, 2, 2, runs=4, estimators=scaled(1), output="out")
    with pytest.raises(eotvos.InputError, match="other code"):
        eotvos.campaign(BRIEF, runs=4, estimators=scaled(1.01), output="out")
    totals = set()
    resumed = eotvos.campaign(
        BRIEF, runs=4, estimators=scaled(1), output="out", progress=lambda *step: totals.add(step[2])
    )
    assert totals == {2}
    xr.testing.assert_equal(resumed.runs, eotvos.campaign(BRIEF, runs=4, estimators=scaled(1)).runs)
    assert command("merge", "out", "--json")["results"] == resumed.summary["results"]


def test_other_threads_run_meanwhile_and_ctrl_c_stops_a_campaign_that_would_take_days():
    started = threading.Event()

    def interrupt():
        started.wait()
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        eotvos.campaign("goce-monte-carlo", runs=100_000, output="out", progress=lambda *_: started.set())
    assert not os.path.exists("out/campaign.h5")


def test_bad_input_says_where_and_why():
    with pytest.raises(ValueError, match='did you mean "altitude"'):
        eotvos.run("goce", set={"orbit.altitud": 3e5})
    with pytest.raises(eotvos.InputError, match='did you mean "goce-shaking"'):
        eotvos.run("goce-shakin")
    with pytest.raises(eotvos.InputError, match="missing.h5"):
        eotvos.open("missing.h5")
    with pytest.raises(eotvos.InputError, match=r"shape \[4, 6, 3\], but must have \[5, 6, 3\]"):
        eotvos.measurements(
            epoch="2010-01-01", time=range(5), acceleration=np.ones((4, 6, 3)), baselines=[0.5] * 3
        )
    with pytest.raises(TypeError, match="seed"):
        eotvos.run("goce", seed=1.5)
    with pytest.raises(eotvos.InputError, match="give an output"):
        eotvos.campaign(BRIEF, set={"campaign.keep": "all"})


def test_warnings_are_pythons_and_point_at_the_callers_line():
    with pytest.warns(eotvos.EotvosWarning, match="beyond the observations") as caught:
        run = eotvos.run("nggm", set={"phase[0].duration": 10, "earth.max_degree": 2})
    assert caught[0].filename == __file__
    assert run.warnings == [str(caught[0].message)]


def test_gravity_keeps_the_dimensions_of_its_points_and_is_that_of_a_point_mass_at_degree_0():
    points = np.random.default_rng(1).normal(size=(4, 5, 3))
    points *= 7e6 / np.linalg.norm(points, axis=-1, keepdims=True)
    points[0, 0] = np.nan
    model = eotvos.GravityModel("egm96", max_degree=0)
    field = eotvos.gravity(xr.DataArray(points, dims=["a", "b", "axis"]).transpose(), model)
    np.testing.assert_allclose(
        field.acceleration.transpose("a", "b", "axis"), -model.gm * points / 7e6**3, rtol=1e-12
    )
    assert float(eotvos.GravityModel().coefficients.c[2, 0]) == pytest.approx(-4.84165e-4, abs=1e-9)
    with pytest.raises(eotvos.InputError, match="in metres"):
        eotvos.gravity([7000, 0, 0], model)


def test_a_plan_has_the_published_table():
    with warnings.catch_warnings(action="ignore"):
        plan = eotvos.plan("goce-budget", set={"earth.max_degree": 30})
    # Cesare and Catastini (2008), table 5.2-1.
    assert float(
        plan.results["three-step"].measurements.sel(pair="14", row="4", column="1")
    ) == pytest.approx(11487, rel=0.01)


@pytest.fixture(scope="module")
def arm():
    with warnings.catch_warnings(action="ignore"):
        return eotvos.run("nggm", set={"phase[0].duration": 60, "earth.max_degree": 2})


def test_accelerometers_cannot_be_parted_from_their_positions(arm):
    with pytest.raises(eotvos.InputError, match=r"in the order \[3, 2, 1\]"):
        eotvos.process(arm.data.isel(accelerometer=[2, 1, 0]))


def test_a_labelled_estimate_is_taken_by_its_dimensions_and_units(arm):
    matrices = arm.truth.calibration_matrix.rename(axis="row").transpose()
    scored = eotvos.score(arm, {"calibration_matrix": matrices, "bias": np.ones(9)}).results["estimate"]
    assert abs(scored.calibration_matrix_error).max() == 0
    assert scored.bias.shape == (9,)
    with pytest.raises(eotvos.InputError, match="not ppm"):
        eotvos.score(arm, {"calibration_matrix": matrices.assign_attrs(units="ppm")})


def test_measurements_honour_what_a_data_array_states(arm):
    own = arm.data["gradiometer"]
    stated = (1e9 * own.acceleration).assign_attrs(units="nm s-2").isel(axis=[2, 1, 0])
    built = eotvos.measurements(
        epoch="2032-05-31", time=own.time, acceleration=stated, positions=own.attrs["positions"]
    )
    np.testing.assert_allclose(built["gradiometer"].acceleration, own.acceleration, rtol=1e-14)
    np.testing.assert_allclose(built["gradiometer"].time, own.time + 86400)


def test_a_result_does_not_take_a_later_runs_files_for_its_own():
    first, second = (eotvos.run(BRIEF, seed=seed, output="out") for seed in (1, 2))
    os.chdir("out")
    assert second.data.attrs["seed"] == 2
    with pytest.raises(eotvos.InputError, match="replaced"):
        _ = first.data


def test_a_change_within_an_inner_function_keeps_a_campaign_from_resuming():
    def compiled(factor):
        return {"mine": eval(f"lambda data: {{'icm': [m * {factor} for m in IDEAL]}}")}

    eotvos.campaign(BRIEF, runs=1, estimators=compiled(1.0), output="out")
    eotvos.campaign(BRIEF, runs=2, estimators=compiled(1.0), output="out")
    with pytest.raises(eotvos.InputError, match="other code"):
        eotvos.campaign(BRIEF, runs=2, estimators=compiled(1.5), output="out")

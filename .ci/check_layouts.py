"""Holds NGGM's ratio against SciPy's Welch spectrum, on a flight of ours and on the independent program's days."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.signal import welch

LINE_OF_SIGHT = np.array([1, 1e-5, 1e-5])
# The largest ratios, and the RMS of the matrices' errors over their standard errors. The 27 or 36 elements count as about 20.
LARGEST_RATIO = {"nggm-3x": 0.52, "nggm-4xy": 0.075}
LARGEST_OVER_SIGMA = 1.5


def ratio(folder: Path, truth: xr.DataArray) -> float:
    """Of the acceleration that `process` wrote to a folder."""
    found = xr.open_dataset(folder / "gradients.h5", group="gradients", decode_times=False)
    calibrated = found.nongravitational_acceleration
    error = (calibrated.values - truth.sel(time=calibrated.time).values) @ LINE_OF_SIGHT
    frequency, psd = welch(np.sqrt(2) * (error - error.mean()), window="hann", nperseg=27001)
    in_band = (frequency >= 1e-4) & (frequency <= 1e-3)
    required = 5e-12**2 * (1 + (1e-3 / frequency[in_band]) ** 2 + (100 * frequency[in_band] ** 2) ** 2)
    return float(psd[in_band].mean() / required.mean())


def check_own(folder: Path) -> None:
    dataset = xr.open_datatree(folder / "dataset.h5", decode_times=False, engine="h5netcdf")
    gradiometer = dataset["gradiometer"]
    assert dataset.attrs["format_version"] == 2
    assert np.shape(gradiometer.attrs["positions"]) == (3, 3)
    assert gradiometer.acceleration.dims == gradiometer.angular_acceleration.dims
    reported = json.loads((folder / "summary.json").read_text())["results"]["acceleration"]["ratio"]
    expected = ratio(folder, dataset["truth"].nongravitational_acceleration)
    assert abs(reported / expected - 1) < 0.03, (reported, expected)
    print(f"{folder}: the ratio is {reported:.3f}, and SciPy's {expected:.3f}")


def check_independent(eotvos: str, dataset: Path, folder: Path) -> None:
    command = [eotvos, "process", str(dataset), "--calibration", "joint", "--output", str(folder)]
    start = time.monotonic()
    subprocess.run([*command, "--threads", "1"], check=True, stdout=subprocess.DEVNULL)
    seconds = time.monotonic() - start
    truth = xr.open_dataset(
        dataset.with_suffix(".truth.h5"), decode_times=False, phony_dims="sort", engine="h5netcdf"
    )
    true_acceleration = xr.DataArray(
        truth.nongravitational_acceleration.values, dims=("time", "axis"), coords={"time": truth.time.values}
    )
    found = ratio(folder, true_acceleration)
    joint = json.loads((folder / "process.json").read_text())["results"]["joint"]
    true_matrices = json.loads(dataset.with_suffix(".truth.json").read_text())["calibration_matrix"]
    over_sigma = (np.array(joint["calibration_matrix"]) - true_matrices) / joint["calibration_matrix_sigma"]
    rms = np.sqrt(np.mean(over_sigma**2))
    print(f"{dataset.name}: ratio {found:.4f} in {seconds:.1f} s; RMS of errors over sigmas {rms:.2f}")
    assert found <= LARGEST_RATIO[dataset.stem]
    assert rms <= LARGEST_OVER_SIGMA


if __name__ == "__main__":
    eotvos, own_run, datasets = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    check_own(own_run)
    for name in LARGEST_RATIO:
        if (datasets / f"{name}.h5").is_file():
            check_independent(eotvos, datasets / f"{name}.h5", own_run / name)
        else:
            print(f"SKIPPED: there is no {name}.h5 in {datasets}")

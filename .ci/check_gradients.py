"""Reads a run's processed gradients with xarray, and holds them against the run's truth."""

import json
import sys
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.signal import welch


def main(folder: Path) -> None:
    found = xr.open_dataset(folder / "gradients.h5", group="gradients", decode_times=False)
    truth = xr.open_dataset(folder / "dataset.h5", group="truth", decode_times=False).sel(time=found.time)
    assert found.gravity_gradient.dims == ("time", "axis", "column")
    assert all(
        {"units", "long_name", "frame"} <= set(variable.attrs) for variable in found.data_vars.values()
    )
    assert np.abs(found.angular_velocity - truth.angular_velocity).max() < 5e-6

    # The radial gradient is 2 GM / r^3, but for the flattening's 0.7 %.
    radial = found.gravity_gradient_north.sel(axis="z", column="z").values
    assert np.abs(radial * np.linalg.norm(found.position, axis=1) ** 3 / (2 * 3.986004e14) - 1).max() < 0.01

    result = json.loads((folder / "summary.json").read_text())["results"]["process"]
    error = (found.gravity_gradient - truth.gravity_gradient).values
    for name, series in {
        "trace": np.trace(found.gravity_gradient.values, axis1=1, axis2=2),
        "xz": error[:, 0, 2],
    }.items():
        frequency, power = welch(series, nperseg=2000)
        density = np.sqrt(power[(frequency >= 0.02) & (frequency < 0.1)].mean())
        assert abs(density / result["in_band"]["calibrated"][name] - 1) < 0.03, (name, density)
    print(f"{folder}: the gradients open in xarray, and their spectra are SciPy's")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Reads a run of a satellite in free fall with xarray, and holds its series against the truth and SciPy."""

import json
import sys
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats


def main(folder: Path) -> None:
    def group(file: str, name: str) -> xr.Dataset:
        found = xr.open_dataset(folder / file, group=name, decode_times=False)
        assert all(
            {"units", "long_name", "frame"} <= set(variable.attrs) for variable in found.data_vars.values()
        )
        return found

    truth, readings = group("dataset.h5", "truth"), group("dataset.h5", "accelerometer")
    acceleration = truth.nongravitational_acceleration
    noise = (
        readings.acceleration - truth.scale_factor * acceleration - truth.bias - truth.bias_drift * truth.time
    )
    assert noise.dims == ("time", "axis") and (noise.std("time") < 2e-9).all()

    # But for that noise, the truth lies in the band of the calibrated series.
    calibrated = group("accelerations.h5", "calibrated")
    assert (
        abs(calibrated.acceleration - acceleration - noise) < 4.5 * calibrated.sigma + 0.5 * abs(noise)
    ).all()
    assert group("accelerations.h5", "gnss").local_acceleration.dims == ("time", "axis")

    stated = json.loads((folder / "summary.json").read_text())["results"]["kinematic"]["residuals"][
        "position"
    ]
    residuals = group("accelerations.h5", "residual").position.sel(axis="x").to_numpy()
    centred, stated = residuals - residuals.mean(), stated["along_track"]
    np.testing.assert_allclose(stated["acf"][7], centred[7:] @ centred[:-7] / (centred @ centred), rtol=1e-9)
    np.testing.assert_allclose(stated["normality"], stats.jarque_bera(residuals).pvalue, rtol=1e-6)
    print(f"{folder}: the series open in xarray, and agree with the truth and with SciPy")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

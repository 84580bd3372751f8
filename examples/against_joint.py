"""An estimator of one's own, against the joint method on the same flights."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import eotvos


def in_line(data: xr.DataTree) -> dict[str, NDArray[np.float64]]:
    """Estimates the in-line row of each ICM, since no shaking belongs in the in-line differential mode."""
    # Differences keep the shaking, and take out the biases and the slow gravity signal.
    shaking = data["gradiometer"].acceleration.diff("time", n=3).values
    icm = np.tile(np.eye(3, 6, k=3), (3, 1, 1))
    for pair, (near, far) in enumerate(
        zip(shaking.swapaxes(0, 1)[:3], shaking.swapaxes(0, 1)[3:], strict=True)
    ):
        modes = np.hstack([near + far, near - far])
        others = np.arange(6) != 3 + pair
        icm[pair, pair, others] = -np.linalg.lstsq(modes[:, others], modes[:, 3 + pair], rcond=None)[0]
    return {"icm": icm}


# %% Every run has new errors and new noise, and both methods see the same measurements.
changes = {"phase[0].duration": "6 h", "calibration.three-step": False}
campaign = eotvos.campaign("goce-monte-carlo", runs=6, set=changes, estimators={"mine": in_line})

for method, runs in campaign.results.items():
    gamma = runs.gamma.sel(pair="14", row="4")
    print(
        f"{method}: RMS gamma in the in-line row of pair 14:", np.sqrt((gamma**2).mean("run").values).round(2)
    )

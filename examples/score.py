"""Writes the results of an estimator of one's own, for `eotvos score`. It is that of score.rs.

python examples/score.py output/goce-shaking/dataset.h5 own.json
eotvos score output/goce-shaking/dataset.h5 own.json
"""

import json
import sys
from pathlib import Path

import numpy as np
import xarray as xr

accelerations = xr.open_dataset(sys.argv[1], group="gradiometer").acceleration
shaking = accelerations.diff("time", n=2).to_numpy()

matrices: dict[str, list[list[float]]] = {}
for pair, name in enumerate(["14", "25", "36"]):
    near, far = shaking[:, pair, pair], shaking[:, pair + 3, pair]
    icm = np.hstack([np.zeros((3, 3)), np.eye(3)])
    icm[pair, pair] = -((near - far) @ (near + far)) / ((near + far) @ (near + far))
    matrices[name] = icm.tolist()

Path(sys.argv[2]).write_text(json.dumps(matrices))

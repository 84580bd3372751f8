"""Estimates the in-line row of each ICM. Usage: estimator.py DATASET RESULT"""

import json
import sys

import h5py
import numpy as np

with h5py.File(sys.argv[1]) as dataset:
    # Differences keep the shaking, and take out the biases and the slow gravity signal.
    shaking = np.diff(dataset["gradiometer/acceleration"], n=3, axis=0)
icm = {}
for axis, pair in enumerate(["14", "25", "36"]):
    near, far = shaking[:, axis], shaking[:, axis + 3]
    modes = np.hstack([near + far, near - far])
    others = [column for column in range(6) if column != 3 + axis]
    matrix = np.hstack([np.zeros((3, 3)), np.eye(3)])
    # No shaking belongs in the in-line differential mode. What is there has leaked from the other modes.
    matrix[axis, others] = -np.linalg.lstsq(modes[:, others], modes[:, 3 + axis])[0]
    icm[pair] = matrix.tolist()
with open(sys.argv[2], "w") as result:
    json.dump({"icm": icm}, result)

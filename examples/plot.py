"""Reads a dataset with xarray, and plots an hour of the measured and the true radial gradient.

python examples/plot.py output/goce-shaking/dataset.h5 gradient.png
"""

import sys

import matplotlib.pyplot as plt
import xarray as xr

gradiometer = xr.open_dataset(sys.argv[1], group="gradiometer").isel(time=slice(3600))
truth = xr.open_dataset(sys.argv[1], group="truth").sel(time=gradiometer.time)

# The pair on the z axis feels the gradient, and the centrifugal term of the turning about x and y.
along_z = gradiometer.acceleration.sel(axis="z")
stretch = (along_z.sel(accelerometer=6) - along_z.sel(accelerometer=3)) / gradiometer.baselines[2]
measured = stretch - (truth.angular_velocity.sel(axis=["x", "y"]) ** 2).sum("axis")

figure, axes = plt.subplots(layout="constrained")
for name, gradient in [("measured, uncalibrated", measured), ("true", truth.gravity_gradient[:, 2, 2])]:
    (1e9 * (gradient - gradient.mean())).plot(ax=axes, label=name)
axes.set(title="", xlabel="UTC", ylabel="gradient zz less its mean (E)")
axes.legend()
figure.savefig(sys.argv[2])

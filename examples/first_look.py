"""A first look at a flight: its measurements, its truth, and how well it is calibrated."""

import eotvos

run = eotvos.run("goce-shaking", seed=9, set={"phase[0].duration": "6 h", "gradiometer.fidelity": "reduced"})
assert run.truth is not None

# %% The shaking, as accelerometer 1 measured it, and the gravity gradients that it hides.
acceleration = run.data["gradiometer"].acceleration
print("Standard deviation along x, y and z (m/s2):", acceleration.sel(accelerometer=1).std("time").values)
radial = run.truth.gravity_gradient.sel(axis="z", column="z")
print(f"Mean radial gradient: {1e9 * float(radial.mean()):.0f} E")

# %% Gamma is each element's error over its required accuracy. In a notebook, `run` alone shows the whole report.
for method, result in run.results.items():
    print(
        f"{method}: the largest gamma of each pair is",
        abs(result.gamma).max(["row", "column"]).values.round(2),
    )

# %% The trace of the true tensor is zero, so its spectrum shows what the calibration has gained.
processed = eotvos.process(run, calibration=run)
trace = 1e12 * processed.results["process"].in_band.sel(gradient="trace")
print("ASD of the trace (mE/sqrt(Hz)):", trace.to_series().round().to_dict())

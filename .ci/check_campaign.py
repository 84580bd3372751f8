"""Reads the folder of an `eotvos campaign` with other programs, and recomputes its statistics with NumPy."""

import csv
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import xarray as xr


def check(folder: Path, engine: str) -> None:
    summary = json.loads((folder / "campaign.json").read_text())
    with (folder / "runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    with xr.open_dataset(folder / "campaign.h5", engine=engine) as runs:
        assert runs.sizes["run"] == summary["runs"] == len(rows)
        key = "gradiometer.misalignment[5][2]"
        drawn = [float(row[f"drawn {key}"]) for row in rows]
        np.testing.assert_array_equal(runs["drawn"].sel(input=key), drawn)
        assert len(set(drawn)) == len(rows), "runs share a draw"
        for method, found in summary["results"].items():
            name = method.replace("-", "_")
            gamma, error, sigma = (runs[f"{name}_{part}"].to_numpy() for part in ("gamma", "error", "sigma"))
            # An estimator that states no standard errors has no coverage.
            covered = (np.abs(error) <= sigma)[np.isfinite(error / sigma)]
            for stated, computed in (
                (found["gamma_mean"], gamma.mean(axis=0)),
                (found["gamma_std"], gamma.std(axis=0, ddof=1)),
                (found["gamma_max"], np.abs(gamma).max(axis=0)),
                (found["error_quantiles"]["0.84"], np.quantile(error, 0.84, axis=0)),
                (found["coverage_1sigma"], covered.mean() if covered.size else np.nan),
            ):
                values = list(stated.values()) if isinstance(stated, dict) else stated
                np.testing.assert_allclose(np.array(values, dtype=float), computed, rtol=1e-9)
    cases = ElementTree.parse(folder / "checks.xml").findall("testsuite/testcase")
    assert [case.find("failure") is None for case in cases] == [one["passed"] for one in summary["checks"]]


if __name__ == "__main__":
    for reader in ("h5netcdf", "netcdf4"):
        check(Path(sys.argv[1]), reader)
    print(f"{Path(sys.argv[1]).name}: HDF5, CSV, JSON and JUnit agree with xarray and NumPy")

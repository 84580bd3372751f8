"""Reads a recovered field with pyharm and xarray, and holds the stated errors against pyharm's synthesis."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np
import pyharm as ph
import xarray as xr


def main(folder: Path, flown: Path) -> None:
    result = json.loads((folder / "summary.json").read_text())["results"]["recovery"]
    field, degree = xr.open_dataset(folder / "field.h5"), result["degree"]
    own = field.sel(solution="recovered")
    model = ph.shc.Shc.from_file("gfc", str(folder / "recovered.gfc"), degree)
    assert (model.mu, model.r) == (float(field.gm), float(field.radius))

    (folder / "flown.gfc").write_bytes(gzip.decompress(flown.read_bytes()))
    truth = ph.shc.Shc.from_file("gfc", str(folder / "flown.gfc"), degree)
    truth.rescale(mu=model.mu, r=model.r)
    for n in range(2, degree + 1):
        for m in range(n + 1):
            found, true = np.array(model.get_coeffs(n, m)), np.array(truth.get_coeffs(n, m))
            stated = own.sel(degree=n, order=[m, -m][: m + 1])
            np.testing.assert_array_equal(stated.coefficient, found[: m + 1])
            # C20 is compared in one tide system.
            np.testing.assert_allclose(
                stated.error, (found - true)[: m + 1], atol=5e-9 if n + m == 2 else 1e-18
            )

    errors = ph.shc.Shc.from_zeros(degree, mu=1.0, r=1.0)
    for n in range(2, degree + 1):
        for m in range(n + 1):
            c, s = own.error.sel(degree=n, order=[m, -m]).to_numpy() * model.r
            errors.set_coeffs(n, m, float(c), float(s) if m else 0.0)
    for key, limit in [("with_caps", np.pi / 2), ("without_caps", result["cap_latitude"])]:
        nodes, weights = np.polynomial.legendre.leggauss(2 * degree)
        latitudes = np.arcsin(nodes * np.sin(limit))
        longitudes = np.linspace(0, 2 * np.pi, 4 * degree, endpoint=False)
        grid = ph.crd.PointGrid.from_arrays(latitudes, longitudes, np.ones_like(latitudes))
        heights = ph.shs.point(grid, errors, degree)
        expected = np.sqrt(weights @ (heights**2).mean(axis=1) / 2)
        np.testing.assert_allclose(result["error"][key]["geoid"][degree], expected, rtol=1e-3)

    sigmas = own.sigma.sel(degree=field.row_degree, order=field.row_order)
    np.testing.assert_allclose(np.sqrt(np.diag(field.covariance)), sigmas, rtol=1e-9)
    print(f"{folder}: pyharm reads the model, and finds the same errors of the geoid")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

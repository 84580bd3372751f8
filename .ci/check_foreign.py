"""Writes a dataset again as h5py and xarray users would, and sees that it gives the same result or a clear error."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

EOTVOS, SOURCE = sys.argv[1], Path(sys.argv[2])
GROUPS = ["gradiometer", "star_tracker/str1", "star_tracker/str2", "star_tracker/str3"]


def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([EOTVOS, *arguments], capture_output=True, text=True, check=False)


def estimate(path: Path) -> tuple[np.ndarray, np.ndarray]:
    done = run("calibrate", path, "--method", "three-step", "--json", "--output", folder / "out")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)["results"]["three-step"]
    return np.array(list(result["icm"].values())), np.array(list(result["icm_sigma"].values()))


def with_xarray(path: Path, change: Callable[[xr.Dataset], xr.Dataset], engine: str = "h5netcdf") -> Path:
    with xr.open_datatree(SOURCE) as tree:
        root = xr.Dataset(attrs={key: tree.attrs[key] for key in ("format", "format_version", "epoch")})
        groups = {name: tree[name].to_dataset().drop_encoding() for name in GROUPS}
        groups["gradiometer"] = change(groups["gradiometer"])
        xr.DataTree.from_dict({"/": root, **groups}).to_netcdf(path, engine=engine)  # type: ignore[call-overload]
    return path


def restated(group: xr.Dataset) -> xr.Dataset:
    group["acceleration"] = (group.acceleration * 1e9).assign_attrs(units="nm.s-2")
    group.acceleration.encoding = {"zlib": True}
    group.time.encoding = {"units": "days since 2011-01-01", "dtype": "float64"}
    return group


def coarse(group: xr.Dataset) -> xr.Dataset:
    group["acceleration"] = group.acceleration.astype("float32").where(group.time != group.time[3000])
    return group


def refused(cause: str, spoil: Callable[[h5py.File], object]) -> None:
    with h5py.File(SOURCE) as source, h5py.File(folder / "bad.h5", "w") as file:
        file.attrs.update({key: source.attrs[key] for key in ("format", "format_version", "epoch")})
        file.create_group("gradiometer").attrs["baselines"] = source["gradiometer"].attrs["baselines"]
        for name in ("gradiometer/time", "gradiometer/acceleration"):
            file[name] = source[name][:100]
        spoil(file)
    done = run("info", folder / "bad.h5")
    assert done.returncode == 2 and "bad.h5" in done.stderr and cause in done.stderr, done.stderr


def replace(file: h5py.File, name: str, **options: object) -> None:
    del file[name]
    file.create_dataset(name, **options)


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    icm, sigma = estimate(SOURCE)
    for engine in ("h5netcdf", "netcdf4"):
        assert (
            abs(estimate(with_xarray(folder / f"{engine}.h5", restated, engine))[0] - icm) < 1e-3 * sigma
        ).all()
    # Single precision rounds to a tenth of the noise, and the gap costs a few samples.
    assert (abs(estimate(with_xarray(folder / "coarse.h5", coarse))[0] - icm) < sigma).all()

    refused("newer release", lambda file: file.attrs.create("format_version", 3))
    refused("must rise", lambda file: replace(file, "gradiometer/time", data=np.arange(100.0)[::-1]))
    refused("shape", lambda file: replace(file, "gradiometer/acceleration", data=np.zeros((100, 3, 6))))
    refused("calendar", lambda file: file["gradiometer/time"].attrs.create("calendar", "noleap"))
    refused(
        "rounded", lambda file: replace(file, "gradiometer/time", data=1e9 + 200 * np.arange(100), dtype="f4")
    )
    # Times are read in blocks, so an endless array is refused at its first row, and fills no memory.
    endless = {"shape": (10**11,), "dtype": "f8", "chunks": True}
    refused("row 0 has no time", lambda file: replace(file, "gradiometer/time", **endless))
    (folder / "cut.h5").write_bytes(SOURCE.read_bytes()[: SOURCE.stat().st_size // 2])
    done = run("info", folder / "cut.h5")
    assert done.returncode == 2 and "cut.h5" in done.stderr, done.stderr
print("datasets of h5py and xarray give the same result, and bad ones a message")

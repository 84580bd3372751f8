"""Holds the reader against h5py and netCDF4, on seeded random edits and storage, and on what files say of themselves.

What eotvos has read is seen through `eotvos export --format hdf5`. A second argument multiplies the random trials.
"""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

EOTVOS = sys.argv[1]
TRIALS = 40 * (int(sys.argv[2]) if sys.argv[2:] else 1)
SCRATCH = tempfile.TemporaryDirectory()
PATH = Path(SCRATCH.name) / "given.h5"
EXPORT = PATH.with_name("read.h5")
ROOT = {"format": "eotvos-dataset", "format_version": 1, "epoch": "2012-07-01T00:00:00Z"}
TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
VECTORS = np.arange(1.0, 13.0).reshape(4, 3)
ACCELERATION = "accelerometer/acceleration"
TRACKER = "star_tracker/a"


def export() -> subprocess.CompletedProcess[str]:
    command: list[str | Path] = [EOTVOS, "export", PATH, "--format", "hdf5", "--output", EXPORT]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def gives(expected: dict[str, Any], tolerance: float = 0.0) -> None:
    """A variable or group that is expected as None must be absent."""
    done = export()
    assert done.returncode == 0, done.stderr
    with h5py.File(EXPORT) as file:
        for name, values in expected.items():
            if values is None:
                assert name not in file, name
            else:
                np.testing.assert_allclose(file[name][()], values, rtol=0, atol=tolerance, err_msg=name)


def refuses(variable: str, cause: str) -> None:
    done = export()
    assert done.returncode == 2, (variable, cause, done.stderr)
    assert f"given.h5: /{variable}: " in done.stderr and cause in done.stderr, done.stderr


@contextmanager
def dataset(**options: Any) -> Iterator[h5py.File]:
    with h5py.File(PATH, "w", **options) as file:
        file.attrs.update(ROOT)
        yield file


def add(file: h5py.Group, name: str, values: Any, **attributes: Any) -> h5py.Dataset:
    """Adds a variable, and what else its group needs."""
    file[name] = values
    group = file[name].parent
    if "time" not in group:
        group["time"] = np.arange(float(len(values)))
        group.attrs.update(mounting=[1, 0, 0, 0], baselines=[0.5, 0.5, 0.5])
    file[name].attrs.update(attributes)
    return file[name]


def write(name: str, values: Any, **attributes: Any) -> None:
    with dataset() as file:
        add(file, name, values, **attributes)


def with_gaps(values: Any, gaps: Any) -> Any:
    return np.where(gaps, np.nan, np.asarray(values, dtype=float))


def edit(file: h5py.File, random: np.random.Generator) -> None:
    """Replaces, renames, links or deletes members and attributes, among enough others for dense storage."""
    group = file[random.choice(["/", "accelerometer", "star_tracker"])]
    variable = file[ACCELERATION]
    spare = f"spare{random.integers(40)}"
    if group.name != "/star_tracker":
        group.pop(spare, None)
    match random.integers(9):
        case 0 if group.name != "/star_tracker":
            group[spare] = random.normal(size=3)
        case 1:
            for owner, number in itertools.product((group, variable), random.integers(60, size=15)):
                if owner.attrs.pop(f"note{number}", None) is None:
                    owner.attrs[f"note{number}"] = "x" * int(random.choice([1, 30, 5000]))
        case 2:
            file["accelerometer"].pop(spare, None)
            file.move(ACCELERATION, f"accelerometer/{spare}")
            file[ACCELERATION] = random.normal(size=(4, 3))
        case 3:
            name = random.choice(["scale_factor", "add_offset"])
            if variable.attrs.pop(name, None) is None or random.integers(2):
                variable.attrs[name] = float(random.integers(2, 9))
        case 4 if "orbit" in file:
            file.pop(spare, None)
            file.move("orbit", spare)
            if random.integers(2):
                del file[spare]
        case 4:
            add(file, "orbit/position", random.normal(size=(4, 3)))
        case 5 | 6:
            name = f"star_tracker/t{random.integers(14)}"
            if file.pop(name, None) is None:
                raw = f"raw/{random.integers(1 << 60)}"
                add(file, f"{raw}/quaternion", Rotation.random(2, rng=random).as_quat())
                file[name] = h5py.SoftLink(f"/{raw}") if random.integers(2) else file[raw]
        case _:
            for number in random.integers(300, size=25):
                for parent in (file, file["accelerometer"]):
                    if parent.pop(f"link{number}", None) is None:
                        parent[f"link{number}"] = file["accelerometer/time"]


def check_edits(seed: int) -> None:
    random = np.random.default_rng(seed)
    options = {"libver": ["earliest", "latest"][seed % 2]}
    h5py.get_config().track_order = seed % 3 == 0
    with dataset(**options, userblock_size=512 * (seed % 5 == 0)) as file:
        add(file, ACCELERATION, VECTORS)
        file.create_group("star_tracker")
    for _ in range(4):
        with h5py.File(PATH, "r+", **options) as file:
            for _ in range(12):
                edit(file, random)
    h5py.get_config().track_order = False
    with h5py.File(PATH) as file:
        stated = file[ACCELERATION].attrs
        unpacked = file[ACCELERATION][()] * stated.get("scale_factor", 1) + stated.get("add_offset", 0)
        names = ["orbit/position", *(f"star_tracker/t{number}/quaternion" for number in range(14))]
        expected = {name: file[name][()] if name in file else None for name in names}
    gives({ACCELERATION: unpacked, **expected})


def check_storage(seed: int) -> None:
    """Types, byte orders, filters and every index of chunks, with chunks that were never written."""
    random = np.random.default_rng(seed)
    code = [*TYPES, "f2"][seed % 11]
    dtype = np.dtype(random.choice(["<", ">"]) + code)
    rows = int(random.choice([9, 60, 400]))
    least, greatest = (-999, 999) if dtype.kind == "f" else (np.iinfo(code).min, np.iinfo(code).max)
    # The ends of the range are left out, since netCDF's default fills lie there.
    values = (random.uniform(0.01, 0.99, (rows, 6, 3)) * (greatest - least) + least).astype(dtype)
    values[rows // 2 :] = values[0]
    chunks = (int(random.integers(3, 10)), int(random.integers(1, 7)), int(random.integers(1, 4)))
    largest: list[Any] = [
        None,
        (None, 6, 3),
        (rows + 20, 9, 7),
        (None, None, 3),
        (rows, None, 5),
        (None, 8, 4),
    ]
    filters: list[dict[str, Any]] = [{}, {"compression": "gzip"}, {"compression": "lzf"}]
    if random.integers(4) == 0:
        chunks = (rows, 6, 3)
        filters += [{"compression": "szip"}] * 2
    options = {"shuffle": random.random() < 0.5, "fletcher32": random.random() < 0.5}
    options |= filters[random.integers(len(filters))]
    skipped = slice(chunks[0], 2 * chunks[0])
    with dataset(libver=random.choice(["earliest", "v110", "latest"])) as file:
        add(file, "gradiometer/saturated", values > 0)
        variable = file["gradiometer"].create_dataset(
            "acceleration",
            values.shape,
            dtype,
            chunks=chunks,
            maxshape=largest[random.integers(6)],
            **options,
        )
        variable[: skipped.start] = values[: skipped.start]
        variable[skipped.stop :] = values[skipped.stop :]
    expected = values.astype(float)
    expected[skipped] = np.nan
    gives({"gradiometer/acceleration": expected, "gradiometer/saturated": values > 0})


def check_storage_that_is_refused() -> None:
    layout = h5py.VirtualLayout((4, 3), "f8")
    layout[:] = h5py.VirtualSource(".", "accelerometer/source", (4, 3))
    raw = [(str(PATH.with_name("raw")), 0, 96)]
    for cause in (
        "virtual dataset",
        "external storage",
        "filter zstd",
        "filter fletcher32",
        "layout of bits",
    ):
        with dataset() as file:
            group = add(file, "accelerometer/source", VECTORS).parent
            if cause == "virtual dataset":
                group.create_virtual_dataset("acceleration", layout)
            elif cause == "external storage":
                group.create_dataset("acceleration", data=VECTORS, external=raw)
            elif cause == "layout of bits":
                narrow = h5py.h5t.STD_I16LE.copy()
                narrow.set_precision(12)
                h5py.h5d.create(group.id, b"acceleration", narrow, h5py.h5s.create_simple((4, 3)))
            else:
                options = {"compression": 32015} if "zstd" in cause else {"fletcher32": True}
                variable = group.create_dataset(
                    "acceleration", (4, 3), "f8", chunks=(4, 3), allow_unknown_filter=True, **options
                )
                variable.id.write_direct_chunk((0, 0), VECTORS.tobytes() + b"junk")
        refuses(ACCELERATION, cause)


def check_scale_offset() -> None:
    for values, digits in [(VECTORS.astype("i4") - 5, 0), (VECTORS / 7 - 1, 3)]:
        with dataset() as file:
            group = add(file, "accelerometer/source", VECTORS).parent
            group.create_dataset("acceleration", data=values, scaleoffset=digits)
        with h5py.File(PATH) as file:
            gives({ACCELERATION: file[ACCELERATION][()]}, tolerance=1e-15)


def check_links() -> None:
    with h5py.File(PATH.with_name("other.h5"), "w") as other:
        add(other, "kept/position", VECTORS)
        other["alias"] = h5py.SoftLink("kept")
    with dataset() as file:
        file["orbit"] = h5py.ExternalLink("other.h5", "/alias")
        add(file, "accelerometer/raw", 2 * VECTORS)
        file[ACCELERATION] = h5py.SoftLink("./raw")
    gives({"orbit/position": VECTORS, ACCELERATION: 2 * VECTORS})
    for name, link, cause in [
        ("orbit", h5py.ExternalLink("absent.h5", "/"), "absent.h5, which is not there"),
        ("orbit", h5py.ExternalLink("other.h5", "/gone"), "/gone in other.h5, which is not there"),
        ("orbit", h5py.SoftLink("/orbit"), "circle"),
        (TRACKER, h5py.SoftLink("/gone"), "/gone, which is not there"),
        ("gradiometer/saturated", h5py.SoftLink("/gone"), "/gone, which is not there"),
    ]:
        with dataset() as file:
            add(file, "gradiometer/acceleration", np.ones((4, 6, 3)))
            file[name] = link
        refuses(name, cause)


def check_netcdf(code: str) -> None:
    """The default fill of each type, in a group of many members that was edited in place."""
    with netCDF4.Dataset(PATH, "w") as file:
        file.setncatts(ROOT)
        group = file.createGroup("accelerometer")
        group.createDimension("time", None)
        group.createDimension("axis", 3)
        group.createVariable("time", "f8", ["time"])[:] = range(4)
        for name in ("acceleration", *"abcdefghij"):
            group.createVariable(name, code, ["time", "axis"])[:] = VECTORS
    with netCDF4.Dataset(PATH, "a") as file:
        group = file["accelerometer"]
        group.renameVariable("acceleration", "old")
        group.createVariable("new", code, ["time", "axis"])[[0, 1, 3]] = 2 * VECTORS[:3]
        group.renameVariable("new", "acceleration")
    gives({ACCELERATION: np.insert(2 * VECTORS[:3], 2, np.nan, axis=0)})


def check_missing_data() -> None:
    signed = (VECTORS - 4).astype("i1")
    cases: list[tuple[Any, dict[str, Any], Any]] = [
        (signed, {"scale_factor": [0.5], "units": np.bytes_("km s-2")}, 500.0 * signed),
        (signed, {"units": np.array([b"km s-2"]), "frame": ["body"]}, 1000.0 * signed),
        (
            signed,
            {"_Unsigned": "true", "_FillValue": np.int8(-1)},
            with_gaps(signed.view("u1"), signed == -1),
        ),
        (signed.view("u1"), {"_Unsigned": "false"}, signed),
        (signed, {"valid_range": np.array([0, 254], "i2")}, with_gaps(signed.view("u1"), signed == -1)),
        (signed, {"valid_range": [-2, 6], "add_offset": 100}, with_gaps(signed + 100, abs(signed - 2) > 4)),
        (VECTORS, {"valid_min": 2, "valid_max": 11.0}, with_gaps(VECTORS, abs(VECTORS - 6.5) > 5)),
        (VECTORS, {"missing_value": [3, 5]}, with_gaps(VECTORS, np.isin(VECTORS, [3, 5]))),
        (np.full((4, 3), -999.9, "f4"), {"missing_value": -999.9}, np.nan),
        (np.full((4, 3), -32767, "i2"), {"_FillValue": 0}, -32767),
        (np.full((4, 3), -127, "i1"), {}, -127),
    ]
    for stored, attributes, expected in cases:
        write(ACCELERATION, stored, **attributes)
        gives({ACCELERATION: expected})
    for own, size in [({}, 1000.0), ({"units": "m s-2"}, 1.0)]:
        with dataset() as file:
            add(file, ACCELERATION, signed, **own).parent.attrs["units"] = "km s-2"
        gives({ACCELERATION: size * signed})
    faults: list[tuple[dict[str, Any], str]] = [
        ({"scale_factor": "0.1"}, "scale_factor must hold numbers"),
        ({"scale_factor": [1, 2, 3]}, "scale_factor must be one number"),
        ({"scale_factor": 0.1, "valid_max": 0.5}, "packed or unpacked"),
        ({"valid_range": [1]}, "valid_range cannot be"),
        ({"units": ["m s-2", "Gal", "Gal"]}, "units must be one text"),
        ({"_Unsigned": "maybe"}, "_Unsigned"),
    ]
    for attributes, cause in faults:
        write(ACCELERATION, signed, **attributes)
        refuses(ACCELERATION, cause)


def check_flags() -> None:
    identity = np.tile([1.0, 0, 0, 0], (4, 1))
    cases: list[tuple[Any, dict[str, Any]]] = [
        ([True, False, True, False], {}),
        ([1, 9, 1, 0], {"_FillValue": 9}),
        ([0, 1, 0, 1], {"flag_values": [0, 1], "flag_meanings": "good bad"}),
        (np.array([5, 7, 5, 7], h5py.enum_dtype({"VALID": 5, "BLIND": 7}, ">i2")), {}),
    ]
    for codes, attributes in cases:
        with dataset() as file:
            add(file, f"{TRACKER}/quaternion", identity)
            add(file, f"{TRACKER}/valid", codes, **attributes)
            add(file, "phase/kind", [0, 1], flag_values=[0, 1], flag_meanings=["shaking", "science"])
            add(file, "phase/duration", [1, 1])
        gives({f"{TRACKER}/valid": [1, 0, 1, 0], "phase/kind": [1, 0]})
    with dataset() as file:
        add(file, "orbit/position", VECTORS, ancillary_variables="quality")
        add(file, "orbit/quality", [0, 0, 1, 0], flag_values=[0, 1], flag_meanings="good bad")
    refuses("orbit/position", "quality flags in quality")


def check_times() -> None:
    """The epoch follows a leap second, after which TAI - UTC was 35 s."""

    def write_times(times: Any, **attributes: Any) -> None:
        with dataset() as file:
            add(file, "accelerometer/time", times, **attributes)
            add(file, ACCELERATION, VECTORS)

    steps = np.array([0, 30, 60, 90], "i2")
    before = "seconds since 2012-06-30T23:59:00"
    cases: list[tuple[dict[str, Any], Any]] = [
        ({"scale_factor": 0.5, "add_offset": 700.0, "units": "min"}, 30.0 * steps + 42000),
        ({"units": before}, [-60, -30, 0, 30]),
        ({"units": before, "units_metadata": "leap_seconds: none"}, [-61, -31, 0, 30]),
        ({"units": before, "units_metadata": "leap_seconds: utc"}, [-61, -31, -1, 29]),
        ({"units": before, "calendar": "utc"}, [-61, -31, -1, 29]),
        ({"units": "seconds since 2012-07-01", "calendar": "tai"}, steps - 35),
    ]
    for attributes, expected in cases:
        write_times(steps, **attributes)
        gives({"accelerometer/time": expected})
    faults: list[tuple[dict[str, Any], str]] = [
        ({"_FillValue": 90}, "row 3 has no time"),
        ({"units_metadata": "leap_seconds: some"}, "units_metadata"),
        ({"time_system": "GPS"}, "GPS"),
        ({"units": "days since 1500-01-01"}, "Julian"),
    ]
    for attributes, cause in faults:
        write_times(steps, **attributes)
        refuses("accelerometer/time", cause)


def check_frames() -> None:
    # From the GCRS to the ITRS at the epoch, by pyerfa 2.0 with that day's row of the C04 series.
    to_terrestrial = np.array(
        [
            [0.1614251073198, -0.9868849397210, -0.0002246743936],
            [0.9868841782090, 0.1614252619204, -0.0012262196971],
            [0.0012464058747, -0.0000237849581, 0.9999992229530],
        ]
    )
    # From the GCRS to the mean equator and equinox of J2000, as SOFA's bp00 gives it.
    bias = np.array([[1, -7.0783e-8, 8.0562e-8], [7.0783e-8, 1, 3.3060e-8], [-8.0562e-8, -3.3060e-8, 1]])
    position = np.array([3e6, -4e6, 5e6])
    for frame, stored in [
        ("GCRS", position),
        ("EME2000", bias @ position),
        ("ITRF2014", to_terrestrial @ position),
    ]:
        write("orbit/position", [stored], frame=frame)
        gives({"orbit/position": [to_terrestrial @ position]}, tolerance=1e-3)
    write("orbit/position", [position], frame="TEME")
    refuses("orbit/position", "TEME")

    mounting, sensor = Rotation.from_rotvec([0.3, 0.1, -0.2]), Rotation.from_rotvec([[0.2, -0.5, 0.4]])
    body = sensor * mounting.inv()
    for frame, attitude in [
        ("GCRS to sensor", sensor.inv()),
        ("GRF to GCRS", body),
        ("GCRF to body", body.inv()),
    ]:
        with dataset() as file:
            variable = add(file, f"{TRACKER}/quaternion", attitude.as_quat(scalar_first=True), frame=frame)
            variable.parent.attrs["mounting"] = mounting.as_quat(scalar_first=True)
        gives({f"{TRACKER}/quaternion": sensor.as_quat(scalar_first=True)}, tolerance=1e-15)
    write(f"{TRACKER}/quaternion", [[1, 0, 0, 0]], frame="sensor to ITRS")
    refuses(f"{TRACKER}/quaternion", "sensor to ITRS")
    write("gradiometer/acceleration", np.ones((4, 6, 3)), frame="GCRS")
    refuses("gradiometer/acceleration", "GCRS")


def check_labels(engine: Any) -> None:
    def save(group: str, content: xr.Dataset, **options: Any) -> None:
        content = content.assign_coords(time=np.arange(content.sizes["time"], dtype=float))
        content.attrs.update(mounting=[1, 0, 0, 0], baselines=[0.5, 0.5, 0.5])
        xr.Dataset(attrs=ROOT).to_netcdf(PATH, engine=engine)
        content.to_netcdf(PATH, "a", group=group, engine=engine, **options)

    values = np.arange(108.0).reshape(6, 6, 3)
    dimensions = ("time", "accelerometer", "axis")
    gradiometer = xr.Dataset(
        {"acceleration": (dimensions, values), "saturated": (dimensions, values % 5 == 0)},
        {"accelerometer": range(1, 7), "axis": list("xyz")},
    ).isel(accelerometer=[0, 3, 1, 4, 2, 5], axis=[2, 0, 1])
    auxiliary = gradiometer.drop_vars("axis").assign_coords(direction=("axis", ["a_Z", "a_X", "a_Y"]))
    for content, encoding in [
        (gradiometer, {}),
        (gradiometer.rename(axis="xyz", accelerometer="unit"), {}),
        (auxiliary, {"direction": {"dtype": "S1"}}),
    ]:
        save("gradiometer", content, encoding=encoding)
        gives({"gradiometer/acceleration": values, "gradiometer/saturated": values % 5 == 0})
    save("gradiometer", gradiometer.assign_coords(axis=list("rtn")))
    refuses("gradiometer/acceleration", '["r", "t", "n"] in axis')
    save("gradiometer", gradiometer.transpose("accelerometer", "time", "axis"))
    refuses("gradiometer/acceleration", "accelerometer as its dimension 1")

    tracker = xr.Dataset({"quaternion": (("time", "component"), [[0.0, 0.6, 0.0, 0.8]])})
    for labels in ("x y z w", "qx qy qz qs", "q1 q2 q3 q0"):
        save(TRACKER, tracker.assign_coords(component=labels.split()))
        gives({f"{TRACKER}/quaternion": [[0.8, 0.0, 0.6, 0.0]]})
    save(TRACKER, tracker.assign_coords(component=["q1", "q2", "q3", "q4"]))
    refuses(f"{TRACKER}/quaternion", "q4")


def check_replaced_labels() -> None:
    """The variable's reference still points at the bytes of the labels that were deleted."""
    with dataset() as file:
        file["accelerometer/axis"] = np.array([b"z", b"y", b"x"])
        add(file, ACCELERATION, VECTORS).dims[1].attach_scale(file["accelerometer/axis"])
    with h5py.File(PATH, "r+") as file:
        file["accelerometer/new"] = np.array([b"y", b"x", b"z"])
        del file["accelerometer/axis"]
        file.move("accelerometer/new", "accelerometer/axis")
    gives({ACCELERATION: VECTORS[:, [1, 0, 2]]})


with SCRATCH:
    for check, trial in itertools.product((check_edits, check_storage), range(TRIALS)):
        try:
            check(trial)
        except AssertionError as error:
            raise AssertionError(f"{check.__name__}({trial})") from error
    for type_code in TYPES:
        check_netcdf(type_code)
    check_storage_that_is_refused()
    check_scale_offset()
    check_links()
    check_missing_data()
    check_flags()
    check_times()
    check_frames()
    check_labels("netcdf4")
    check_labels("h5netcdf")
    check_replaced_labels()
print("edited, linked, packed and labelled files read as h5py and netCDF4 have them, or are refused by name")

"""Times one other program on EGM96, on one thread: `peers.py NAME FOLDER`. It prints a JSON object.

The folder holds what the Rust side wrote: points, our tensors at them, and our orbit. `difference` says how far the
peer's result is from ours, in SI.
"""

import gzip
import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1"))

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Result = TypeVar("Result")

GM, RADIUS, DEGREE = 3.986004415e14, 6378136.3, 360
MICROEOTVOS = 1e-15
DAY = 86400


def quickest(work: Callable[[], Result], repeats: int) -> tuple[float, Result]:
    """The shortest time of several (s), and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def model_text() -> str:
    return gzip.decompress(
        (Path(__file__).parents[2] / "crates/core/data/EGM96.gfc.gz").read_bytes()
    ).decode()


def coefficients() -> tuple[Array, Array, Array, Array]:
    """Degree, order, C and S, by order and then by degree."""
    table = np.zeros((DEGREE + 1, DEGREE + 1, 2))
    for words in (line.split() for line in model_text().splitlines() if line.startswith("gfc")):
        table[int(words[2]), int(words[1])] = float(words[3]), float(words[4])
    order, degree = np.triu_indices(DEGREE + 1)
    return degree, order, table[order, degree, 0], table[order, degree, 1]


def spherical(points: Array) -> tuple[Array, Array, Array]:
    """Latitude, longitude and radius."""
    x, y, z = points.T
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x) % (2 * np.pi), np.linalg.norm(points, axis=1)


def read(folder: Path, name: str) -> tuple[Array, Array]:
    """Points, and our tensors at them in the axes north, west and up: xx, xy, xz, yy, yz, zz."""
    rows = np.fromfile(folder / name).reshape(-1, 12)
    up = rows[:, :3] / np.linalg.norm(rows[:, :3], axis=1, keepdims=True)
    west = np.cross(up, [0, 0, 1]) / np.hypot(up[:, :1], up[:, 1:2])
    axes = np.stack([np.cross(west, up), west, up], axis=1)
    local = axes @ rows[:, 3:].reshape(-1, 3, 3) @ axes.transpose(0, 2, 1)
    return rows[:, :3], local[:, *np.triu_indices(3)].T


def by_pyharm(points: Array, repeats: int = 1) -> tuple[float, Array]:
    import pyharm

    field = pyharm.shc.Shc.from_arrays(DEGREE, *coefficients()[2:], GM, RADIUS)
    places = pyharm.crd.PointSctr.from_arrays(*spherical(points))
    return quickest(lambda: np.array(pyharm.shs.point_grad2(places, field, DEGREE)), repeats)


def scattered(folder: Path) -> dict[str, float]:
    points, ours = read(folder, "scattered")
    seconds, theirs = by_pyharm(points, repeats=10)
    return {"seconds": seconds, "difference": abs(theirs - ours).max()}


def by_ducc0(points: Array, terms: tuple[Array, ...], spheres: int, accuracy: float) -> Array:
    """The tensor as fields of spin 0, 1 and 2 on spheres at Chebyshev's nodes, interpolated in the radius."""
    import ducc0

    degree, order, cosine, sine = terms
    latitude, longitude, radius = spherical(points)
    places = np.column_stack([np.pi / 2 - latitude, longitude])
    series = (
        (degree > 0) * (-1.0) ** order * np.sqrt(np.where(order > 0, 2, 4) * np.pi) * (cosine - 1j * sine)
    )
    spin_weights = [
        (degree + 1) * (degree + 2),
        (degree + 2) * np.sqrt(degree * (degree + 1.0)),
        np.sqrt((degree**2 - 1.0) * degree * (degree + 2)),
    ]
    nodes = np.interp(np.polynomial.chebyshev.chebpts1(spheres), [-1, 1], [radius.min(), radius.max()])
    sums = np.zeros((5, len(points)))
    for node in nodes:
        on_sphere = series * GM / node**3 * (RADIUS / node) ** degree
        fields = [
            ducc0.sht.synthesis_general(
                alm=(on_sphere * weight)[None],
                spin=spin,
                lmax=DEGREE,
                loc=places,
                epsilon=accuracy,
                mode="GRAD_ONLY" if spin else "STANDARD",
            )
            for spin, weight in enumerate(spin_weights)
        ]
        share = np.prod([(radius - other) / (node - other) for other in nodes if other != node], axis=0)
        sums += share * np.vstack(fields)
    vertical, northward, westward, stretch, shear = sums
    vertical += 2 * GM / radius**3
    return np.array(
        [-(vertical + stretch) / 2, -shear / 2, northward, (stretch - vertical) / 2, westward, vertical]
    )


def along_orbit(folder: Path) -> dict[str, float]:
    """With the fewest spheres, and then the lowest accuracy of its transform, that give 1e-6 E."""
    (points, ours), terms = read(folder, "day"), coefficients()
    some = slice(None, None, 23)
    exact = by_pyharm(points[some])[1]
    choices = ((spheres, 10.0**-digits) for spheres in range(3, 9) for digits in (7, 8, 10))
    choice = next(c for c in choices if abs(by_ducc0(points[some], terms, *c) - exact).max() < MICROEOTVOS)
    seconds, theirs = quickest(lambda: by_ducc0(points, terms, *choice), 5)
    month = np.fromfile(folder / "month").reshape(-1, 3)
    return {
        "seconds": seconds,
        "month": quickest(lambda: by_ducc0(month, terms, *choice), 2)[0],
        "difference": abs(theirs - ours).max(),
        "error": abs(ours[:, some] - exact).max(),
    }


def orbit(folder: Path) -> dict[str, float]:
    """With the loosest tolerance at which the day ends within a centimetre of ours."""
    import brahe
    import h5py

    with h5py.File(folder / "dataset.h5") as dataset:
        ours = np.hstack([dataset["truth/position"][:], dataset["truth/velocity"][:]])
    model = folder / "egm96.gfc"
    model.write_text(model_text().replace("gfc     2   0", "gfc 1 0 0 0 0 0\ngfc 1 1 0 0 0 0\ngfc 2 0"))
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    epoch = brahe.Epoch.from_datetime(2010, 1, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    field = brahe.GravityConfiguration.spherical_harmonic(
        DEGREE,
        DEGREE,
        model_type=brahe.GravityModelType.from_file(str(model)),
        parallel=brahe.ParallelMode.Never,
    )
    turning = brahe.FrameTransformationModel.EARTH_ROTATION_ONLY
    forces = brahe.ForceModelConfig(gravity=field, frame_transform=turning)

    def fly(tolerance: float) -> dict[str, float]:
        steps = brahe.NumericalPropagationConfig.with_method(brahe.IntegrationMethod.RKN1210)
        steps = steps.with_rel_tol(tolerance).with_abs_tol(1e3 * tolerance).with_initial_step(10.0)
        flight = brahe.NumericalOrbitPropagator(epoch, ours[0], steps, forces, None)
        seconds = quickest(lambda: flight.propagate_to(epoch + float(DAY)), 1)[0]
        apart = np.linalg.norm(flight.current_state()[:3] - ours[DAY, :3])
        return {"seconds": seconds, "difference": float(apart), "tolerance": tolerance}

    flights = (fly(10.0**-digits) for digits in range(10, 16))
    return next(flight for flight in flights if flight["difference"] < 0.01)


def closed_loop(folder: Path) -> dict[str, float]:
    """Half an hour of the flight of `basilisk_flight.py`, scaled to a day."""
    import basilisk_flight

    rows = sorted(row for row in zip(*coefficients(), strict=True) if row[0] <= basilisk_flight.DEGREE)
    model = folder / "egm96.csv"
    header = f"{RADIUS},{GM},0,{basilisk_flight.DEGREE},{basilisk_flight.DEGREE},1,0,0\n"
    model.write_text(header + "".join(f"{n},{m},{c},{s}\n" for n, m, c, s in rows))
    flight = basilisk_flight.Flight(model, GM, RADIUS)
    seconds = quickest(lambda: flight.fly(1800), 3)[0]
    return {"seconds": seconds * DAY / 1800, "pointing": flight.pointing_error()}


if __name__ == "__main__":
    peers = {"pyharm": scattered, "ducc0": along_orbit, "brahe": orbit, "basilisk": closed_loop}
    print(json.dumps({key: float(value) for key, value in peers[sys.argv[1]](Path(sys.argv[2])).items()}))

"""Gravity models, and their field at arrays of points."""

from __future__ import annotations

import datetime
import os
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Tree, from_numbers, numbers, to_dataset
from ._errors import InputError, warn
from ._scenario import Path, whole_number

if TYPE_CHECKING:
    import xarray as xr

_AXES = ["x", "y", "z"]


def _as_points(points: ArrayLike) -> xr.DataArray:
    """With the dimension `axis` last."""
    import xarray as xr

    stated = getattr(points, "attrs", {})
    if stated.get("units", "m") != "m" or stated.get("frame", "ITRS") != "ITRS":
        raise InputError(f"points: must be in m and in the ITRS, but have the attributes {stated}")
    if isinstance(points, xr.DataArray) and "axis" in points.dims:
        if "axis" in points.coords and sorted(points.axis.values) != _AXES:
            raise InputError(f"points: the axes must be x, y and z, not {points.axis.values}")
        points = points.sortby("axis") if "axis" in points.coords else points
        found = points.transpose(..., "axis")
    else:
        values = (
            np.ma.filled(points.astype(float), np.nan)
            if isinstance(points, np.ma.MaskedArray)
            else np.asarray(points)
        )
        leading = ["point"] if values.ndim == 2 else [f"point_{index}" for index in range(values.ndim - 1)]
        found = xr.DataArray(values, dims=[*leading, "axis"][: values.ndim])
    if found.shape[-1:] != (3,) or found.dtype.kind not in "iuf":
        raise InputError(
            f"points: must be numbers of the shape (..., 3), but are {found.dtype} of {found.shape}"
        )
    return found.astype(float)


class GravityModel:
    """A gravity field in fully normalised spherical harmonics.

    Args:
        model: "egm96", "itu_grace16", or the path of an ICGEM file or an NGA table, plain or gzip.
        max_degree: Leaves out the terms above it.
        epoch: The date in UTC at which a time-variable model is evaluated.
    """

    __module__ = "eotvos"

    name: str
    degree: int
    gm: float
    """The product of the gravitational constant and the mass (m³/s²)."""
    radius: float
    """The reference radius (m)."""
    tide_system: str

    def __init__(
        self,
        model: Path = "egm96",
        *,
        max_degree: int | None = None,
        epoch: str | datetime.date | None = None,
    ) -> None:
        date = None if epoch is None else str(epoch)
        self._model = _native.GravityModel(os.fspath(model), whole_number("max_degree", max_degree, 0), date)
        self.name, self.degree, self.gm, self.radius, self._lowest, self.tide_system, warning = (
            self._model.constants()
        )
        if warning:
            warn(f"{model}: {warning}")

    @cached_property
    def coefficients(self) -> xr.Dataset:
        """`c`, `s`, `c_sigma` and `s_sigma` by degree and order."""
        indices = np.arange(self.degree + 1)
        return to_dataset(self._model.coefficients()).assign_coords(degree=indices, order=indices)

    def __call__(self, points: ArrayLike, *, interpolate: bool = False) -> xr.Dataset:
        """The field at some points; see `gravity`."""
        import xarray as xr

        found = _as_points(points)
        distances = np.linalg.norm(found.values, axis=-1)
        is_known = ~np.isnan(distances)
        if wrong := [
            distance for distance in distances[(distances < self._lowest) | np.isinf(distances)][:1]
        ]:
            raise InputError(
                f"points: one is {wrong[0]:.0f} m from the centre, and the series holds only above "
                f"{self._lowest:.0f} m; x, y and z must be Cartesian and in metres"
            )
        known = Tree({}, {"points": from_numbers("points", found.values[is_known])}, {})
        field = np.full((*distances.shape, 13), np.nan)
        field[is_known] = numbers(self._model.evaluate(known, interpolate)[1]["field"])
        leading = found.dims[:-1]
        tensor = field[..., 4:].reshape(*distances.shape, 3, 3)
        variables = {
            "potential": (leading, field[..., 0], {"units": "m2 s-2"}),
            "acceleration": (found.dims, field[..., 1:4], {"units": "m s-2", "frame": "ITRS"}),
            "gravity_gradient": ((*found.dims, "column"), tensor, {"units": "s-2", "frame": "ITRS"}),
        }
        return xr.Dataset(
            variables,
            {**found.coords, "axis": _AXES, "column": _AXES},
            {"model": self.name, "degree": self.degree},
        )

    def __repr__(self) -> str:
        return f"<eotvos.GravityModel {self.name} to degree {self.degree}>"


def gravity(
    points: ArrayLike,
    model: GravityModel | Path = "egm96",
    *,
    max_degree: int | None = None,
    epoch: str | datetime.date | None = None,
    interpolate: bool = False,
) -> xr.Dataset:
    """The `potential`, `acceleration` and `gravity_gradient` at Earth-fixed points, without centrifugal terms.

    Args:
        points: (..., 3) in metres, or a `DataArray` with the dimension `axis`, whose other dimensions are kept.
            A point with NaN gives NaN.
        model: A `GravityModel`, or what that takes with `max_degree` and `epoch`.
        interpolate: Takes the field from grids, to about 1e-6 E. That is far quicker for many points in orbit.
    """
    if not isinstance(model, GravityModel):
        model = GravityModel(model, max_degree=max_degree, epoch=epoch)
    elif max_degree is not None or epoch is not None:
        raise TypeError("give max_degree and epoch to the GravityModel")
    return model(points, interpolate=interpolate)

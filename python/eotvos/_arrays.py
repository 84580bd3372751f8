"""Between xarray and the plain values that the native module takes and gives; see `../src/arrays.rs`.

xarray is imported only where it is needed, so that the command starts quickly.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# The order of the dimensions in a dataset.
_ORDER = ["time", "event", "accelerometer", "pair", "star_tracker", "thruster", "axis", "component", "column"]


class Array(NamedTuple):
    dimensions: list[str]
    shape: list[int]
    dtype: str
    values: Any
    attributes: dict[str, Any]


class Tree(NamedTuple):
    attributes: dict[str, Any]
    arrays: dict[str, Array]
    groups: dict[str, Tree]


def numbers(array: Array) -> NDArray[Any]:
    _, shape, dtype, values, attributes = array
    flat = np.array(values, dtype=str) if dtype == "str" else np.frombuffer(values, dtype=dtype)
    return flat.reshape(shape).astype(bool) if attributes.get("dtype") == "bool" else flat.reshape(shape)


def _attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    def value(given: str | Array) -> object:
        if isinstance(given, str):
            return given
        array = numbers(given)
        return array if array.ndim else array.item()

    return {name: value(given) for name, given in attributes.items() if name != "dtype"}


def to_dataset(tree: Tree) -> xr.Dataset:
    """A group's own arrays."""
    import xarray as xr

    attributes, arrays, _ = tree
    variables = {}
    for name, array in arrays.items():
        dimensions, shape, _, _, own = array
        unnamed = (
            [name]
            if name in _ORDER and len(shape) == 1
            else [f"{name}_{index}" for index in range(len(shape))]
        )
        variables[name] = xr.Variable(dimensions or unnamed, numbers(array), _attributes(own))
    return xr.Dataset(variables, attrs=_attributes(attributes))


def to_datatree(tree: Tree) -> xr.DataTree:
    import xarray as xr

    return xr.DataTree(to_dataset(tree), {name: to_datatree(group) for name, group in tree[2].items()})


def from_numbers(name: str, values: ArrayLike, attributes: Mapping[Hashable, Any] | None = None) -> Array:
    """`name` is for messages."""
    try:
        array: Any = np.ma.asarray(values)
    except ValueError as cause:
        raise InputError(f"{name}: is no array: {cause}") from None
    own = _from_attributes(name, attributes or {})
    if array.dtype.kind == "m":
        array, own["units"] = array / np.timedelta64(1, "s"), "s"
    if array.dtype.kind in "US" or (
        array.dtype.kind in "OT" and all(isinstance(item, str) for item in array.flat)
    ):
        texts = [item.decode() if isinstance(item, bytes) else str(item) for item in array.flat]
        return Array([], list(array.shape), "str", texts, own)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name}: must hold real numbers or texts, but has the dtype {array.dtype}")
    if array.dtype.kind == "f" or np.ma.is_masked(array):
        dtype, plain = "float64", array.astype("float64").filled(np.nan)
    else:
        dtype = "uint8" if array.dtype in (np.dtype(bool), np.dtype("uint8")) else "int64"
        plain = np.asarray(array, dtype=dtype)
    return Array([], list(array.shape), dtype, plain.tobytes(), own)


def _from_attributes(name: str, attributes: Mapping[Hashable, Any]) -> dict[str, Any]:
    def converted(key: Hashable, value: Any) -> str | Array:
        is_text = isinstance(value, str | np.datetime64) or hasattr(value, "isoformat")
        return str(value) if is_text else from_numbers(f"{name}: attribute {key}", value)

    return {str(key): converted(key, value) for key, value in attributes.items() if value is not None}


def from_variable(name: str, variable: xr.Variable) -> Array:
    if all(dimension in _ORDER for dimension in variable.dims):
        variable = variable.transpose(*(dimension for dimension in _ORDER if dimension in variable.dims))
    values, attributes = variable.values, variable.attrs
    if values.dtype.kind == "M" and values.size:
        origin = values.flat[0].astype("datetime64[s]")
        values = (values - origin) / np.timedelta64(1, "s")
        attributes = {**attributes, "units": f"seconds since {origin}"}
    return from_numbers(name, values, attributes)._replace(
        dimensions=[str(dimension) for dimension in variable.dims]
    )


def check_order(name: str, labels: NDArray[Any]) -> None:
    """The rows of `positions` have no labels, so nothing says whether they were reordered with the accelerometers."""
    if labels.dtype.kind in "iuf" and np.any(np.diff(labels.astype(float)) < 0):
        raise InputError(
            f"{name}: the accelerometers are in the order {labels.tolist()}, but positions go by their numbers; "
            "sort them, or renumber them with their positions"
        )


def from_datatree(node: xr.DataTree, has_positions: bool = False) -> Tree:
    path, variables = node.path.rstrip("/"), node.to_dataset().variables
    has_positions |= any("positions" in child.attrs for child in node.children.values())
    if has_positions and "accelerometer" in variables:
        check_order(path, variables["accelerometer"].values)
    return Tree(
        _from_attributes(f"{path}/", node.attrs),
        {str(name): from_variable(f"{path}/{name}", variable) for name, variable in variables.items()},
        {name: from_datatree(child, has_positions) for name, child in node.children.items()},
    )

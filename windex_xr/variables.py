"""Which variable of a Dataset is the wind speed, and speed from its two components."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, listing, suggestion

_SPEED_NAME = re.compile(
    r"wind.?speed|gust|^sfcwind(max)?$|^wsgs|^wspd|^ws(\d+m?)?(_max)?$|^si\d+$|^i?10fg$|^fg10$"
    r"|^i10fg$|^wind(\d+m?|_?max)?$|^speed$",
    re.IGNORECASE,
)
_NOT_A_SPEED = re.compile(r"dir|flag|quality|_qc|time|hour|count|bnds|bounds", re.IGNORECASE)
_EASTWARD_NAME = re.compile(r"^(\d*)(u)(as?|wnd|_?wind)?(_?\d+m?)?$", re.IGNORECASE)
_NORTHWARD_OF = {"eastward_wind": "northward_wind", "x_wind": "y_wind"}
# What describes a component describes its speed too.
_SHARED_ATTRS = ("units", "grid_mapping", "height", "averaging_period", "cell_methods")


def speed_variables(dataset: xr.Dataset) -> list[Hashable]:
    """Variables that are a wind speed by their standard name or, lacking one, their name."""
    found = []
    for name, variable in dataset.data_vars.items():
        standard_name = variable.attrs.get("standard_name")
        named_so = _SPEED_NAME.search(str(name)) and not _NOT_A_SPEED.search(str(name))
        if variable.dtype.kind in "fiu" and (
            standard_name in ("wind_speed", "wind_speed_of_gust") or named_so
        ):
            found.append(name)
    return found


def component_pairs(dataset: xr.Dataset) -> list[tuple[Hashable, Hashable]]:
    """The (eastward, northward) pairs, by name or by standard name."""
    pairs: list[tuple[Hashable, Hashable]] = []
    for name, variable in dataset.data_vars.items():
        partners: list[Hashable] = []
        if match := _EASTWARD_NAME.match(str(name)):
            at = match.start(2)
            partners = [str(name)[:at] + ("v" if match[2] == "u" else "V") + str(name)[at + 1 :]]
        elif wanted := _NORTHWARD_OF.get(variable.attrs.get("standard_name", name)):
            partners = [
                other
                for other, candidate in dataset.data_vars.items()
                if candidate.attrs.get("standard_name", other) == wanted
            ]
        if len(partners) == 1 and partners[0] in dataset.data_vars:
            pairs.append((name, partners[0]))
    return pairs


def speed_from_components(eastward: xr.DataArray, northward: xr.DataArray) -> xr.DataArray:
    if set(eastward.dims) != set(northward.dims):
        raise DataError(
            f"{eastward.name!r} and {northward.name!r} lie on different (staggered) grids. "
            "Interpolate them to one grid first."
        )
    units = [component.attrs.get("units") for component in (eastward, northward)]
    if None not in units and units[0] != units[1]:
        raise DataError(
            f"{eastward.name!r} is in {units[0]!r} and {northward.name!r} in {units[1]!r}. "
            "Convert them to one unit first."
        )
    dtype = np.result_type(eastward.dtype, northward.dtype, np.float32)
    speed = xr.apply_ufunc(
        _magnitude,
        eastward.variable,
        northward.variable,
        kwargs={"dtype": dtype},
        dask="parallelized",
        output_dtypes=[dtype],
    )
    speed.attrs = {
        **{name: eastward.attrs[name] for name in _SHARED_ATTRS if name in eastward.attrs},
        "standard_name": "wind_speed",
        "long_name": f"wind speed from {eastward.name} and {northward.name}",
    }
    return xr.DataArray(speed, eastward.coords, name="wind_speed")


def choose_speed(dataset: xr.Dataset, var: Hashable | None) -> xr.DataArray:
    """The variable `var`, or the only wind speed. A component stands for its pair's speed."""
    pairs = component_pairs(dataset)
    if var is None:
        var = _only_wind(dataset, pairs)
    elif not isinstance(var, Hashable) or var not in dataset.data_vars:
        raise DataError(
            f"There is no variable {var!r}.{suggestion(var, dataset.data_vars)} "
            f"Give var= one of {listing(dataset.data_vars)}."
        )
    for pair in pairs:
        if var in pair:
            return speed_from_components(dataset[pair[0]], dataset[pair[1]])
    return dataset[var]


def _only_wind(dataset: xr.Dataset, pairs: list[tuple[Hashable, Hashable]]) -> Hashable:
    winds = speed_variables(dataset) or [eastward for eastward, _ in pairs]
    if len(winds) == 1:
        return winds[0]
    if winds:
        raise DataError(
            f"Several winds could be meant: {listing(winds)}. Name one, as in var={winds[0]!r}."
        )
    raise DataError(
        "No variable is known to be a wind speed or a u/v pair. "
        f"Name the one to use with var=, from {listing(dataset.data_vars)}."
    )


def _magnitude(eastward: np.ndarray, northward: np.ndarray, dtype: np.dtype) -> np.ndarray:
    # Several times faster than np.hypot, whose care about overflow no wind needs.
    with np.errstate(over="ignore"):
        squares = np.asarray(np.square(eastward, dtype=dtype))
        squares += np.square(northward, dtype=dtype)
    return np.sqrt(squares, out=squares)

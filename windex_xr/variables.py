"""Which variable of a Dataset is the wind speed, and speed from its two components."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, listing, suggestion

_SPEED_NAME = re.compile(
    r"wind.?sp(ee)?d|gust|^sfcwind(max)?(adjust)?$|^wsgs|^wspd|^ws(\d+m?)?(_max)?$|^si\d+$"
    r"|^i?10fg\d?$|^i?fg10(_\d)?$|^wind(\d+m?|_?max)?$|^speed$|^vmax_10m$",
    re.IGNORECASE,
)
_SPEED_LABEL = re.compile(r"wind.?speed|speed of (the )?wind|\bgusts?\b", re.IGNORECASE)
_NOT_A_SPEED = re.compile(
    r"dir|flag|quality|_qc|time|hour|count|bnds|bounds|_std|_err|uncertain|factor", re.IGNORECASE
)
_NOT_A_SPEED_LABEL = re.compile(
    r"direction|flag|quality|(time|hour|number|count) of|deviation|error|uncertain|factor",
    re.IGNORECASE,
)
_COMPONENT_NAME = re.compile(
    r"^\d*([uv])(?:as?|wnd|_?wind|grd|_?gust)?(?:_?\d+[mn]?(?:aboveground)?)?$"
    r"|(?:^|_)([uv])[-_]component_of_wind|^wind_([uv])(?:_?\d+m?)?$",
    re.IGNORECASE,
)
_COMPONENT_LABEL = re.compile(
    r"component|eastward|northward|zonal|meridional|^[uv] at \d", re.IGNORECASE
)
_NORTHWARD_OF = {
    "eastward_wind": "northward_wind",
    "x_wind": "y_wind",
    "grid_eastward_wind": "grid_northward_wind",
}
_COMPONENT_STANDARD_NAMES = (*_NORTHWARD_OF, *_NORTHWARD_OF.values())
# What describes a component describes its speed too.
_SHARED_ATTRS = ("units", "grid_mapping", "height", "averaging_period", "cell_methods")

Attrs = Mapping[Any, Any]


def label_of(attrs: Attrs) -> str:
    """What a variable is in words. WRF calls it a description."""
    return str(attrs.get("long_name") or attrs.get("description") or "").strip()


def is_speed(name: Hashable, attrs: Attrs) -> bool:
    if attrs.get("standard_name") in ("wind_speed", "wind_speed_of_gust"):
        return True
    label = label_of(attrs)
    if _NOT_A_SPEED.search(str(name)) or _NOT_A_SPEED_LABEL.search(label):
        return False
    named_so = _SPEED_NAME.search(str(name)) or _SPEED_LABEL.search(label)
    return bool(named_so) and not is_declared_component(attrs)


def is_declared_component(attrs: Attrs) -> bool:
    standard_name = str(attrs.get("standard_name", ""))
    if standard_name.startswith("wind_speed"):
        return False
    label = label_of(attrs)
    return standard_name in _COMPONENT_STANDARD_NAMES or bool(
        _COMPONENT_LABEL.search(label)
        and re.search(r"wind|gust|^[uv] at", label, re.IGNORECASE)
        and not re.search(r"from|magnitude|stress", label, re.IGNORECASE)
    )


def may_be_component(name: Hashable, attrs: Attrs) -> bool:
    return bool(
        _COMPONENT_NAME.search(str(name))
        or str(name).startswith(_COMPONENT_STANDARD_NAMES)
        or is_declared_component(attrs)
    )


def speed_variables(dataset: xr.Dataset) -> list[Hashable]:
    """Variables that are a wind speed by their standard name, name or long name."""
    return [
        name
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "fiu" and is_speed(name, variable.attrs)
    ]


def component_pairs(dataset: xr.Dataset) -> list[tuple[Hashable, Hashable]]:
    """The (eastward, northward) pairs, by name or by standard name."""
    return pairs_among({name: variable.attrs for name, variable in dataset.data_vars.items()})


def pairs_among(attrs_by_name: Mapping[Any, Attrs]) -> list[tuple[Any, Any]]:
    pairs = []
    for name, attrs in attrs_by_name.items():
        partners = [other for other in _northward_names(str(name), attrs) if other in attrs_by_name]
        if not partners and (wanted := _NORTHWARD_OF.get(attrs.get("standard_name", name))):
            standard_names = {
                other: its.get("standard_name", other) for other, its in attrs_by_name.items()
            }
            partners = [other for other, its in standard_names.items() if its == wanted]
            # With u10, v10 and u100, v10 is not the partner of u100.
            rivals = [its for its in standard_names.values() if its == standard_names[name]]
            if len(rivals) > 1 or any(_digits(other) != _digits(name) for other in partners):
                partners = []
        if len(partners) == 1:
            pairs.append((name, partners[0]))
    return pairs


def _digits(name: Hashable) -> list[str]:
    """The level in a name such as u100."""
    return re.findall(r"\d{2,}", str(name))


def _northward_names(name: str, attrs: Attrs) -> list[str]:
    match = _COMPONENT_NAME.search(name)
    at = match.start(match.lastindex or 0) if match else name.lower().find("u")
    if (match or is_declared_component(attrs)) and at >= 0 and name[at] in "uU":
        return [name[:at] + ("v" if name[at] == "u" else "V") + name[at + 1 :]]
    return [
        north + name.removeprefix(east)
        for east, north in _NORTHWARD_OF.items()
        if name.startswith(east)
    ]


def lone_component_error(name: Hashable) -> DataError:
    return DataError(
        f"{name!r} is one component of the wind, not its speed, and the other component is not "
        "there. Open both together."
    )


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
    if is_declared_component(dataset[var].attrs):
        raise lone_component_error(var)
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

"""What every conversion of levels shares: reading them, scaling them and keeping the record."""

from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.io.units import parse_unit
from windex_xr.results import describe, kind_of, require_variables, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, Status

ESTIMATES = ("return_level", "predictive", "lower", "upper")
ERRORS = ("standard_error", "rmse")
GUST = "wind_speed_of_gust"


def plain_levels(data: xr.Dataset | xr.DataArray, method: str) -> xr.Dataset:
    """The levels alone. An atlas loses its fit, which would answer for the unconverted wind."""
    if not isinstance(data, xr.Dataset) or not kind_of(data) or "return_level" not in data:
        raise DataError(
            f"{method}() needs return levels. Call it on the whole Dataset that "
            "fit.evt.return_level(50) returns, or on an atlas."
        )
    flags = "level_status" if "level_status" in data else "status"
    require_variables(data, [flags], f"{method}()")
    data = data.set_coords([name for name in data if "grid_mapping_name" in data[name].attrs])
    speeds = [name for name in (*ESTIMATES, *ERRORS) if name in data]
    levels = data[speeds].copy()
    for name in speeds:
        variable = levels.variables[name]
        long_name = variable.attrs.get("long_name", name)
        variable.attrs = speed_attrs(data.attrs, long_name, standard=name == "return_level")
        variable.encoding = {}
    status = data[flags].variable
    # `.where()` on levels turns their status into floats with NaN.
    levels["status"] = status.fillna(Status.NO_DATA.value) if status.dtype.kind == "f" else status
    title = f"Return levels of {wind_name(data.attrs)}"
    return describe(levels, "levels", title, data.attrs)


def scaled(levels: xr.Dataset, factor: xr.Variable, step: str, **changed: Any) -> xr.Dataset:
    """`levels` times `factor`, with the step on record and the `changed` attributes."""
    attrs = levels.attrs | changed
    attrs.setdefault("original_long_name", attrs.get("source_long_name", "wind speed"))
    attrs["source_long_name"] = _wind_in_words(attrs)
    variables = {}
    for name in (name for name in (*ESTIMATES, *ERRORS) if name in levels):
        variables[name] = levels.variables[name] * factor
        long_name = levels[name].attrs["long_name"]
        variables[name].attrs = speed_attrs(attrs, long_name, standard=name == "return_level")
    variables["status"] = status_with_gaps(levels, factor)
    converted = xr.Dataset(variables, levels.coords)
    title = f"Return levels converted from those of {wind_name(attrs)}"
    return describe(converted, "levels", title, attrs, conversions=record(levels, step))


def status_with_gaps(levels: xr.Dataset, factor: xr.Variable) -> xr.Variable:
    gaps = factor.isnull().astype(STATUS_DTYPE) * Status.NO_DATA.value
    return levels.variables["status"] | gaps


def record(levels: xr.Dataset, step: str) -> str:
    """Every conversion so far, in order."""
    return "; ".join(filter(None, [levels.attrs.get("conversions"), step]))


def of_cells(name: str, values: xr.DataArray, levels: xr.Dataset) -> xr.Variable:
    """A map of the user's, matched to the cells by label."""
    if values.dtype.kind not in "fiu":
        raise OptionError(f"{name}= holds {values.dtype} values. Give numbers.")
    if foreign := [dim for dim in values.dims if dim not in levels.dims]:
        raise OptionError(
            f"{name}= varies along {listing(foreign)}, and the levels along "
            f"{listing(levels.dims)}. Select, reduce or rename the others."
        )
    for dim in values.dims:
        if dim in values.indexes and dim in levels.indexes:
            have, wanted = values.indexes[dim], levels.indexes[dim]
            if have.equals(wanted):
                continue
            if have.is_unique and wanted.isin(have).all():
                values = values.isel({dim: have.get_indexer(wanted)})
                continue
        elif values.sizes[dim] == levels.sizes[dim]:
            continue
        raise OptionError(
            f"{name}= does not match the levels along {dim!r}. Put it on their cells first, as "
            "with .interp_like(levels) or .reindex_like(levels)."
        )
    return values.variable.to_base_variable().astype(np.float64)


def to_metres_per_second(levels: xr.Dataset, method: str) -> float:
    units = levels.attrs.get("source_units")
    unit = parse_unit(units)
    if unit is None:
        stated = "is not stated" if units is None else f"{units!r} is not known"
        raise DataError(
            f"{method}() needs the unit of the speeds, which {stated}. Give units= to "
            "open_wind(), or use levels.assign_attrs(source_units='m s-1')."
        )
    return unit.to_ms


def averaging_of(attrs: dict[Any, Any]) -> float | None:
    """In seconds, if the metadata gives it as a number."""
    try:
        seconds = float(attrs.get("source_averaging_period", "nan"))
    except (TypeError, ValueError):
        return None
    return seconds if 0 < seconds < np.inf else None


def averaging_in_words(seconds: float, is_gust: bool = False) -> str:
    length, unit = next(
        (seconds / size, unit)
        for size, unit in ((3600, "hour"), (60, "minute"), (1, "second"))
        if seconds % size == 0 or size == 1
    )
    return f"{length:g}-{unit} {'gust' if is_gust or seconds <= 5 else 'mean'}"


def _wind_in_words(attrs: dict[Any, Any]) -> str:
    """A name such as "10 metre wind gust" no longer holds after a conversion."""
    seconds, is_gust = averaging_of(attrs), attrs.get("source_standard_name") == GUST
    words = "gust speed" if is_gust else "wind speed"
    if seconds is not None:
        words = f"{averaging_in_words(seconds, is_gust)} speed"
    synthetic = "synthetic" in str(attrs["original_long_name"]).lower()
    return f"{'synthetic ' * synthetic}{words} (converted)"

"""From whatever the user holds to one speed variable on an ordered time axis."""

import datetime
import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import cftime
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, OptionError, WindexWarning, listing, suggestion
from windex_xr.extremes.time_axis import TimeAxis, to_seconds
from windex_xr.results import kind_of
from windex_xr.variables import choose_speed

_TIME_NAMES = ("time", "valid_time", "times", "date", "datetime", "t")
_YEAR_NAMES = ("year", "years", "block")
# 1990-01-31, 31/01/1990, 1990-01 or 19900131, but not a year or a winter such as 1990/91.
_WRITTEN_DATE = re.compile(
    r"\d+[-/.]\w+[-/.]\d+|\d{4}-01$|(1[89]|20)\d\d[01]\d[0-3]\d(\d\d){0,3}(\.0)?$"
)
_POSITION_NAMES = ("lat", "lon", "latitude", "longitude", "xlat", "xlong")
_SOURCE_ATTRS = ("units", "standard_name", "long_name", "height", "averaging_period", "sectors")
_RESULT_NAMES = {"n", "status", "mu", "sigma", "xi", "threshold", "rate", "years", "coverage"}
_RESULT_NAMES |= {"block", "event", "maximum", "peak", "return_period"}


@dataclass(frozen=True)
class Series:
    """Speeds along `dim`, which has no `axis` if it has no dates."""

    speed: xr.DataArray
    dim: Hashable
    axis: TimeAxis | None
    source: dict[str, Any]

    @property
    def cell_dims(self) -> list[Hashable]:
        return [dim for dim in self.speed.dims if dim != self.dim]

    @property
    def cell_coords(self) -> xr.Coordinates:
        return self.speed.coords.to_dataset().drop_dims([self.dim], errors="ignore").coords

    @property
    def own_step(self) -> xr.DataArray | None:
        """The coordinate `time_step` in seconds, if the cells have one."""
        step = self.cell_coords.get("time_step")
        if step is None or step.attrs.get("units") != "s" or step.dtype.kind not in "fiu":
            return None
        return step.fillna(0)

    @property
    def float_dtype(self) -> np.dtype:
        return np.result_type(self.speed.dtype, np.float32)


def read_series(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None,
    dim: Hashable | None,
    months: tuple[int, ...] | None,
    *,
    undated_is_fine: bool = False,
) -> Series:
    speed = speed_of(data, var)
    dim = _find_time_dim(speed, dim, undated_is_fine)
    if speed.size == 0:
        empty = [name for name, size in speed.sizes.items() if size == 0]
        raise DataError(f"The data is empty along {listing(empty)}. Check your selection.")
    if taken := (_RESULT_NAMES & {*speed.coords, *speed.dims}) - {dim}:
        raise DataError(
            f"The results need the name {listing(sorted(map(str, taken)))}, which the data uses "
            "for a coordinate or dimension. Rename it with .rename()."
        )
    speed = _with_fixed_positions(_without_empty_chunks(speed), dim)
    source = {"source_variable": str(speed.name or "wind_speed")}
    source |= {f"source_{key}": speed.attrs[key] for key in _SOURCE_ATTRS if key in speed.attrs}
    if isinstance(data, xr.Dataset) and isinstance(data.attrs.get("source"), str):
        source["source"] = data.attrs["source"]
    dates = dates_along(speed, dim)
    if dates is None:
        if not undated_is_fine:
            _refuse_unparsed_dates(speed, dim)
        if months is not None:
            raise OptionError(f"months= needs dates, and {dim!r} has none. Leave it out.")
        return Series(speed, dim, None, source)
    speed, dates, seconds = _in_time_order(speed, dim, dates)
    axis = TimeAxis.of(dates, seconds, months)
    return Series(speed, dim, axis, source | {"source_calendar": axis.calendar})


def speed_of(data: xr.Dataset | xr.DataArray, var: Hashable | None) -> xr.DataArray:
    """The speed variable, with the coordinates that a Dataset may hold beside it."""
    if kind := kind_of(data):
        raise DataError(
            f"This needs a wind series, not a result ({kind}). Call it on the original data."
        )
    if isinstance(data, xr.Dataset):
        speed = _with_companions(choose_speed(data, var), data)
    elif var is None or var == data.name:
        speed = data
    else:
        raise OptionError(
            f"var={var!r} names a variable of a Dataset, and this is the DataArray {data.name!r}. "
            "Leave var out, and give other options by name."
        )
    if speed.dtype.kind not in "fiu":
        raise DataError(
            f"{speed.name!r} holds {speed.dtype} values, not numbers. "
            "Convert it with .astype(float), or name another variable."
        )
    if not isinstance(speed.dtype, np.dtype):  # a nullable type of pandas
        speed = speed.copy(data=pd.array(speed.data).to_numpy(float, na_value=np.nan))
    if {"scale_factor", "add_offset"} & speed.attrs.keys():
        raise DataError(
            f"{speed.name!r} is still packed (it has scale_factor or add_offset), so its numbers "
            "are not speeds. Decode it with xr.decode_cf()."
        )
    return speed


def dates_along(speed: xr.DataArray, dim: Hashable) -> np.ndarray | None:
    """The dates of `dim`: its own coordinate, or else another that runs along it."""
    for name in sorted(speed.coords, key=lambda name: name != dim):
        coord = speed.coords[name]
        if coord.dims != (dim,) or coord.size == 0:
            continue
        # A date that describes stations, such as when they opened, is not a time axis.
        if name != dim and not {str(name).lower(), str(dim).lower()} & set(_TIME_NAMES):
            continue
        if isinstance(coord.dtype, pd.DatetimeTZDtype):
            return pd.DatetimeIndex(coord.to_index()).tz_convert(None).to_numpy()
        if coord.dtype.kind == "M":
            return coord.to_numpy()
        if coord.dtype == object and isinstance(coord.values[0], cftime.datetime):
            return coord.to_numpy()
    return None


def _with_companions(speed: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """Attach a grid mapping or positions that the file stores as data variables."""
    companions = {}
    for name, variable in dataset.data_vars.items():
        if "grid_mapping_name" in variable.attrs:
            # Joining files repeats it along time. Only its attributes mean anything.
            scalar = xr.Variable((), np.int32(0), variable.attrs)
            companions[name] = scalar if variable.ndim else variable.variable
        elif str(name).lower() in _POSITION_NAMES and set(variable.dims) <= set(speed.dims):
            companions[name] = variable.variable
        elif name == "Times" and variable.dtype.kind == "S" and variable.dims[0] in speed.dims:
            # WRF keeps its dates as text.
            text = variable.to_numpy().astype(str)
            dates = pd.to_datetime(text, format="%Y-%m-%d_%H:%M:%S", errors="coerce")
            companions[name] = xr.Variable(variable.dims, dates)
    companions.pop(speed.name, None)
    return speed.assign_coords(companions)


def _without_empty_chunks(speed: xr.DataArray) -> xr.DataArray:
    """Slicing and joining leave chunks of no length, on which dask's own indexing fails."""
    if speed.chunks is None or all(map(all, speed.chunks)):
        return speed
    filled = tuple(tuple(size for size in sizes if size) for sizes in speed.chunks)
    return speed.copy(deep=False, data=speed.data.rechunk(filled))


def _with_fixed_positions(speed: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Keep positions that a long table or WRF repeats at every time, if they are seen to agree."""
    fixed = {}
    for name, coord in speed.coords.items():
        repeated = str(name).lower() in _POSITION_NAMES and name != dim and dim in coord.dims
        if repeated and coord.chunks is None and coord.dtype.kind == "f":
            least = coord.variable.reduce(np.fmin.reduce, dim, keep_attrs=True)
            if least.equals(coord.variable.reduce(np.fmax.reduce, dim)):
                fixed[name] = least
    return speed.assign_coords(fixed) if fixed else speed


def _find_time_dim(speed: xr.DataArray, dim: Hashable | None, undated_is_fine: bool) -> Hashable:
    if dim is not None:
        if dim not in speed.dims:
            raise DataError(
                f"There is no dimension {dim!r}.{suggestion(dim, speed.dims)} "
                f"Give dim= one of {listing(speed.dims)}."
            )
        _refuse_undecoded(speed, dim)
        return dim
    dated = [name for name in speed.dims if dates_along(speed, name) is not None]
    timelike = [name for name in speed.dims if str(name).lower() in _TIME_NAMES]
    for name in timelike:
        _refuse_undecoded(speed, name)
    yearly = [name for name in speed.dims if str(name).lower() in _YEAR_NAMES]
    found = [name for name in dated if name in timelike] or dated or yearly
    if not found and (undated_is_fine or speed.size == 0):
        found = timelike or list(speed.dims)
    if len(found) == 1:
        return found[0]
    if dated:
        raise DataError(f"Several dimensions hold dates: {listing(dated)}. Name one with dim=.")
    for name in timelike:
        _refuse_unparsed_dates(speed, name)
    raise DataError(
        f"No time dimension among {listing(speed.dims)}. Give the series a coordinate of dates "
        "(pd.to_datetime makes one) or, if its values are maxima already, name their dimension "
        "with dim=."
    )


def _refuse_undecoded(speed: xr.DataArray, dim: Hashable) -> None:
    if dim in speed.coords and " since " in str(speed[dim].attrs.get("units", "")):
        raise DataError(
            f"{dim!r} holds numbers in {speed[dim].attrs['units']!r}, not dates. "
            "Decode it with xr.decode_cf()."
        )


def _refuse_unparsed_dates(speed: xr.DataArray, dim: Hashable) -> None:
    """Days or hours in another form than dates must not pass for annual maxima."""
    if dim not in speed.indexes or speed.sizes[dim] == 0:
        return
    first = speed.indexes[dim][0]
    if isinstance(first, datetime.date | datetime.timedelta) or _WRITTEN_DATE.match(str(first)):
        raise DataError(
            f"{dim!r} holds times such as {str(first)!r} that are not stored as dates. Convert "
            "them with pd.to_datetime or, if the values are maxima already, give block=None."
        )


def _in_time_order(
    speed: xr.DataArray, dim: Hashable, dates: np.ndarray
) -> tuple[xr.DataArray, np.ndarray, np.ndarray]:
    """Sort, and keep the larger value where a time repeats, so that no extreme is lost."""
    dated = np.flatnonzero(~pd.isna(dates))
    if dated.size == 0:
        raise DataError(f"Every date along {dim!r} is missing (NaT). Check how it was parsed.")
    if dated.size < dates.size:
        message = f"{dates.size - dated.size} steps along {dim!r} have no date and were left out."
        warnings.warn(message, WindexWarning, stacklevel=6)
    seconds = to_seconds(dates[dated])
    if dated.size == dates.size and (np.diff(seconds) > 0).all():
        return speed, dates, seconds
    ascending = np.argsort(seconds, kind="stable")
    order = dated[ascending]
    speed = speed.isel({dim: order})
    seconds, firsts = np.unique(seconds[ascending], return_index=True)
    if firsts.size < order.size:
        merged = _merge_repeats(speed.data, speed.dims.index(dim), firsts)
        coords = speed.coords.to_dataset().isel({dim: firsts}, missing_dims="ignore").coords
        speed = xr.DataArray(merged, coords, speed.dims, speed.name, speed.attrs)
    return speed, dates[order[firsts]], seconds


def _merge_repeats(values: Any, axis: int, firsts: np.ndarray) -> Any:
    if not isinstance(values, da.Array):
        return np.fmax.reduceat(values, firsts, axis=axis)
    # Move each chunk border to the start of a run of equal times.
    starts = np.append(firsts, values.shape[axis])
    borders = np.unique(np.searchsorted(starts, np.cumsum((0, *values.chunks[axis]))))
    values = values.rechunk({axis: tuple(np.diff(starts[borders]).tolist())})
    chunks = (*values.chunks[:axis], tuple(np.diff(borders).tolist()), *values.chunks[axis + 1 :])
    return values.map_blocks(
        _merge_repeats_in_chunk, firsts, borders, axis, chunks=chunks, meta=values._meta
    )


def _merge_repeats_in_chunk(
    chunk: np.ndarray, firsts: np.ndarray, borders: np.ndarray, axis: int, block_id: Any = None
) -> np.ndarray:
    own = firsts[borders[block_id[axis]] : borders[block_id[axis] + 1]]
    return np.fmax.reduceat(chunk, own - own[0], axis=axis)

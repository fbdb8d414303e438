"""A series divided by the direction that the wind comes from."""

import math
from collections.abc import Hashable
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from windex_xr.engineering.directions import (
    NO_SECTOR,
    Direction,
    sector_centres,
    sector_numbers,
    speed_and_direction,
)
from windex_xr.errors import DataError
from windex_xr.extremes.series import dates_along
from windex_xr.options import number_between

_CHUNK_BYTES = 64 * 2**20


def by_sector(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    direction: Direction = None,
    sectors: int = 12,
    calm: float = 0,
) -> xr.DataArray:
    """The series with a dimension `sector`, ready for any fit.

    A sector holds the speed while the wind comes from it and 0 otherwise, so that all sectors
    share the observed time, and their rates and return periods are in real years. A threshold
    by `quantile` is that of the sector's own winds. A block without wind from a sector is left
    out of its fit, and `blocks_per_year` is lowered to match.

    Parameters
    ----------
    var
        The variable of a Dataset. Left out, it is the only wind speed or the only u/v pair.
    direction
        Degrees clockwise from north that the wind comes from: a name, a DataArray, or the names
        of the eastward and northward components. Left out, it is the one that goes with `var`.
    sectors
        How many. The first is centred on north, and each includes its anticlockwise border.
    calm
        A speed up to this needs no direction to count as observed. A higher one without a
        direction is a gap in every sector.

    Returns
    -------
    DataArray
        With `sector`, the centre of each in degrees. Lazy if the data is.

    Raises
    ------
    WindexError
        If there is no direction, or it does not match the speed.
    """
    centres = sector_centres(sectors)
    calm = number_between("calm", calm, 0, closed=True)
    speed, degrees = speed_and_direction(data, var, direction)
    if speed.ndim == 0:
        raise DataError("One value cannot be divided by sector. Give a series.")
    # Time, then sector: the order in which the reductions read a chunk without copying it.
    dated = [dim for dim in speed.dims if dates_along(speed, dim) is not None]
    speed = speed.transpose(*dated[:1], ...)
    values, angles = speed.data, degrees.transpose(*speed.dims).data
    lazy = isinstance(values, da.Array) or isinstance(angles, da.Array)
    spread = (_spread_lazily if lazy else _spread)(values, angles, centres.size, calm)
    about = {"long_name": "centre of the sector that the wind comes from", "units": "degree"}
    dims = (speed.dims[0], "sector", *speed.dims[1:])
    attrs = speed.attrs | {"sectors": centres.size}
    divided = xr.DataArray(spread, speed.coords, dims, speed.name, attrs)
    if "synthetic" in str(data.attrs.get("source", "")).lower():
        divided.attrs.setdefault("long_name", "synthetic wind speed")
    return divided.assign_coords(sector=("sector", centres, about))


def _spread(speed: np.ndarray, degrees: np.ndarray, count: int, calm: float) -> np.ndarray:
    numbers = sector_numbers(degrees, count)
    dtype = np.result_type(speed.dtype, np.float32)
    observed = np.isfinite(speed) & ((numbers != NO_SECTOR) | (speed <= calm))
    elsewhere = np.where(observed, dtype.type(0), dtype.type(np.nan))
    spread = np.repeat(elsewhere[:, None], count, axis=1)
    own = np.where(numbers != NO_SECTOR, speed, elsewhere)
    np.put_along_axis(spread, numbers[:, None], own[:, None], axis=1)
    return spread


def _spread_lazily(speed: Any, degrees: Any, count: int, calm: float) -> da.Array:
    """All sectors share a chunk, so that the source is read once and let go at once.

    Chunks are first cut along time, so that a divided one is not `count` times as large.
    """
    chunks = (speed if isinstance(speed, da.Array) else degrees).chunks
    dtype = np.result_type(speed.dtype, np.float32)
    step_bytes = count * dtype.itemsize * math.prod(max(along) for along in chunks[1:])
    longest = max(_CHUNK_BYTES // max(step_bytes, 1), math.ceil(max(chunks[0]) / count), 1)
    steps = tuple(
        min(longest, size - start) for size in chunks[0] for start in range(0, size, longest)
    )
    chunks = (steps or (0,), *chunks[1:])
    return da.map_blocks(
        _spread,
        da.asarray(speed).rechunk(chunks),
        da.asarray(degrees).rechunk(chunks),
        count,
        calm,
        new_axis=1,
        chunks=(chunks[0], (count,), *chunks[1:]),
        meta=np.empty((0,) * (len(chunks) + 1), dtype),
    )

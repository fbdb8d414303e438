"""A wind series with the direction that it comes from, and the sector of each direction."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.extremes.series import speed_of
from windex_xr.io.grids.meaning import choose_wind
from windex_xr.io.grids.values import direction_of
from windex_xr.options import whole_number
from windex_xr.positions import find_positions

Direction = Hashable | xr.DataArray | tuple[Hashable, Hashable] | None

NO_SECTOR = -1
# Beyond these lie codes such as -999, and 990 for a variable wind.
_LEAST_DEGREES, _MOST_DEGREES = -360, 720


def speed_and_direction(
    data: xr.Dataset | xr.DataArray, var: Hashable | None, direction: Direction
) -> tuple[xr.DataArray, xr.Variable]:
    """The speed, and on the same dimensions the degrees from north that it comes from."""
    speed = speed_of(data, var)
    if "sector" in speed.coords or "sector" in speed.dims:
        raise DataError("This series has a sector already. Use the undivided one, or rename it.")
    if not isinstance(direction, xr.DataArray):
        direction = _named_direction(data, var, direction)
    if direction.dtype.kind not in "fiu":
        raise DataError(f"The direction holds {direction.dtype} values. Give degrees from north.")
    try:
        xr.align(speed, direction, join="exact", copy=False)
        matches = set(direction.dims) <= set(speed.dims) and direction.ndim > 0
    except ValueError:
        matches = False
    if not matches:
        raise DataError(
            "The direction does not have the times and cells of the speed. Align it first, as "
            "with direction.reindex_like(speed)."
        )
    degrees = direction.variable.to_base_variable()
    if str(direction.attrs.get("units", "")).lower().startswith("rad"):
        degrees = degrees * (180 / np.pi)
    if str(direction.attrs.get("standard_name", "")).endswith("to_direction"):
        degrees = degrees.where((degrees >= _LEAST_DEGREES) & (degrees <= 360)) + 180
    return speed, degrees.set_dims(dict(speed.sizes))


def sector_centres(sectors: Any) -> np.ndarray:
    count = whole_number("sectors", sectors, 1, 72)
    return np.arange(count) * 360 / count


def sector_numbers(degrees: np.ndarray, count: int) -> np.ndarray:
    """Sector 0 is centred on north. A direction on a border goes to the clockwise side."""
    known = (degrees >= _LEAST_DEGREES) & (degrees <= _MOST_DEGREES)
    turned = np.where(known, degrees, 0).astype(np.float64) * count + 180
    numbers = np.floor(turned / 360).astype(np.int16) % count
    return np.where(known, numbers, NO_SECTOR).astype(np.int8)


def _named_direction(data: Any, var: Hashable | None, direction: Any) -> xr.DataArray:
    held = data if isinstance(data, xr.Dataset) else data.coords.to_dataset()
    if direction is None:
        names = _found_direction(data, var)
    else:
        names = tuple(direction) if isinstance(direction, tuple | list) else (direction,)
    if not 1 <= len(names) <= 2 or not all(isinstance(name, Hashable) for name in names):
        raise OptionError("direction= takes a name, a DataArray, or the names of u and v.")
    for name in names:
        if name not in held.variables:
            raise DataError(
                f"There is no variable {name!r}.{suggestion(name, held.variables)} "
                f"Give direction= one of {listing(held.data_vars)}, or a DataArray."
            )
    if len(names) == 1:
        return held[names[0]]
    if direction is None and _follows_grid(held[names[0]]):
        raise DataError(
            f"{listing(names)} may follow a grid that is turned from north. Read them with "
            f"open_wind() or, if they do point east and north, give direction={names!r}."
        )
    eastward, northward = (held[name] for name in names)
    degrees = xr.apply_ufunc(
        direction_of,
        eastward.variable,
        northward.variable,
        kwargs={"turn": None},
        dask="parallelized",
        output_dtypes=[np.result_type(eastward.dtype, northward.dtype, np.float32)],
        keep_attrs=False,
    )
    return xr.DataArray(degrees, eastward.coords)


def _found_direction(data: Any, var: Hashable | None) -> tuple[Any, ...]:
    names: tuple[Any, ...] = ()
    if isinstance(data, xr.Dataset):
        attrs = {str(name): variable.attrs for name, variable in data.data_vars.items()}
        names = choose_wind(attrs, list(attrs), var, "this Dataset").direction
        names = names or ("wind_from_direction",) * ("wind_from_direction" in data.variables)
    if not names:
        raise DataError(
            "No direction is known to belong to this wind. Give direction= the name of a variable "
            "in degrees, a DataArray, or the names of the components as ('u', 'v')."
        )
    return names


def _follows_grid(eastward: xr.DataArray) -> bool:
    standard_name = eastward.attrs.get("standard_name")
    if standard_name == "eastward_wind":
        return False
    positions = find_positions(eastward)
    return (
        standard_name in ("x_wind", "grid_eastward_wind")
        or "rlat" in eastward.dims
        or (positions is not None and positions[0].ndim > 1)
    )

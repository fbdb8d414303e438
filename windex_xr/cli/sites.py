"""Whether data lies at stations or on a grid, and what its places are called."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cli.wording import printable
from windex_xr.plot.field import located
from windex_xr.positions import find_positions


def at_stations(cells: xr.DataArray) -> bool:
    """True for stations or a lone series; `cells` has no time dimension."""
    if "station" in cells.dims or cells.ndim == 0:
        return True
    positions = find_positions(cells)
    return positions is not None and len({*positions[0].dims, *positions[1].dims}) <= 1


def mappable(atlas: xr.Dataset) -> xr.Dataset:
    """An atlas's levels with their own status, and positions if a grid mapping gives them."""
    names = [name for name in ("return_level", "lower", "upper", "level_status") if name in atlas]
    mappings = [name for name in atlas if "grid_mapping_name" in atlas[name].attrs]
    levels = atlas[names].rename(level_status="status")
    return located(levels.assign_coords(atlas[mappings].data_vars))


def layers_of(levels: xr.Dataset) -> xr.DataArray | None:
    """An array along the dimensions that one map cannot show; None without positions."""
    positions = find_positions(levels)
    if positions is None or not (positions[0].notnull() & positions[1].notnull()).any():
        return None
    fixed = dict.fromkeys([*positions[0].dims, *positions[1].dims, "return_period"], 0)
    return levels["return_level"].isel(fixed, drop=True)


def place(cells: xr.DataArray, flat_index: Any) -> str:
    """One cell in words: a station's name, or the labels of a grid cell."""
    indices = dict(zip(cells.dims, np.unravel_index(flat_index, cells.shape), strict=True))
    return printable(", ".join(_label(cells, dim, indices) for dim in indices) or "the series")


def _label(cells: xr.DataArray, dim: Hashable, indices: Mapping[Hashable, Any]) -> str:
    value = cells[dim].values[indices[dim]]
    text = f"{value:g}" if isinstance(value, np.floating) else str(value)
    if dim != "station":
        return text if isinstance(value, str) else f"{dim} {text}"
    name = cells.coords.get("station_name")
    if name is None or name.dims != (dim,) or str(name.values[indices[dim]]) in (text, ""):
        return text
    return f"{name.values[indices[dim]]} ({text})"

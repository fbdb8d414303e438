"""Describe a dataset's coordinates and grid mapping as CF asks, and put its axes in order."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from windex_xr.positions import find_positions

LATITUDE_ATTRS = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
LONGITUDE_ATTRS = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
WGS84_ATTRS = {
    "grid_mapping_name": "latitude_longitude",
    "long_name": "coordinate reference system",
    "comment": "WGS 84 is assumed: the input named no reference system",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
    ),
}
_ROTATED = {"rlat": "grid_latitude", "rlon": "grid_longitude"}
_AXES = {
    "time": "T",
    **dict.fromkeys(["height", "altitude", "air_pressure"], "Z"),
    **dict.fromkeys(["latitude", "grid_latitude", "projection_y_coordinate"], "Y"),
    **dict.fromkeys(["longitude", "grid_longitude", "projection_x_coordinate"], "X"),
}


def describe_coordinates(dataset: xr.Dataset) -> None:
    """Fill in, in place, what the names and units of the coordinates imply."""
    positions = find_positions(dataset) or ()
    for position, usual in zip(positions, (LATITUDE_ATTRS, LONGITUDE_ATTRS), strict=False):
        attrs = dataset.variables[position.name].attrs
        if str(attrs.get("units", "degrees")).lower().startswith("deg"):
            attrs.update(standard_name=usual["standard_name"], units=usual["units"])
    for name in dataset.coords:
        variable = dataset.variables[name]
        attrs = variable.attrs
        if variable.dtype.kind not in "fiu":
            continue
        if name in _ROTATED:
            attrs.setdefault("standard_name", _ROTATED[str(name)])
            attrs.setdefault("units", "degrees")
        if name == "height" and "units" in attrs:
            attrs.setdefault("standard_name", "height")
        if attrs.get("standard_name") in ("height", "altitude"):
            attrs.setdefault("positive", "up")
        if variable.dims == (name,):
            if " since " in str(attrs.get("units")):
                attrs.setdefault("standard_name", "time")
            if attrs.get("standard_name") in _AXES:
                attrs.setdefault("axis", _AXES[attrs["standard_name"]])


def with_grid_mapping(dataset: xr.Dataset) -> xr.Dataset:
    """Point every variable on the grid at its mapping; WGS 84 for a bare lat/lon grid.

    The mapping stays a coordinate, so that results made from the opened file keep it.
    """
    mappings = [name for name, v in dataset.variables.items() if "grid_mapping_name" in v.attrs]
    axes = {dataset[dim].attrs.get("standard_name") for dim in dataset.dims}
    if not mappings and {"latitude", "longitude"} <= axes:
        mappings = ["crs" if "crs" not in {*dataset.variables, *dataset.dims} else "crs_wgs84"]
        dataset = dataset.assign({mappings[0]: ((), np.int32(0), WGS84_ATTRS)})
    dataset = dataset.set_coords(mappings)
    for name in mappings:
        if dataset[name].ndim == 0:
            # Only its attributes matter. Its value is often an empty character or a fill value.
            dataset.coords[name] = xr.Variable((), np.int32(0), dataset[name].attrs)
    grid = set(horizontal_dims(dataset))
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        named = variable.attrs.pop("grid_mapping", None)
        if mappings and grid <= set(variable.dims) and not is_bounds(dataset, name):
            variable.attrs["grid_mapping"] = str(named if named in mappings else mappings[0])
    return dataset


def horizontal_dims(dataset: xr.Dataset) -> list[Hashable]:
    """The dimensions of the grid, y before x, or that of the stations."""
    dims = _dims_along(dataset, "YX")
    for coord in dataset.coords.values():
        if coord.attrs.get("standard_name") in ("latitude", "longitude"):
            dims += [dim for dim in coord.dims if dim not in dims]
    return dims


def in_axis_order(dataset: xr.Dataset) -> xr.Dataset:
    """Other dimensions, then stations, time, height, y and x: what CF recommends and GDAL needs."""
    axes = _dims_along(dataset, "TZYX")
    sites = [dim for dim in horizontal_dims(dataset) if dim not in axes]
    ordered = dataset.transpose(..., *sites, *axes)
    # The corners of a cell stay the last dimension of its bounds.
    bounds = {}
    for parent in ordered.variables.values():
        if (name := parent.attrs.get("bounds")) in ordered.variables:
            bounds[name] = ordered.variables[name].transpose(*parent.dims, ...)
    return ordered.assign(bounds).reset_coords([name for name in bounds if name in ordered.coords])


def is_bounds(dataset: xr.Dataset, name: Hashable) -> bool:
    return any(variable.attrs.get("bounds") == name for variable in dataset.variables.values())


def _dims_along(dataset: xr.Dataset, axes: str) -> list[Hashable]:
    return [dim for axis in axes for dim in dataset.dims if dataset[dim].attrs.get("axis") == axis]

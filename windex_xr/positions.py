"""Where on the globe the cells or stations are."""

import xarray as xr

from windex_xr.errors import DataError, listing

_UNITS = {
    "latitude": {"degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn", "degreen"},
    "longitude": {"degrees_east", "degree_east", "degrees_e", "degree_e", "degreese", "degreee"},
}
_NAMES = {
    "latitude": {"lat", "lats", "latitude", "xlat", "xlat_m", "nav_lat", "station_lat"},
    "longitude": {
        *("lon", "lons", "long", "lng", "longitude"),
        *("xlong", "xlong_m", "nav_lon", "station_lon"),
    },
}


def find_positions(data: xr.Dataset | xr.DataArray) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Latitude and longitude in degrees, found by CF attributes or by their usual names.

    They come as stored: not broadcast against each other, and lazy if they were. The axes of a
    rotated grid are not positions.
    """
    latitude, longitude = _find(data, "latitude"), _find(data, "longitude")
    return None if latitude is None or longitude is None else (latitude, longitude)


def require_positions(
    data: xr.Dataset | xr.DataArray, purpose: str
) -> tuple[xr.DataArray, xr.DataArray]:
    """`find_positions`, or an error that starts with `purpose`, such as "A map"."""
    positions = find_positions(data)
    if positions is None:
        raise DataError(
            f"{purpose} needs latitude and longitude, and the coordinates here are "
            f"{listing(data.coords)}. Add them, as in "
            "assign_coords(lat=('station', [...]), lon=('station', [...]))."
        )
    return positions


def _find(data: xr.Dataset | xr.DataArray, quantity: str) -> xr.DataArray | None:
    names = [*data.coords, *(data.data_vars if isinstance(data, xr.Dataset) else ())]
    evidence = {name: _evidence(data[name], quantity) for name in names}
    best = max(names, key=evidence.__getitem__, default=None)
    return data[best] if best is not None and any(evidence[best]) else None


def _evidence(variable: xr.DataArray, quantity: str) -> tuple[bool, ...]:
    name = str(variable.name).lower()
    standard_name = str(variable.attrs.get("standard_name", ""))
    rotated = name in ("rlat", "rlon") or standard_name.startswith(("grid_", "projection_"))
    if rotated or variable.dtype.kind not in "fiu" or name.endswith(("bnds", "bounds", "vertices")):
        return (False,)
    # The name comes first: staggered grids have several latitudes with the same attributes.
    return (
        name in _NAMES[quantity],
        standard_name == quantity,
        str(variable.attrs.get("units", "")).lower() in _UNITS[quantity],
    )

"""The coordinates of a variable that do not run along time: its grid or its stations."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.io.grids.stores import Store, Stored
from windex_xr.io.grids.times import Times
from windex_xr.io.grids.values import read_decoded

_POSITIONS = {"lat", "lon", "latitude", "longitude", "xlat", "xlong", "nav_lat", "nav_lon"}
_STATION_DIMS = re.compile(r"^n?_?(station|location|site|stn|stid|timeseries)s?(_?id)?$", re.I)
_STATION_LABELS = ("station_name", "station", "name", "station_id", "site", "platform")
_HEIGHTS = ("height", "heightaboveground", "height_above_ground")
_GROUND_LEVEL = (
    r"altitude|elevation|sea.level|terrain|ograph|(station|surface) height|\b(m?asl|msl)\b"
)
# Scalars that say nothing of where the wind is.
_NOISE = ("expver", "step", "surface", "time", "valid_time", "xtime", "forecast_period")
_STORAGE_ATTRS = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
_STORAGE_ATTRS |= {"bounds", "coordinates", "_Encoding", "valid_range", "valid_min", "valid_max"}


@dataclass(frozen=True, eq=False)
class Cells:
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    is_stations: bool
    name: str | None  # of a lone station, from the global attributes

    def difference(self, other: "Cells") -> str | None:
        """What shows that `other` is another place, or None. Precision may differ."""
        if self.sizes != other.sizes:
            return f"sizes {self.sizes} and {other.sizes}"
        if self.name != other.name:
            return "station names"
        for name in self.coords.keys() & other.coords.keys():
            own, theirs = self.coords[name], other.coords[name]
            if "grid_mapping_name" in own.attrs or set(own.dims) != set(theirs.dims):
                continue
            values = (
                theirs.values if own.dims == theirs.dims else theirs.transpose(*own.dims).values
            )
            if not _same(own.values, values):
                return repr(name)
        return None


def cells_of(
    store: Store,
    name: str,
    times: Times,
    skipped: tuple[str, ...],
    added: dict[str, int] | None = None,
) -> Cells:
    """Along the variable's dimensions, less those `skipped` and with those `added`."""
    wind = store.variables[name]
    sizes = {dim: n for dim, n in zip(wind.dims, wind.shape, strict=True) if dim not in skipped}
    sizes |= added or {}
    listed = {*wind.text("coordinates").split(), *sizes, *wind.text("grid_mapping").split(":")[:1]}
    coords = {}
    for other, stored in store.variables.items():
        lower = other.lower()
        is_position = lower in _POSITIONS or stored.text("standard_name") in _POSITIONS
        wanted = is_position or other in listed or "cf_role" in stored.attrs
        if other in (name, times.name) or lower in _NOISE or " since " in stored.text("units"):
            continue
        if "grid_mapping_name" in stored.attrs:
            if wanted or not wind.text("grid_mapping"):
                coords[other] = xr.Variable((), np.int32(0), _plain_attrs(stored))
            continue
        if not (wanted or lower in (*_STATION_LABELS, "height")):
            continue
        dims = stored.dims[:-1] if stored.dtype == "S1" else stored.dims
        own = tuple(dim for dim in dims if dim in sizes)
        if own == dims:
            coords[other] = xr.Variable(own, read_decoded(stored), _plain_attrs(stored))
        elif lower in ("xlat", "xlong") and dims[0] in times.dims and dims[1:] == own:
            values = read_decoded(stored, 0)
            if not _same(values, read_decoded(stored, -1)):
                raise DataError(
                    f"The grid of {store.path} moves with time, so a cell has no record. "
                    "Use a fixed domain."
                )
            coords[other] = xr.Variable(own, values, _plain_attrs(stored))
    is_stations = station_dim(sizes, coords) is not None or not sizes
    labels = [store.attrs[key] for key in _STATION_LABELS if key in store.attrs and not sizes]
    return Cells(sizes, coords, is_stations, str(labels[0]) if labels else None)


def station_dim(sizes: dict[str, int], coords: dict[str, xr.Variable]) -> str | None:
    for coord in coords.values():
        if coord.attrs.get("cf_role") == "timeseries_id" and coord.ndim == 1:
            return str(coord.dims[0])
    return next((dim for dim in sizes if _STATION_DIMS.match(dim)), None)


def as_stations(data: xr.Dataset, cells: Cells, fallback: str) -> xr.Dataset:
    """With a `station` dimension that the file's own names label, and `lat` and `lon`."""
    dim = station_dim(cells.sizes, cells.coords)
    along = (dim,) if dim else ()
    options = [name for name, coord in cells.coords.items() if coord.dims == along]
    ranked = [name for name in options if cells.coords[name].attrs.get("cf_role")]
    ranked += [name for name in (dim, *_STATION_LABELS) if name in options]
    # A name says more than a running number.
    ranked.sort(key=lambda name: cells.coords[name].dtype.kind != "U")
    labels = np.atleast_1d(cells.coords[ranked[0]].values) if ranked else None
    data = data.drop_vars({*ranked[:1], dim, "station"}, errors="ignore")
    if dim is None:
        scalars = [name for name in options if name in data.coords and _of_station(data[name])]
        data = data.expand_dims("station", axis=1)
        data = data.assign_coords({n: data[n].variable.set_dims("station") for n in scalars})
        labels = np.array([cells.name or fallback]) if labels is None else labels
    elif dim != "station":
        data = data.rename_dims({dim: "station"})
    for short, standard_name in (("lat", "latitude"), ("lon", "longitude")):
        for name, coord in data.coords.items():
            names = (str(name).lower(), coord.attrs.get("standard_name"))
            if short not in data.coords and {standard_name, short} & {*names}:
                data = data.rename_vars({name: short})
    return data if labels is None else data.assign_coords(station=labels.astype(str))


def with_height(data: xr.Dataset, known: float | None) -> xr.Dataset:
    """`height` is metres above the surface, and nothing else has that name."""
    if "height" in data.coords and "height" not in data.dims:
        text = " ".join(map(str, data["height"].attrs.values())).lower()
        if re.search(_GROUND_LEVEL, text):
            data = data.drop_vars("elevation", errors="ignore").rename_vars(height="elevation")
    for name, coord in data.coords.items():
        is_height = str(name).lower() in _HEIGHTS or coord.attrs.get("standard_name") == "height"
        if is_height and "height" not in data.coords and coord.attrs.get("units", "m") == "m":
            data = data.rename({name: "height"})
    if known is None or ("height" in data.coords and data["height"].size > 1):
        return data
    # One scalar height often serves a whole file: 2 m, from the temperature beside the wind.
    dims = data["height"].dims if "height" in data.coords else ()
    attrs = {"standard_name": "height", "long_name": "height above the surface", "units": "m"}
    return data.assign_coords(height=(dims, np.full((1,) * len(dims), known), attrs))


def _of_station(coord: xr.DataArray) -> bool:
    return "grid_mapping_name" not in coord.attrs


def _plain_attrs(stored: Stored) -> dict[str, object]:
    return {key: value for key, value in stored.attrs.items() if key not in _STORAGE_ATTRS}


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    if np.array_equal(first, second):
        return True
    if (
        "f" not in (first.dtype.kind, second.dtype.kind)
        or "U" in first.dtype.kind + second.dtype.kind
    ):
        return False
    return bool(np.allclose(first, second, rtol=3e-7, atol=1e-5, equal_nan=True))

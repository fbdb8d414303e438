"""Values with their places on the globe, as plain arrays."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.positions import find_positions


@dataclass(frozen=True)
class Field:
    """Arrays of one shape: 2-D with `corners` (longitudes, latitudes) for a grid, else 1-D.

    With `categories`, each value is a position in that list.
    """

    values: np.ndarray
    status: np.ndarray | None
    longitude: np.ndarray
    latitude: np.ndarray
    corners: tuple[np.ndarray, np.ndarray] | None = None
    names: list[str] | None = None
    categories: list[str] | None = None
    unplaced: int = 0

    @property
    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes that the map has to take in."""
        return self.corners or (self.longitude, self.latitude)

    @property
    def flagged(self) -> np.ndarray:
        """Where there is a number, but a doubtful one."""
        return np.isfinite(self.values) & (False if self.status is None else self.status != 0)


def located(data: Any) -> Any:
    """`data`, with latitude and longitude worked out from its grid mapping if it has none."""
    if find_positions(data) is not None:
        return data
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords
    mappings = [item.attrs for item in variables.values() if "grid_mapping_name" in item.attrs]
    axes = {axis.attrs.get("standard_name", name): axis for name, axis in data.coords.items()}
    pairs = [
        ("grid_longitude", "grid_latitude"),
        ("rlon", "rlat"),
        ("projection_x_coordinate", "projection_y_coordinate"),
    ]
    found = [(axes[x], axes[y]) for x, y in pairs if x in axes and y in axes]
    if not mappings or not found:
        return data

    import pyproj

    try:
        crs = pyproj.CRS.from_cf(mappings[0])
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise DataError(
            f"The grid mapping cannot be read ({error}). Add latitude and longitude coordinates."
        ) from None
    x, y = xr.broadcast(*found[0])
    metres = 1000 if x.attrs.get("units") == "km" else 1
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(x.values * metres, y.values * metres)
    return data.assign_coords(lat=(x.dims, latitude), lon=(x.dims, longitude))


def field_of(
    variable: xr.DataArray,
    status: xr.DataArray | None,
    latitude: xr.DataArray,
    longitude: xr.DataArray,
    space: list[Hashable],
) -> Field:
    """Compute `variable`, which lies along `space` only, and its status in one pass."""
    parts = {"values": variable, "latitude": latitude, "longitude": longitude, "status": status}
    loaded = xr.Dataset({name: part.variable for name, part in parts.items() if part is not None}
                        ).compute()  # fmt: skip
    sizes = {dim: loaded.sizes[dim] for dim in space}
    shape = tuple(sizes.values())

    def layers(name: str) -> np.ndarray:
        part = loaded.variables[name]
        others = {dim: size for dim, size in part.sizes.items() if dim not in sizes}
        return part.set_dims(others | sizes).values.reshape(-1, *shape)

    values, categories = _numbers(layers("values")[0], variable)
    north, east = layers("latitude")[0].astype(float), layers("longitude")[0].astype(float)
    bits = np.zeros(shape, np.int64)
    if status is not None:
        bits = np.bitwise_or.reduce(np.nan_to_num(layers("status")).astype(np.int64))
    placed = (np.abs(north) <= 90.001) & (np.abs(east) <= 720)
    if not placed.any():
        raise DataError(
            f"{latitude.name} and {longitude.name} hold no position on the globe. "
            "Give them in degrees, with latitudes from -90 to 90."
        )
    arrays, corners, names = [values, bits, east, north.clip(-90, 90)], None, None
    crossed = latitude.ndim <= 1 and longitude.ndim <= 1 and latitude.dims != longitude.dims
    whole = placed.all() and not (crossed and (_has_gap(north) or _has_gap(eastward(east))))
    if crossed and whole and values.size > 1:
        arrays, corners = _regular([a.reshape(latitude.size, longitude.size) for a in arrays])
    elif len(shape) == 2 and min(shape) > 1 and whole:
        corners = _curvilinear_corners(east, north)
    else:
        arrays = [np.asarray(array)[placed] for array in arrays]
        labels = _station_names(variable, space)
        names = None if labels is None else [str(name) for name in labels[placed]]
    values, bits, east, north = arrays
    known = None if status is None else bits
    return Field(values, known, east, north, corners, names, categories, int((~placed).sum()))


def eastward(longitudes: np.ndarray) -> np.ndarray:
    """The same meridians as one run that leaves out their widest gap."""
    turned = longitudes % 360
    distinct = np.unique(turned)
    gaps = np.diff(distinct, prepend=distinct[-1] - 360)
    west = distinct[gaps.argmax()]
    return np.where(turned < west, turned + 360, turned) - (360 if west >= 180 else 0)


def _numbers(values: np.ndarray, variable: xr.DataArray) -> tuple[np.ndarray, list[str] | None]:
    values = np.asarray(values)
    if values.dtype.kind in "mMc":
        raise DataError(
            f"{variable.name} holds {values.dtype} values, which have no colour scale. "
            "Map a number made from them, such as .dt.year of dates."
        )
    if values.dtype.kind in "fiu" and variable.name not in ("region_id", "status"):
        meanings = str(variable.attrs.get("flag_meanings", "")).split()
        if meanings and np.size(variable.attrs.get("flag_values", ())) == len(meanings):
            matches = values[..., None] == variable.attrs["flag_values"]
            # A mean of classes keeps their attributes, but is a plain number.
            if (matches.any(-1) | np.isnan(values)).all():
                return np.where(matches.any(-1), matches.argmax(-1), np.nan), meanings
        return np.where(np.isfinite(values), values, np.nan).astype(float), None

    import pandas as pd

    codes, labels = pd.factorize(values.ravel(), sort=True)
    words = [f"{label:.10g}" if isinstance(label, float) else str(label) for label in labels]
    return np.where(codes < 0, np.nan, codes).reshape(values.shape), words


def _station_names(variable: xr.DataArray, space: list[Hashable]) -> np.ndarray | None:
    along = [label for label in variable.coords.values() if list(label.dims) == space]
    texts = [label for label in along if label.dtype.kind in "OSUT"]
    texts.sort(key=lambda label: ("name" not in str(label.name).lower(), label.name not in space))
    numbered = [label for label in along if label.name in space and label.dtype.kind in "iu"]
    for label in texts + numbered:
        values = label.values
        if values.dtype.kind == "S":
            return np.char.decode(values, errors="replace")
        return values
    return None


def _has_gap(centres: np.ndarray) -> bool:
    """Whether a step dwarfs the next, so that cells would be painted where there is no data."""
    steps = np.diff(np.unique(centres))
    steps = steps[steps > 1e-9]
    return bool((steps[1:] > 3 * steps[:-1]).any() or (steps[:-1] > 3 * steps[1:]).any())


def _regular(arrays: list[np.ndarray]) -> tuple[list[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Sort a latitude-longitude grid south to north and west to east, and find its corners."""
    east, columns = np.unique(eastward(arrays[2][0]), return_index=True)
    north, rows = np.unique(arrays[3][:, 0], return_index=True)
    steps = np.concatenate([np.diff(east), np.diff(north)])
    # A single row or column has no width of its own and borrows the other axis's.
    step = float(np.median(steps)) if steps.size else 1.0
    east_corners, north_corners = np.meshgrid(_edges(east, step), _edges(north, step).clip(-90, 90))
    return [array[np.ix_(rows, columns)] for array in arrays], (east_corners, north_corners)


def _edges(centres: np.ndarray, step: float) -> np.ndarray:
    if centres.size == 1:
        return centres + np.array([-step, step]) / 2
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _curvilinear_corners(east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average neighbours as vectors, which know no antimeridian and no pole."""
    east, north = np.radians(east), np.radians(north)
    vectors = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    padded = np.pad(vectors, ((0, 0), (1, 1), (1, 1)), mode="reflect", reflect_type="odd")
    x, y, z = padded[:, :-1, :-1] + padded[:, 1:, :-1] + padded[:, :-1, 1:] + padded[:, 1:, 1:]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

"""Lay records out along time and station."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, FileError, WindexWarning
from windex_xr.io.coordinates import LATITUDE_ATTRS, LONGITUDE_ATTRS
from windex_xr.io.missing import mask_codes
from windex_xr.io.units import Unit

MAX_CELLS = 10**8
_COUNTS = ("n_missing_codes", "n_negative", "n_censored", "n_repeated", "n_unreadable")
_PLACE_ATTRS = {
    "lat": LATITUDE_ATTRS,
    "lon": LONGITUDE_ATTRS,
    "elevation": {"long_name": "elevation of the station above sea level", "units": "m"},
    "height": {"standard_name": "height", "long_name": "measuring height", "units": "m"},
}
_DIRECTION_ATTRS = {
    "standard_name": "wind_from_direction",
    "long_name": "direction from which the wind blows",
    "units": "degree",
}


@dataclass
class Records:
    times: np.ndarray  # Or whole years.
    site: np.ndarray  # A row of `place`.
    speeds: np.ndarray
    directions: np.ndarray | None
    place: pd.DataFrame
    unit: Unit | None
    attrs: dict[str, object]
    counts: dict[str, int]
    ranked: bool  # The years are only a numbering.


def as_dataset(parts: list[Records], label: str) -> xr.Dataset:
    """Records of one unit. Of repeated rows that disagree, the largest speed is kept."""
    first = parts[0]
    starts = np.cumsum([0, *(len(part.place) for part in parts)])
    site = np.concatenate([part.site + start for part, start in zip(parts, starts, strict=False)])
    place = pd.concat([part.place for part in parts])
    present = (np.bincount(site, minlength=len(place)) > 0) & (place.index != "")
    if all(part.times.base is first.times.base is not None for part in parts):
        axis, step = _steps(first.times)  # Columns of one table.
        step = np.tile(step, len(parts))
    else:
        axis, step = _steps(np.concatenate([part.times for part in parts]))
    if len(axis) * len(place) > max(MAX_CELLS, 4 * len(site)):
        raise FileError(
            f"The {len(place)} stations of {label} share so few of their {len(axis)} times that "
            f"they pass the limit of {MAX_CELLS:,} values. Round the times, or split the table."
        )
    counts = Counter(dict.fromkeys(_COUNTS, 0))
    for part in parts:
        counts.update(part.counts)
    speeds = _masked(np.concatenate([part.speeds for part in parts]), site, first.unit, counts)

    shape, cell = (len(axis), len(place)), step * len(place) + site
    grid = np.full(shape[0] * shape[1], np.nan)
    filled = np.zeros(grid.size, bool)
    filled[cell] = True
    counts["n_repeated"] = len(cell) - int(filled.sum())
    grid[cell] = speeds
    kept: np.ndarray | slice = slice(None)
    if counts["n_repeated"]:
        np.fmax.at(grid, cell, speeds)
        kept = ~(speeds < grid[cell]) & (~np.isnan(speeds) | np.isnan(grid[cell]))
        _report_disagreement(speeds < grid[cell], axis[step], label, "agency" in first.attrs)

    dims = ("time" if axis.dtype.kind == "M" else "year", "station")
    attrs = {**first.attrs, **counts} | ({"original_units": first.unit.name} if first.unit else {})
    variables = {"wind_speed": (dims, grid.reshape(shape), attrs)}
    if first.directions is not None:
        directions = np.full(grid.size, np.nan)
        directions[cell[kept]] = np.where(speeds == 0, np.nan, first.directions)[kept]
        variables["wind_from_direction"] = (dims, directions.reshape(shape), {**_DIRECTION_ATTRS})
    dataset = xr.Dataset(variables, {dims[0]: axis, "station": place.index.to_numpy(str)})
    if first.ranked:
        dataset["year"].attrs["long_name"] = "number in the record: the table gives no years"
    for name in place:
        values = place[name].to_numpy(np.float64)
        dataset.coords[name] = ("station", values, {**_PLACE_ATTRS[str(name)]})
    return dataset if present.all() else dataset.isel(station=present)


def _steps(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted, distinct times, and where each row is among them."""
    if (times[1:] > times[:-1]).all():
        axis, step = times, np.arange(len(times))
    else:
        step, numbers = pd.factorize(times.view(np.int64), sort=True)
        axis = numbers.view(times.dtype)
    if axis.dtype.kind == "M" and np.datetime64("1678") < axis[0] <= axis[-1] < np.datetime64(
        "2262"
    ):
        axis = axis.astype("M8[ns]")
    return axis, step


def _masked(
    speeds: np.ndarray, site: np.ndarray, unit: Unit | None, counts: Counter[str]
) -> np.ndarray:
    """Station by station, since 99 may be a code at one and a storm at another."""
    ends = np.cumsum(np.bincount(site))
    groups: Iterable[slice | np.ndarray] = map(slice, [0, *ends], ends)
    if (site[1:] < site[:-1]).any():
        groups = np.split(
            np.argsort(site.astype(np.min_scalar_type(len(ends))), kind="stable"), ends
        )
    for rows in groups:
        speeds[rows], n_codes, n_negative = mask_codes(speeds[rows], unit)
        counts.update(n_missing_codes=n_codes, n_negative=n_negative)
    return speeds


def _report_disagreement(lower: np.ndarray, times: np.ndarray, label: str, known: bool) -> None:
    count = int(lower.sum())
    if not count:
        return
    first = str(times[lower][0])[:16].removesuffix("T00:00")
    if count >= 5 and count > 0.3 * len(lower) and not known:
        raise DataError(
            f"{label} has several different speeds for one station and time, as at {first}, in "
            f"{count} of {len(lower)} rows. If a column tells stations apart, name it with "
            "station_column=; if one gives the date or hour, call it 'date' or 'hour'."
        )
    if not known:
        warnings.warn(
            f"{count} repeated rows of {label} disagree with another, first at {first}. "
            "The largest speed of each time was kept.",
            WindexWarning,
            stacklevel=2,
        )

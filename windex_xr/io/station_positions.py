"""Positions from a table of the user's, joined to the stations by name or number."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing

_ATTRS = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "height": {"standard_name": "height", "units": "m"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}


def with_positions(data: xr.Dataset, table: pd.DataFrame, notes: list[str]) -> xr.Dataset:
    """The table's values replace the files' own, where it has them."""
    if "station" not in data.dims:
        raise OptionError(
            "stations= gives positions to stations, and this is a grid. Leave it out."
        )
    table = table.reset_index() if "station" not in table.columns else table
    keys = [name for name in ("station", "station_id", "name", "index") if name in table.columns]
    rows: dict[str, set[int]] = {}
    for name in keys[: -1 if keys[-1] == "index" and len(keys) > 1 else None]:
        for row, label in enumerate(table[name]):
            rows.setdefault(_key(label), set()).add(row)
    columns = [name for name in _ATTRS if name in table.columns]
    numbers = table[columns].to_numpy(dtype=float)
    found = np.full((data.sizes["station"], len(columns)), np.nan)
    labels = [data[name].values for name in ("station_id", "station") if name in data.coords]
    names = labels[-1] if labels else np.arange(len(found))
    absent = []
    for at, station in enumerate(names):
        own = [rows[_key(label[at])] for label in labels or [names] if _key(label[at]) in rows]
        if not own:
            absent.append(station)
            continue
        matches = pd.DataFrame(numbers[sorted(own[0])]).drop_duplicates()
        if len(matches) > 1:
            raise DataError(f"stations= has several positions for {str(station)!r}. Keep one.")
        found[at] = matches.to_numpy()[0]
    if len(absent) == len(found):
        raise DataError(
            f"stations= has none of the stations. It names {listing(table[keys[0]], 6)}, and the "
            f"data has {listing(names, 6)}."
        )
    for name, values in zip(columns, found.T, strict=True):
        if name in data.coords:
            values = np.where(np.isnan(values), data[name].values, values)
        data = data.assign_coords({name: ("station", values, _ATTRS[name])})
    if "lat" in data.coords and (unplaced := names[np.isnan(data["lat"].values)]).size:
        notes.append(f"stations= has no position for {listing(unplaced)}.")
    return data


def _key(label: Any) -> str:
    """Case, spacing and leading zeros do not tell stations apart."""
    text = " ".join(str(label).split()).casefold().removesuffix(".0")
    return text.lstrip("0") or "0" if text.isdigit() else text

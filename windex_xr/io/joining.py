"""Several Datasets in m/s as one: stations side by side and end to end, or tiles of a grid."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, listing
from windex_xr.io.record import unit_record
from windex_xr.io.station_identity import Column, group_columns
from windex_xr.io.units import parse_unit

COUNTS = ("n_missing_codes", "n_negative", "n_censored", "n_repeated", "n_unreadable")
# In m/s: the same reading, rounded in two units, differs by less.
_ROUNDING = 0.31


def join(datasets: list[xr.Dataset], notes: list[str]) -> xr.Dataset:
    """Warnings are added to `notes`."""
    first = datasets[0]
    if len(datasets) == 1 and not _repeats_a_name(first):
        if "station" in first.dims and first.sizes["station"] > 1 and not first.chunks:
            axis = first[first["wind_speed"].dims[0]].values
            return first.assign_coords(_own_steps(group_columns(datasets, []), axis, notes))
        return first
    attrs = _joint_attrs(datasets, notes)
    grids = [data for data in datasets if "station" not in data.dims]
    if grids and len(grids) < len(datasets):
        raise DataError(f"{_name(grids[0])} is a grid and others are stations. Open them apart.")
    joined = _join_tiles(datasets) if grids else _join_stations(datasets, attrs, notes)
    joined["wind_speed"].attrs = attrs
    joined.attrs = _agreed([data.attrs for data in datasets])
    if sources := dict.fromkeys(
        data.attrs["source"] for data in datasets if "source" in data.attrs
    ):
        joined.attrs["source"] = ", ".join(sources)
    if skipped := [data.attrs["passed_over"] for data in datasets if "passed_over" in data.attrs]:
        joined.attrs["passed_over"] = "; ".join(skipped)
    return joined


def _repeats_a_name(data: xr.Dataset) -> bool:
    return "station" in data.indexes and not data.indexes["station"].is_unique


def _name(data: xr.Dataset) -> str:
    return str(data.encoding.get("source", "a file"))


def _agreed(attrs: list[dict[Any, Any]]) -> dict[Any, Any]:
    return {
        key: value
        for key, value in attrs[0].items()
        if all(key in other and np.array_equal(other[key], value) for other in attrs)
    }


def _joint_attrs(datasets: list[xr.Dataset], notes: list[str]) -> dict[Any, Any]:
    each = [data["wind_speed"].attrs for data in datasets]
    attrs = {"standard_name": "wind_speed", "long_name": "wind speed"} | _agreed(each)
    attrs |= unit_record(
        [
            (_name(data), parse_unit(text))
            for data, own in zip(datasets, each, strict=True)
            for text in own.get("original_units", "").split(", ")
        ]
    )
    names = dict.fromkeys(own["original_variable"] for own in each if "original_variable" in own)
    attrs["original_variable"] = ", ".join(names)
    for key, what in (("standard_name", "gusts and mean winds"), ("averaging_period", "averages")):
        if len(found := {str(own[key]) for own in each if key in own}) > 1:
            notes.append(
                f"The files may mix different {what}, whose extremes cannot be compared: "
                f"{key} is {listing(sorted(found))} for {listing(names)}."
            )
    for count in COUNTS:
        if numbers := [int(own[count]) for own in each if count in own]:
            attrs[count] = sum(numbers)
    return attrs


def _join_tiles(datasets: list[xr.Dataset]) -> xr.Dataset:
    try:
        joined = xr.combine_by_coords(
            datasets,
            compat="equals",
            data_vars="all",
            coords="minimal",
            join="exact",
            combine_attrs="drop_conflicts",
        )
    except (ValueError, KeyError):
        joined = None
    size = sum(data["wind_speed"].size for data in datasets)
    # Tiles cover one period. Grids that differ from one period to the next are no tiles.
    if (
        isinstance(joined, xr.Dataset)
        and joined["wind_speed"].size == size
        and joined["wind_speed"].shape[0] == datasets[0]["wind_speed"].shape[0]
        and all(index.is_unique for index in joined.indexes.values())
    ):
        return joined
    shapes = " and ".join(f"{_name(data)} {dict(data.sizes)}" for data in datasets[:2])
    raise DataError(
        f"The files are on different grids, levels or members, and are not tiles of one grid: "
        f"{shapes}. Open them separately, or bring them to one grid."
    )


def _join_stations(
    datasets: list[xr.Dataset], attrs: dict[Any, Any], notes: list[str]
) -> xr.Dataset:
    datasets = [data.compute().transpose(_time_dim(data), "station", ...) for data in datasets]
    dims = datasets[0]["wind_speed"].dims
    axis = _common_axis(datasets)
    rows = {id(data): np.searchsorted(axis, data[dims[0]].values) for data in datasets}
    stations = group_columns(datasets, notes)
    shape = (axis.size, len(stations), *datasets[0]["wind_speed"].shape[2:])
    dtype = np.result_type(np.float32, *{data["wind_speed"].dtype for data in datasets})
    directed = [data for data in datasets if "wind_from_direction" in data]
    speed = np.full(shape, np.nan, dtype, order="F")
    direction = speed.copy(order="F") if directed else None
    clashes, repeated = {}, 0
    for at, (label, columns) in enumerate(stations.items()):
        for column in columns:
            where, values = (rows[id(column.data)], at), column.values()
            held = speed[where]
            difference = np.abs(values - held)
            repeated += int(np.count_nonzero(difference >= 0))
            if count := np.count_nonzero(difference > _ROUNDING):
                clashes[label] = f"{count} of {label!r} in {column.path.name}"
            speed[where] = np.fmax(held, values)
            if direction is not None:
                has_own = "wind_from_direction" in column.data
                own = column.values("wind_from_direction") if has_own else np.nan
                wins = np.isnan(held) | (values > held)
                direction[where] = np.where(wins, own, direction[where])
    if repeated:
        attrs["n_repeated"] = attrs.get("n_repeated", 0) + repeated
    if clashes:
        notes.append(
            "Files give different speeds for the same station and time, and the larger was kept: "
            f"{'; '.join(list(clashes.values())[:3])}. Check that they are one station."
        )
    variables = {"wind_speed": xr.Variable(dims, speed)}
    if direction is not None:
        about = _agreed([data["wind_from_direction"].attrs for data in directed])
        variables["wind_from_direction"] = xr.Variable(dims, direction, about)
    time_attrs = _agreed([data[dims[0]].attrs for data in datasets])
    coords = {dims[0]: (dims[0], axis, time_attrs), **_station_coords(datasets, stations)}
    coords |= _own_steps(stations, axis, notes)
    others = {dim: datasets[0][dim].variable for dim in dims[2:] if dim in datasets[0].coords}
    return xr.Dataset(variables, coords | others)


def _time_dim(data: xr.Dataset) -> str:
    return "time" if "time" in data.dims else "year"


def _common_axis(datasets: list[xr.Dataset]) -> np.ndarray:
    def layout(data: xr.Dataset) -> tuple[Any, ...]:
        dim, _, *others = data["wind_speed"].dims
        calendar = getattr(data.indexes[dim], "calendar", "standard")
        kind = "annual maxima" if dim == "year" else f"a series in the {calendar} calendar"
        return kind, *(f"{other} {data[other].values}" for other in others)

    first = layout(datasets[0])
    for data in datasets[1:]:
        if layout(data) != first:
            raise DataError(
                f"{_name(datasets[0])} holds {', '.join(first)} and {_name(data)} "
                f"{', '.join(layout(data))}. Open them separately."
            )
    return np.unique(np.concatenate([data[_time_dim(data)].values for data in datasets]))


def _station_coords(
    datasets: list[xr.Dataset], stations: dict[Any, list[Column]]
) -> dict[Any, Any]:
    about = {name: coord.attrs for data in datasets[::-1] for name, coord in data.coords.items()}
    facts: list[dict[Any, Any]] = [
        functools.reduce(lambda known, column: column.facts | known, columns, {})
        for columns in stations.values()
    ]
    coords: dict[Any, Any] = {"station": ("station", list(stations), about.get("station"))}
    for name in dict.fromkeys(name for own in facts for name in own):
        is_text = any(isinstance(own.get(name), str) for own in facts)
        values = np.array([own.get(name, "" if is_text else math.nan) for own in facts])
        is_scalar = all(name in data.coords and not data[name].ndim for data in datasets)
        if is_scalar and (values == values[0]).all():
            coords[name] = ((), values[0], about[name])
        else:
            coords[name] = ("station", values, about[name])
    return coords


def _own_steps(
    stations: dict[Any, list[Column]], axis: np.ndarray, notes: list[str]
) -> dict[str, xr.Variable]:
    """The coordinate `time_step`, where a station cannot fill the common axis however complete."""
    if axis.dtype.kind not in "MO":
        return {}
    steps = {
        label: min(filter(None, (_usual_step(column.times) for column in columns)), default=0.0)
        for label, columns in stations.items()
    }
    known = {step: label for label, step in steps.items() if step}
    if not known or max(known) <= 1.2 * _usual_step(axis, share=0.02):
        return {}
    if max(known) > 1.5 * min(known):
        fine, coarse = (
            f"{known[step]!r} has {pd.Timedelta(seconds=step)}" for step in (min(known), max(known))
        )
        notes.append(
            f"The time steps differ: {fine} and {coarse}. Each station's coverage is judged by its "
            "own step, but check that they measure the same thing: a longer mean has lower peaks."
        )
    attrs = {"long_name": "interval between the station's readings", "units": "s"}
    return {"time_step": xr.Variable("station", list(steps.values()), attrs)}


def _usual_step(times: np.ndarray, share: float = 0.25) -> float:
    """In seconds, or 0 for too few times. A low quantile of the intervals passes over the gaps."""
    if times.size <= 20:
        return 0.0
    return float(
        np.quantile(pd.to_timedelta(np.diff(times)).total_seconds(), share, method="lower")
    )

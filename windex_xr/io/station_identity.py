"""Which columns of several files are one station, and which only share a name."""

import itertools
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import listing

# Positions are often given to a minute of arc, and masts are moved about an airfield.
_SAME_PLACE_DEGREES = 0.05
_DATE_IN_NAME = re.compile(r"[-_ .]*(?<!\d)(?:1[89]|20)\d\d(?:[-_]?[01]\d(?:[-_]?[0-3]\d)?)?(?!\d)")


@dataclass(frozen=True, eq=False)
class Column:
    """One station of one file."""

    data: xr.Dataset
    index: int
    label: Any
    facts: dict[Any, Any]  # its coordinates that are not missing

    @property
    def path(self) -> Path:
        return Path(self.data.encoding.get("source", ""))

    def values(self, name: str = "wind_speed") -> np.ndarray:
        return self.data.variables[name].values[:, self.index]

    @cached_property
    def times(self) -> np.ndarray:
        """Those that have a speed."""
        values = self.values()
        valid = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
        return self.data.variables[self.data.variables["wind_speed"].dims[0]].values[valid]

    @property
    def is_unnamed(self) -> bool:
        """True if the reader had nothing but the file's name to call it by."""
        return self.data.sizes["station"] == 1 and self.path.name.startswith(f"{self.label}.")

    @property
    def position(self) -> tuple[Any, ...] | None:
        if "lat" not in self.facts:
            return None
        return tuple(self.facts.get(name) for name in ("lat", "lon", "height"))


def group_columns(datasets: list[xr.Dataset], notes: list[str]) -> dict[Any, list[Column]]:
    """The columns of each station, under a label that no other station has."""
    columns = [column for data in datasets for column in _columns_of(data)]
    unplaced = [column for column in columns if column.is_unnamed and column.position is None]
    labels = _labels_of_unnamed(unplaced, notes)
    namesakes: dict[Any, list[list[Column]]] = {}
    firsts: dict[Any, Column] = {}
    for column in columns:
        label = labels.get(column, column.label)
        # An agency may respell a name, and names a download for a point after its period.
        identity = column.facts.get("station_id", column.position if column.is_unnamed else None)
        if identity is not None:
            known = firsts.setdefault(identity, column)
            label = known.label if _is_same(known, column) else label
        groups = namesakes.setdefault(label, [])
        for group in groups:
            if all(_is_same(member, column) for member in group):
                group.append(column)
                break
        else:
            groups.append([column])
    stations: dict[Any, list[Column]] = {}
    for label, groups in namesakes.items():
        numbered = (f"{label} ({number})" for number in itertools.count(2))
        free = (name for name in numbered if name not in namesakes)
        stations |= zip(itertools.chain([label], free), groups, strict=False)
    if shared := [label for label, groups in namesakes.items() if len(groups) > 1]:
        notes.append(
            f"Different stations (by position, height, number or folder) share the name "
            f"{listing(shared)}. They were kept apart, as in '{shared[0]} (2)'."
        )
    return stations


def _columns_of(data: xr.Dataset) -> list[Column]:
    count = data.sizes["station"]
    coords = {
        name: np.broadcast_to(coord.values, count)
        for name, coord in data.coords.items()
        if coord.dims in ((), ("station",)) and name != "station"
    }
    labels = data["station"].values.tolist() if "station" in data.coords else range(count)
    return [
        Column(
            data,
            index,
            str(label),
            {name: own[index] for name, own in coords.items() if _is_given(own[index])},
        )
        for index, label in enumerate(labels)
    ]


def _is_given(value: Any) -> bool:
    return not pd.isna(value) and not (isinstance(value, str) and not value)


def _is_same(first: Column, second: Column) -> bool:
    if first.data is second.data:
        return first is second
    shared = first.facts.keys() & second.facts.keys()
    for name in shared & {"lat", "lon"}:
        if abs((first.facts[name] - second.facts[name] + 180) % 360 - 180) > _SAME_PLACE_DEGREES:
            return False
    if any(first.facts[name] != second.facts[name] for name in shared & {"station_id", "height"}):
        return False
    if "lat" in shared or first.path == second.path:
        return True
    # cork/wind.csv and dublin/wind.csv
    return not (first.is_unnamed and second.is_unnamed and _overlap([first, second]))


def _labels_of_unnamed(columns: list[Column], notes: list[str]) -> dict[Column, str]:
    """Files that name no station are one record if they follow each other in time."""
    by_stem: dict[str, list[Column]] = {}
    for column in columns:
        by_stem.setdefault(_DATE_IN_NAME.sub("", column.label).strip("-_ ."), []).append(column)
    if len(by_stem) > 1 and not _overlap(columns):
        notes.append(
            f"{listing((column.path.name for column in columns), 4)} name no station and follow "
            "each other in time, so they were joined as one. If they are different stations, "
            "give each a station column."
        )
        return dict.fromkeys(columns, columns[0].label)
    return {
        column: stem or group[0].label
        for stem, group in by_stem.items()
        if len({column.label for column in group}) > 1 and not _overlap(group)
        for column in group
    }


def _overlap(columns: list[Column]) -> bool:
    """Whether two spans share more than a border."""
    spans = sorted((own.times.min(), own.times.max()) for own in columns if own.times.size)
    return any(later[0] < earlier[1] for earlier, later in itertools.pairwise(spans))

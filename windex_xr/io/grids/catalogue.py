"""One look into each file: its winds, their times and their cells."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from windex_xr.errors import DataError
from windex_xr.io.grids.cells import Cells, cells_of
from windex_xr.io.grids.keys import Key
from windex_xr.io.grids.meaning import is_direction
from windex_xr.io.grids.ragged import station_rows
from windex_xr.io.grids.stores import Store, Stored, naming, open_stores
from windex_xr.io.grids.times import NO_TIME, times_of
from windex_xr.io.grids.values import Packing, clean_direction, clean_wind, read_decoded
from windex_xr.io.units import Unit, parse_unit, unit_in_text
from windex_xr.variables import Attrs, is_speed, label_of, may_be_component


@dataclass(frozen=True)
class Reader:
    """Reads one variable of one file as (time, *cells). Small, since every task carries one."""

    path: Path
    read: Callable[[Key], np.ndarray]
    dims: tuple[str, ...]
    time_dim: str | None
    fixed: dict[str, int]
    packing: Packing
    unit: Unit | None
    direction_text: str

    def values(self, steps: slice, cells: dict[str, slice], role: str) -> np.ndarray:
        """`role` is "speed", "component" or "direction"."""
        where: dict[str, int | slice] = {self.time_dim or "": steps, **cells, **self.fixed}
        with naming(self.path):
            values = self.packing.unpack(self.read(tuple(where[dim] for dim in self.dims)))
        dims = [dim for dim in self.dims if dim not in self.fixed]
        order = [dims.index(dim) for dim in (self.time_dim, *cells) if dim is not None]
        values = values.transpose(order) if self.time_dim else values.transpose(order)[None]
        if role == "direction":
            return clean_direction(values, self.direction_text)
        slack = 0.75 * abs(self.packing.scale) if self.packing.offset else 0.0
        return clean_wind(values, self.unit, signed=role == "component", slack=slack)


@dataclass(frozen=True, eq=False)
class Field:
    """One run of time steps of one variable in one file."""

    reader: Reader
    seconds: np.ndarray
    steps: np.ndarray  # where in the file each of them is
    calendar: str
    cells: Cells
    chunks: dict[str, int]  # the file's own, from the slowest dimension to the fastest
    attrs: Attrs
    file_attrs: Attrs
    stamp: tuple[Any, ...]


@dataclass
class Catalogue:
    var: Any
    unit: Unit | None
    fields: dict[str, list[Field]] = field(default_factory=dict)
    attrs: dict[str, Attrs] = field(default_factory=dict)
    # A fault of a variable matters only if it is the one chosen.
    faults: dict[str, DataError] = field(default_factory=dict)
    names: dict[str, None] = field(default_factory=dict)
    cells: list[Cells] = field(default_factory=list)
    turns: dict[Cells, np.ndarray] = field(default_factory=dict)
    undated: dict[Path, int] = field(default_factory=dict)

    def add(self, path: Path, kind: str) -> None:
        with open_stores(path, kind) as stores:
            for store in stores:
                layouts: dict[Any, Any] = {}
                for name, stored in store.variables.items():
                    if stored.dtype.kind not in "fiu" or stored.dims in ((), (name,)):
                        continue
                    if name not in ("lat", "lon") and not name.endswith(("_bnds", "_vertices")):
                        self.names[name] = None
                    if not self._matters(name, stored):
                        continue
                    self.attrs.setdefault(name, stored.attrs)
                    try:
                        self._add_variable(store, name, layouts)
                    except DataError as error:
                        self.faults.setdefault(name, error)

    def _matters(self, name: str, stored: Stored) -> bool:
        if name.lower() == str(self.var).lower():
            return True
        if stored.text("stagger") and self.var is None:
            return False
        return any(test(name, stored.attrs) for test in (is_speed, may_be_component, is_direction))

    def _add_variable(self, store: Store, name: str, layouts: dict[Any, Any]) -> None:
        stored = store.variables[name]
        layout = (stored.dims, stored.text("coordinates"), stored.text("grid_mapping"))
        if layout not in layouts:
            layouts[layout] = self._runs(store, name)
        unit = self.unit or parse_unit(stored.text("units"))
        if unit is None and not stored.text("units"):
            unit = unit_in_text(label_of(stored.attrs)) or unit_in_text(name)
        packing = Packing.of(stored)
        text = f"{stored.text('units')} {stored.text('standard_name')}".lower()
        chunks = dict(zip(stored.dims, stored.chunks or (1,) * len(stored.dims), strict=True))
        read = store.reader(name)
        for time_dim, fixed, seconds, steps, calendar, cells in layouts[layout]:
            reader = Reader(store.path, read, stored.dims, time_dim, fixed, packing, unit, text)
            about = (stored.attrs, store.attrs, (*store.stamp, name, unit, *fixed.values()))
            run = Field(reader, seconds, steps, calendar, cells, chunks, *about)
            self.fields.setdefault(name, []).append(run)

    def _runs(self, store: Store, name: str) -> list[tuple[Any, ...]]:
        """A variable is one run, or one for each experiment version, lead time or station."""
        stored = store.variables[name]
        times = times_of(store, name)
        if stations := station_rows(store, name, times):
            return [
                (dim, fixed, seconds, steps, times.calendar, self._known(cells))
                for dim, fixed, seconds, steps, cells in stations
            ]
        sizes = dict(zip(stored.dims, stored.shape, strict=True))
        time_dim = max(times.dims, key=sizes.__getitem__, default=None)
        merged = [dim for dim in stored.dims if dim in (*times.dims, "expver") and dim != time_dim]
        cells = self._known(cells_of(store, name, times, (*times.dims, "expver")))
        if cells not in self.turns and {"SINALPHA", "COSALPHA"} <= store.variables.keys():
            sine, cosine = (store.variables[part] for part in ("SINALPHA", "COSALPHA"))
            first = 0 if len(sine.dims) == 3 else ...
            if sine.dims[-2:] == tuple(cells.sizes)[-2:]:
                turn = np.arctan2(read_decoded(sine, first), read_decoded(cosine, first))
                self.turns[cells] = np.degrees(turn)
        if undated := int((times.seconds == NO_TIME).sum()):
            self.undated[store.path] = undated
        runs = []
        for indices in itertools.product(*(range(sizes[dim]) for dim in merged)):
            fixed = dict(zip(merged, indices, strict=True))
            seconds = times.seconds[tuple(fixed.get(dim, slice(None)) for dim in times.dims)]
            seconds = np.atleast_1d(seconds)
            steps = np.flatnonzero(seconds != NO_TIME)
            if steps.size:
                runs.append((time_dim, fixed, seconds[steps], steps, times.calendar, cells))
        if not runs or 0 in stored.shape:
            raise DataError(f"{name!r} in {store.path} is empty. Leave the file out.")
        return runs

    def _known(self, cells: Cells) -> Cells:
        """The same object for the same place, so that a thousand files hold one grid."""
        for known in reversed(self.cells):
            if known.difference(cells) is None:
                return known
        self.cells.append(cells)
        return cells

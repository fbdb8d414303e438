"""Grid and CF station files as lazy Datasets in m/s, one for each place that they cover."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.io.grids.catalogue import Catalogue, Field
from windex_xr.io.grids.cells import Cells, as_stations, station_dim, with_height
from windex_xr.io.grids.continuity import check_record, step_of
from windex_xr.io.grids.graph import choose_chunks, lazy_array
from windex_xr.io.grids.meaning import (
    Choice,
    averaging_period,
    choose_wind,
    height_of,
    is_gust,
    source_of,
)
from windex_xr.io.grids.times import YEARS, to_dates
from windex_xr.io.record import DIRECTION_ATTRS, unit_record
from windex_xr.io.units import Unit
from windex_xr.variables import label_of

_NEAR_SURFACE = ("uas", "sfcWind", "sfcWindmax", "wsgsmax")  # 10 m in the CMIP and CORDEX tables


def read_grids(
    files: Mapping[Path, str], var: Any, unit: Unit | None, chunks: Mapping[Any, Any]
) -> tuple[list[xr.Dataset], list[str]]:
    """The Datasets, and the warnings to give. `files` maps each path to its kind."""
    catalogue = Catalogue(var, unit)
    for path, kind in files.items():
        catalogue.add(path, kind)
    where = f"{next(iter(files))}" + (f" and {len(files) - 1} more files" if len(files) > 1 else "")
    choice = choose_wind(catalogue.attrs, list(catalogue.names), var, where)
    for name in choice.speed:
        if name in catalogue.faults:
            raise catalogue.faults[name]
    places: dict[Cells, dict[str, list[Field]]] = {}
    for name in dict.fromkeys(choice.speed + choice.direction):
        for field in sorted(catalogue.fields.get(name, []), key=lambda run: run.seconds.min()):
            if name in choice.speed or field.cells in places:
                places.setdefault(field.cells, {}).setdefault(name, []).append(field)
    notes = [
        f"{count} steps of {path} have no date and were left out."
        for path, count in catalogue.undated.items()
    ]
    used = {field.reader.path for own in places.values() for run in own.values() for field in run}
    if unused := [path.name for path in files if path not in used]:
        notes.append(f"Left out, since they have no {choice.speed[0]!r}: {listing(unused, 5)}.")
    datasets = [
        _read_place(cells, fields, choice, chunks, catalogue.turns.get(cells), notes)
        for cells, fields in places.items()
    ]
    return datasets, notes


def _read_place(
    cells: Cells,
    fields: dict[str, list[Field]],
    choice: Choice,
    wanted_chunks: Mapping[Any, Any],
    turn: np.ndarray | None,
    notes: list[str],
) -> xr.Dataset:
    seconds = _time_axis(fields, choice.speed, notes)
    name = choice.speed[0]
    first = fields[name][0]
    chunks = choose_chunks(fields[name], seconds, _by_own_names(wanted_chunks, cells))
    time_dim = "year" if first.calendar == YEARS else "time"
    dims = (time_dim, *cells.sizes)
    variables = [fields[part] for part in choice.speed]
    attrs = _speed_attrs(choice.speed, variables, step_of(seconds))
    data = {"wind_speed": (dims, lazy_array("speed", variables, seconds, chunks), attrs)}
    if choice.direction and all(part in fields for part in choice.direction):
        variables = [fields[part] for part in choice.direction]
        if len(variables) == 1 or turn is not None or _points_east(variables[0][0]):
            direction = lazy_array("direction", variables, seconds, chunks, turn)
            about = DIRECTION_ATTRS | {"original_variable": ", ".join(choice.direction)}
            data["wind_from_direction"] = (dims, direction, about)
        else:
            attrs["comment"] = "No direction: the components follow a grid turned from north."
    mappings = [key for key, coord in cells.coords.items() if "grid_mapping_name" in coord.attrs]
    if len(mappings) == 1:
        for _, _, about in data.values():
            about["grid_mapping"] = mappings[0]
    dataset = xr.Dataset(data, {time_dim: to_dates(seconds, first.calendar), **cells.coords})
    height = height_of(name, first.attrs)
    if height is None and name in _NEAR_SURFACE:
        stated = cells.coords.get("height")
        height = 10.0 if stated is None or (stated.values == 2).all() else None
    dataset = with_height(dataset, height)
    if cells.is_stations:
        dataset = as_stations(dataset, cells, first.reader.path.stem)
    if source := source_of({**first.attrs, **first.file_attrs}):
        dataset.attrs["source"] = source
    dataset.encoding["source"] = str(first.reader.path)
    return dataset


def _time_axis(
    fields: dict[str, list[Field]], names: tuple[str, ...], notes: list[str]
) -> np.ndarray:
    if absent := [name for name in names if name not in fields]:
        present = next(name for name in names if name in fields)
        raise DataError(
            f"{present!r} of {fields[present][0].reader.path} has no {absent[0]!r} on the same "
            "grid: a file is missing, or the grids are staggered. Interpolate them to one grid."
        )
    calendars = {field.calendar: field.reader.path for name in names for field in fields[name]}
    if len(calendars) > 1:
        found = ", ".join(f"{calendar} in {path}" for calendar, path in calendars.items())
        raise DataError(f"The files have different calendars: {found}. Open them separately.")
    role = "speed" if len(names) == 1 else "component"
    axes = []
    for name in names:
        notes += check_record(name, fields[name], role)
        axes.append(np.unique(np.concatenate([field.seconds for field in fields[name]])))
    if np.array_equal(axes[0], axes[-1]):
        return axes[0]
    seconds, both = np.union1d(axes[0], axes[1]), np.intersect1d(axes[0], axes[1])
    problem = f"{seconds.size - both.size} steps have only one of {listing(names)}"
    if not both.size:
        raise DataError(f"All {problem}. Open both components of the same period.")
    notes.append(f"{problem}, and so no speed. A file seems to be missing.")
    return seconds


def _by_own_names(chunks: Mapping[Any, Any], cells: Cells) -> dict[Any, Any]:
    stations = station_dim(cells.sizes, cells.coords)
    known = ["time", *("station" if dim == stations else dim for dim in cells.sizes)]
    if unknown := set(chunks) - {*known, *(["station"] if cells.is_stations else [])}:
        raise OptionError(f"chunks= names {listing(unknown)}. The dimensions are {listing(known)}.")
    return {stations if dim == "station" else dim: size for dim, size in chunks.items()}


def _speed_attrs(
    names: tuple[str, ...], variables: list[list[Field]], step: int | None
) -> dict[str, Any]:
    first = variables[0][0]
    fields = [field for own in variables for field in own]
    label = label_of(first.attrs) if len(names) == 1 else f"wind speed from {' and '.join(names)}"
    attrs: dict[str, Any] = {
        "standard_name": "wind_speed_of_gust" if is_gust(names[0], first.attrs) else "wind_speed",
        "long_name": label or "wind speed",
        "original_variable": ", ".join(names),
    }
    attrs |= unit_record([(str(field.reader.path), field.reader.unit) for field in fields])
    if "units" not in attrs and (text := str(first.attrs.get("units", "")).strip()):
        attrs["unrecognised_units"] = text
    if period := averaging_period(names[0], first.attrs, first.file_attrs, step):
        attrs["averaging_period"] = period
    if "cell_methods" in first.attrs:
        attrs["cell_methods"] = first.attrs["cell_methods"]
    return attrs


def _points_east(eastward: Field) -> bool:
    """Whether u is known to point east, and not along the rows of a turned grid."""
    attrs, coords = eastward.attrs, eastward.cells.coords
    if "MAP_PROJ" in eastward.file_attrs:
        return eastward.file_attrs["MAP_PROJ"] == 3  # WRF's Mercator
    mappings = {coord.attrs.get("grid_mapping_name") for coord in coords.values()}
    turned = bool(
        mappings - {None, "latitude_longitude", "mercator"}
        or {"rlat", "rlon"} & eastward.cells.sizes.keys()
        or any(coord.ndim > 1 for coord in coords.values())
        or any(word in str(attrs.get("GRIB_gridType")) for word in ("rotated", "lambert", "polar"))
    )
    if "GRIB_uvRelativeToGrid" in attrs:
        return not (turned and int(attrs["GRIB_uvRelativeToGrid"]))
    standard_name = str(attrs.get("standard_name", ""))
    if standard_name in ("x_wind", "grid_eastward_wind") or "grid" in label_of(attrs).lower():
        axes = {dim.lower()[:3] for dim in eastward.cells.sizes}
        return not turned and {"lat", "lon"} <= axes
    return standard_name == "eastward_wind" or not turned

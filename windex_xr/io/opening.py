"""`open_wind`: from paths to one Dataset of wind speed in m/s."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from windex_xr.errors import OptionError, WindexWarning, listing, suggestion
from windex_xr.io.paths import find_files, kind_of_file
from windex_xr.io.record import unit_record
from windex_xr.io.units import Unit, parse_unit, require_unit
from windex_xr.options import whole_number


def open_wind(
    paths: Any,
    var: str | None = None,
    units: str | None = None,
    *,
    stations: Any = None,
    chunks: Mapping[str, int] | None = None,
    **table_options: Any,
) -> xr.Dataset:
    """Open NetCDF, Zarr, GRIB or tables as wind speed in m/s, joined by time and station.

    Parameters
    ----------
    paths
        A file, a Zarr store, a glob, a folder, or a list of them.
    var
        The variable or column, in any case. One of u and v stands for their speed. Needed only
        if the files hold several winds.
    units
        The unit of the files' numbers, such as "knots" or "0.1 m/s". It overrides their own.
    stations
        A table of positions to join to the stations: a path or a DataFrame.
    chunks
        Chunk lengths by dimension, -1 for all of it. By default they follow the files' own.
    **table_options
        How to read a table, such as `dayfirst=True` or `sheet="gusts"`.

    Returns
    -------
    xarray.Dataset
        `wind_speed` and, where known, `wind_from_direction`, along `time` (`year` for annual
        maxima) and `station` or the grid's dimensions. Grids are lazy. The attributes
        `original_variable`, `original_units` and `conversion` of `wind_speed` say what was read.

    Raises
    ------
    FileError
        If a file is absent, truncated or unreadable, now or during a later compute.
    DataError
        If there is no wind, if several could be meant, or if the files do not belong together.

    Warns
    -----
    WindexWarning
        If no unit is known, or if a file seems to be missing or repeated.
    """
    # The readers load only here, which keeps the import of the package quick.
    from windex_xr.io.grids.reading import read_grids
    from windex_xr.io.joining import join

    unit = None if units is None else require_unit(units)
    lengths = _chunk_lengths(chunks)
    _check_options(table_options)
    notes: list[str] = []
    kinds = {path: kind_of_file(path) for path in _each_once(find_files(paths), notes)}
    datasets: list[xr.Dataset] = []
    if grids := {path: kind for path, kind in kinds.items() if kind != "table"}:
        datasets, more = read_grids(grids, var, unit, lengths)
        notes += more
    for path in kinds:
        if path not in grids and not _is_file(stations, path):
            datasets += _read_table(path, var, units, unit, table_options)
    if not datasets:
        raise OptionError("The only file given is the table of stations=. Give the winds too.")
    data = join(datasets, notes)
    if stations is not None:
        from windex_xr.io.station_positions import with_positions
        from windex_xr.io.tables import read_positions

        data = with_positions(data, read_positions(stations), notes)
    if lengths and not data.chunks:
        if unknown := set(lengths) - set(data.dims):
            raise OptionError(f"chunks= names {listing(unknown)}. Use {listing(data.dims)}.")
        data = data.chunk(lengths)
    if "units" not in data["wind_speed"].attrs:
        notes.append(_no_unit_note(data["wind_speed"].attrs))
    for note in dict.fromkeys(notes):
        warnings.warn(note, WindexWarning, stacklevel=2)
    data.encoding = {}
    return data


def _chunk_lengths(chunks: Any) -> dict[str, int]:
    if chunks is None or (isinstance(chunks, str) and chunks == "auto"):
        return {}
    if not isinstance(chunks, Mapping):
        raise OptionError(f"chunks={chunks!r} cannot be used. Give lengths, as in {{'time': 744}}.")
    return {
        dim: -1 if length == -1 else whole_number(f"chunks[{dim!r}]", length, 1)
        for dim, length in chunks.items()
    }


def _check_options(options: Mapping[str, Any]) -> None:
    if not options:
        return
    from windex_xr.io.tables import TABLE_OPTIONS

    known = dict.fromkeys(["var", "units", "stations", "chunks", *TABLE_OPTIONS])
    for name in options.keys() - known.keys():
        raise OptionError(
            f"open_wind has no option {name!r}.{suggestion(name, known)} "
            f"It has {listing(known, 20)}."
        )


def _each_once(paths: list[Path], notes: list[str]) -> list[Path]:
    real = [os.path.realpath(path) for path in paths]
    firsts = dict(zip(real[::-1], range(len(paths))[::-1], strict=True))
    if again := [path for at, path in enumerate(paths) if firsts[real[at]] != at]:
        notes.append(f"Repeated in the list of files, and read once: {listing(again, 5)}.")
    return [paths[at] for at in sorted(firsts.values())]


def _is_file(given: Any, path: Path) -> bool:
    """A folder or a glob may take in the table of positions."""
    is_path = isinstance(given, str | os.PathLike)
    return is_path and os.path.realpath(given) == os.path.realpath(path)


def _read_table(
    path: Path, var: str | None, units: str | None, given: Unit | None, options: dict[str, Any]
) -> list[xr.Dataset]:
    from windex_xr.io.tables import read_table

    datasets = read_table(path, var=var, units=units, **options)
    for data in datasets:
        speed = data.variables["wind_speed"]
        attrs = {"standard_name": "wind_speed", "long_name": "wind speed"} | speed.attrs
        if "agency" in attrs:
            data.attrs.setdefault("source", attrs["agency"])
        unit = given or parse_unit(attrs.get("original_units"))
        for stale in ("units", "original_units"):
            attrs.pop(stale, None)
        values = speed.values * unit.to_ms if unit and unit.to_ms != 1 else speed.values
        data["wind_speed"] = (speed.dims, values, attrs | unit_record([(str(path), unit)]))
        data.encoding["source"] = str(path)
    return datasets


def _no_unit_note(attrs: Mapping[str, Any]) -> str:
    stated = attrs.get("unrecognised_units")
    cause = f" ({stated!r} is not a known unit of speed)" if stated else ""
    return (
        f"No unit is known for {attrs.get('original_variable', 'the wind')!r}{cause}, so its "
        "numbers were kept as they are. Give it, as in units='knots' or units='m/s'."
    )

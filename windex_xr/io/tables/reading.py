"""Read tables of winds and tables of positions."""

import os
from pathlib import Path

import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, FileError, OptionError, listing
from windex_xr.io.tables.gridding import Records, as_dataset
from windex_xr.io.tables.layout import find_table
from windex_xr.io.tables.records import Options, read_records
from windex_xr.io.tables.sources import NotWindError, Source, sources
from windex_xr.io.tables.stations import positions_of
from windex_xr.io.units import Unit, require_unit

TABLE_OPTIONS = ("dayfirst", "sheet", "wide", "time_column", "station_column", "encoding")


def read_table(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    wide: bool | None = None,
    time_column: str | None = None,
    station_column: str | None = None,
    encoding: str | None = None,
) -> list[xr.Dataset]:
    """The winds of a text table, workbook or archive, in the file's own unit.

    Parameters
    ----------
    var
        The column of speeds, in any case.
    units
        The unit of the speeds, whatever the file says.
    dayfirst
        Whether 01/02/2020 is 1 February.
    sheet
        The name of a workbook's sheet, or its number from 0.
    wide
        Whether each column of numbers is a station.
    time_column, station_column
        The columns of dates and of stations, if their names are unusual.
    encoding
        The code page of a file that is neither Unicode nor Windows-1252.

    Returns
    -------
    list of xarray.Dataset
        One for each table of an archive and each unit in it, with `wind_speed` along `time` (or
        `year`) and `station`.

    Raises
    ------
    FileError
        If the file is damaged or passes a limit.
    DataError
        If it holds no wind or can be read in several ways.
    """
    for name, flag in (("dayfirst", dayfirst), ("wide", wide)):
        if flag not in (None, True, False):
            raise OptionError(f"{name}={flag!r} cannot be used. Give True or False.")
    unit = None if units is None else require_unit(units)
    var = None if var is None else str(var)
    options = Options(var, unit, dayfirst, wide, time_column, station_column)
    datasets: list[xr.Dataset] = []
    sheets: list[str] = []
    refusals: list[NotWindError] = []
    passed_over: list[str] = []
    for source in sources(Path(path), sheet, encoding):
        try:
            datasets += _datasets(source, options)
        except NotWindError as refusal:
            refusals.append(refusal)
            passed_over.append(source.label)
            continue
        if source.sheet is not None and source.label.startswith(str(path)):
            sheets.append(source.sheet)
    if len(sheets) > 1:
        raise DataError(
            f"{path} has winds on several sheets: {listing(sheets)}. "
            f"Name one, as in sheet={sheets[0]!r}."
        )
    if not datasets:
        raise refusals[0] if refusals else FileError(f"{path} is empty: it holds no table.")
    if passed_over:
        datasets[0].attrs["passed_over"] = "; ".join(passed_over)
    return datasets


def _datasets(source: Source, options: Options) -> list[xr.Dataset]:
    by_unit: dict[Unit | None, list[Records]] = {}
    for records in read_records(find_table(source), options):
        by_unit.setdefault(records.unit, []).append(records)
    return [as_dataset(parts, source.label) for parts in by_unit.values()]


def read_positions(positions: str | os.PathLike[str] | pd.DataFrame) -> pd.DataFrame:
    """`lat`, `lon` and any `elevation` and `height`, indexed by station.

    A table with both names and identifiers has a row under each.
    """
    if isinstance(positions, pd.DataFrame):
        numbered = isinstance(positions.index, pd.RangeIndex) and positions.index.name is None
        frame = positions if numbered else positions.reset_index(allow_duplicates=True)
        return positions_of(frame, "stations=")
    if not isinstance(positions, str | os.PathLike):
        raise OptionError("stations= takes a file or a DataFrame with station, lat and lon.")
    refusal: Exception = FileError(f"{positions} is empty: it holds no table.")
    for source in sources(Path(positions).expanduser(), None, None):
        try:
            table = find_table(source)
            frame = table.read(range(len(table.names)), ()).set_axis(table.names, axis=1)
            return positions_of(frame, table.label)
        except DataError as error:
            refusal = error
    raise refusal

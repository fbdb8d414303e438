"""`windex info`: what was understood of the files, and what looks wrong."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from windex_xr.cli.doubts import doubts, moment, usual_steps
from windex_xr.cli.output import console
from windex_xr.cli.progress import progress
from windex_xr.cli.settings import Inputs
from windex_xr.cli.sites import at_stations, place
from windex_xr.cli.steps import open_winds
from windex_xr.cli.summary import print_columns, variable_in_words
from windex_xr.cli.survey import Survey, survey
from windex_xr.cli.wording import counted, printable, span, unit_of
from windex_xr.io.units import parse_unit
from windex_xr.positions import find_positions

_MOST_STATIONS = 50
_REPAIRS = {
    "n_missing_codes": "missing-value code",
    "n_negative": "negative speed",
    "n_unreadable": "unreadable value",
    "n_censored": "censored value",
    "n_repeated": "repeated time",
}


def info(inputs: Inputs) -> None:
    """Say what wind files hold, and what looks wrong in them.

    \b
    Examples:
      windex info dly*.csv --var hg
      windex info era5/ --var u100
      windex info mast.xlsx --sheet 2020 --units km/h --dayfirst
    """
    with progress("Reading"):
        winds = open_winds(inputs)
        found = survey(winds)
    screen = console()
    for heading, fact in _facts(winds, found):
        screen.print(f"{heading:10} {printable(fact)}")
    if at_stations(found.cells) and found.cells.size > 1:
        screen.print()
        shown = range(min(found.cells.size, _MOST_STATIONS))
        headings = ["station", "from", "to", "valid", "missing", "largest", "on"]
        print_columns(screen, [headings, *(_station_row(found, cell) for cell in shown)])
        if found.cells.size > _MOST_STATIONS:
            screen.print(f"  and {found.cells.size - _MOST_STATIONS:,} more")
    faults = list(doubts(found))
    screen.print("\nWorth a look" if faults else "\nNothing looks wrong.", style="bold")
    for fault in faults:
        screen.print(f"  - {fault}")


def _facts(winds: xr.Dataset, found: Survey) -> Iterator[tuple[str, str]]:
    speed, records, axis = found.series.speed, found.records, found.series.axis
    long_name = speed.attrs.get("long_name")
    meaning = "" if long_name in (None, speed.attrs.get("original_variable")) else f" ({long_name})"
    yield "Variable", variable_in_words(speed) + meaning
    if "height" in speed.coords:
        heights = np.unique(speed["height"].values)
        yield "Height", f"{', '.join(f'{height:g}' for height in heights[:10])} m"
    if "wind_from_direction" in winds:
        yield "Direction", "present"
    yield from _places(found.cells)
    steps = speed.sizes[found.series.dim]
    calendar = f", {axis.calendar} calendar" if axis and axis.calendar != "standard" else ""
    period = f"{moment(found, 0)} to {moment(found, -1)}"
    yield "Period", f"{period}, {counted(steps, 'step')}{calendar}"
    if axis is None:
        yield "Step", f"one maximum for each {found.series.dim}"
    elif steps > 1:
        yield "Step", span(usual_steps(axis.durations)[0])
    yield "Valid", counted(records["valid"].sum(), "value")
    if records["valid"].any():
        yield "Missing", f"{_missing(records):.1%} between the first and last value"
        cell = int(np.argmax(records["largest"]))
        where = f" at {place(found.cells, cell)}" if records.size > 1 else ""
        when = moment(found, records["largest_at"][cell])
        when = f"on {when}" if axis else f"in {found.series.dim} {when}"
        yield "Largest", f"{_in_both_units(records['largest'][cell], speed)} {when}{where}"
    counts = {noun: int(speed.attrs.get(name, 0)) for name, noun in _REPAIRS.items()}
    if repairs := [counted(count, noun) for noun, count in counts.items() if count]:
        yield "Handled", ", ".join(repairs)


def _places(cells: xr.DataArray) -> Iterator[tuple[str, str]]:
    if at_stations(cells):
        yield "Stations", f"{cells.size:,}" + (f": {place(cells, 0)}" if cells.size == 1 else "")
    else:
        yield "Grid", " x ".join(f"{size:,} {dim}" for dim, size in cells.sizes.items())
    positions = find_positions(cells)
    if positions is None or positions[0].isnull().all():
        yield "Positions", "none" + ("; a map needs --stations FILE" if at_stations(cells) else "")
        return
    latitude, longitude = (
        " to ".join(dict.fromkeys(f"{float(end):g}" for end in (axis.min(), axis.max())))
        for axis in positions
    )
    unplaced = int(positions[0].isnull().sum())
    lacking = f"; none for {unplaced:,}" if unplaced else ""
    yield "Positions", f"latitude {latitude}, longitude {longitude}{lacking}"


def _in_both_units(value: float, speed: xr.DataArray) -> str:
    unit = parse_unit(speed.attrs.get("original_units"))
    as_filed = f" ({value / unit.to_ms:.5g} in {unit.name})" if unit and unit.to_ms != 1 else ""
    return f"{value:.5g} {unit_of(speed)}{as_filed}"


def _missing(records: np.ndarray) -> float:
    spanned = np.nansum(records["last_time"] - records["first_time"])
    return max(0.0, 1 - records["observed"].sum() / spanned)


def _station_row(found: Survey, cell: int) -> list[str]:
    record, name = found.records[cell], place(found.cells, cell)
    if not record["valid"]:
        return [name, "-", "-", "0", "100%", "-", "-"]
    return [
        name,
        *(moment(found, record[end])[:10] for end in ("first", "last")),
        f"{record['valid']:,}",
        f"{_missing(record):.1%}",
        f"{record['largest']:.1f}",
        moment(found, record["largest_at"]),
    ]

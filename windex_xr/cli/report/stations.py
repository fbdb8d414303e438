"""A row and a chart for each station."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from windex_xr.cli.report.chart import Chart, chart
from windex_xr.cli.report.subject import Subject
from windex_xr.cli.report.tables import number
from windex_xr.cli.sites import place
from windex_xr.cli.steps import levels_of
from windex_xr.cli.wording import with_flags
from windex_xr.errors import WindexError
from windex_xr.fitting.model import COVARIATE_KIND
from windex_xr.kernels.compiling import Floats
from windex_xr.plot import period_axis, residuals
from windex_xr.plot.cell import flag_names
from windex_xr.plot.sample import Sample
from windex_xr.positions import find_positions
from windex_xr.results import kind_of

MOST_STATIONS = 2000
_CURVE_PERIODS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 20, 50, 100, 200, 500)
_COLUMNS = {"n": ("Extremes", ".0f"), "discordancy": ("D", ".2f"), "rhat": ("R-hat", ".3f")}


@dataclass(frozen=True)
class Station:
    name: str
    levels: list[tuple[str, str]]  # the level and its interval
    facts: list[str]
    flags: str
    chart: Chart | None


@dataclass(frozen=True)
class Stations:
    headings: list[str]
    rows: list[Station]
    notes: list[str]


def stations(subject: Subject) -> Stations | None:
    if subject.noun != "station":
        return None
    atlas, status = subject.atlas.compute(), subject.status
    fit = atlas.drop_dims("return_period")
    curves, notes = _curves(subject, fit)
    stored, drawn = _with_limits(subject, atlas), _with_limits(subject, curves)
    columns = _columns(subject, atlas)
    rows = []
    for site in range(min(status.size, MOST_STATIONS)):
        cell = fit.isel(dict(zip(status.dims, np.unravel_index(site, status.shape), strict=True)))
        periods, observed = curves["return_period"].values, _observed(subject, cell)
        rows.append(
            Station(
                place(status, site),
                [_entry(*values) for values in stored[:, site].T],
                [column[site] for column in columns.values()],
                flag_names(status.values.flat[site]),
                chart(periods, drawn[0, site], drawn[1:, site], observed),
            )
        )
    if status.size > MOST_STATIONS:
        notes.append(f"These are the first {MOST_STATIONS:,} stations. levels.csv has them all.")
    if kind_of(atlas) == COVARIATE_KIND:
        notes.append(f"The observations are adjusted to {atlas.attrs['at']}.")
    return Stations(list(columns), rows, notes)


def _curves(subject: Subject, fit: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Levels at more periods, with the run's own kind of interval."""
    periods = tuple(sorted({*_CURVE_PERIODS, *subject.settings.periods}))
    stored = subject.atlas.sortby("return_period")
    coarse = ["The charts join the stored levels only, since the atlas cannot give others"]
    if subject.is_converted:
        return stored, [
            "Converted levels keep no fit, so these charts join the stored ones, without dots."
        ]
    try:
        curves = levels_of(fit, replace(subject.settings, periods=periods)).compute()
    except WindexError as error:
        return stored, [f"{coarse[0]}: {with_flags(str(error))}"]
    if "lower" in stored and curves.attrs.get("ci") != stored.attrs["ci"]:
        return stored, [f"{coarse[0]} with the same interval."]
    return curves, []


def _with_limits(subject: Subject, levels: xr.Dataset) -> Floats:
    names = [name for name in ("return_level", "lower", "upper") if name in levels]
    return np.array([subject.by_cell(levels[name]) for name in names], dtype=float)


def _entry(level: float, *limits: float) -> tuple[str, str]:
    return number(level), "" if np.isnan(limits).all() else " to ".join(map(number, limits))


def _columns(subject: Subject, atlas: xr.Dataset) -> dict[str, list[str]]:
    status = subject.status
    variables: dict[str, tuple[xr.DataArray, str]] = {}
    if positions := find_positions(atlas):
        variables |= {"Latitude": (positions[0], ".3f"), "Longitude": (positions[1], ".3f")}
    if subject.record_years is not None:
        variables["Years"] = subject.record_years, ".1f"
    for name, (heading, form) in _COLUMNS.items():
        if name in atlas:
            variable = atlas[name]
            variables[heading] = (
                variable.sum("month") if "month" in variable.dims else variable,
                form,
            )
    if "region_id" in atlas:
        variables["Region"] = atlas["region_id"], ""
    return {
        heading: [
            number(value, form) if form else _label(value)
            for value in variable.variable.set_dims(dict(status.sizes)).values.flat
        ]
        for heading, (variable, form) in variables.items()
        if set(variable.dims) <= set(status.dims)
    }


def _label(value: object) -> str:
    """Whole-numbered labels come back from a file as floats, with NaN for none."""
    return number(float(value), ".12g") if isinstance(value, np.floating) else str(value)


def _observed(subject: Subject, cell: xr.Dataset) -> Floats:
    """The periods and speeds of a station's extremes."""
    if subject.is_converted:
        return np.empty((2, 0))
    sample = Sample.of(cell)
    # A hierarchical fit holds the maxima of whole years, which say nothing about a season.
    is_season = subject.settings.hierarchical and subject.settings.months
    if is_season or not (sample.values.size and sample.per_year > 0):
        return np.empty((2, 0))
    speeds = sample.values
    if kind_of(cell) == COVARIATE_KIND:
        speeds = residuals.maxima_at(cell, subject.settings.at or {})
    if subject.period_unit == "block":
        periods = 1 / (1 - sample.probabilities)
    else:
        periods = sample.positions if sample.of_peaks else period_axis.period_of(sample.positions)
    return np.array([periods, speeds]) if speeds.size == periods.size else np.empty((2, 0))

"""The report's tables, as text."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windex_xr.cli.report.subject import Subject
from windex_xr.cli.sites import place
from windex_xr.cli.summary import homogeneity
from windex_xr.cli.wording import with_flags
from windex_xr.plot import style
from windex_xr.status import Status

_NAMED_PLACES = 8
_MOST_REGIONS = 200
_COVERAGE = ("n", "n_dropped", "threshold", "rate", "observed_rate")
_DIAGNOSTICS = ("xi", "xi_mean", "rhat", "ess", "maxima_p_value", "discordancy", "n_sites")


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def number(value: float, form: str = ".1f") -> str:
    if np.isnan(value):
        return "\N{EN DASH}"
    return "no limit" if np.isinf(value) else format(value, form)


def level_spread(subject: Subject) -> Table:
    levels = subject.by_cell(subject.atlas["return_level"])
    return _spread(zip(subject.period_names, levels.T, strict=True), ".1f")


def coverage(subject: Subject) -> Table:
    years = subject.record_years
    first = [] if years is None else [("years of record used", years.values)]
    return _spread([*first, *_described(subject, _COVERAGE)], ".4g")


def diagnostics(subject: Subject) -> Table:
    rows = _described(subject, _DIAGNOSTICS)
    if "H" in subject.atlas and "region" not in subject.atlas["H"].dims:
        rows.append(("heterogeneity H1", subject.atlas["H"].isel(measure=0).values))
    return _spread(rows, ".4g")


def flags(subject: Subject) -> list[dict[str, str]]:
    status, causes = subject.status, []
    for bit, count in Status.count(status).items():
        found = np.flatnonzero(status.values & bit.value)[:_NAMED_PLACES]
        more = [f"and {count - found.size:,} more"] * (count > found.size)
        causes.append(
            {
                "name": str(bit.name),
                "count": f"{count:,} of {status.size:,}",
                "meaning": with_flags(bit.description),
                "places": "; ".join([*(place(status, cell) for cell in found), *more]),
            }
        )
    return causes


def regions(subject: Subject) -> Table | None:
    atlas = subject.atlas
    if "region" not in atlas.dims or "H" not in atlas:
        return None
    sizes = atlas["n_sites"]
    ratios = {"regional_t": "L-CV", "regional_t3": "L-skewness", "regional_t4": "L-kurtosis"}
    ratios["correlation"] = "Correlation"
    statistics = atlas[["H", "Z", "distribution", "n_sites", *ratios]].compute()
    filled, rows = np.flatnonzero(sizes.values), []
    for index in filled[:_MOST_REGIONS]:
        at = dict(zip(sizes.dims, np.unravel_index(index, sizes.shape), strict=True))
        region = statistics.isel(at)
        first = region["H"].values[0]
        rows.append(
            [
                place(sizes, index),
                f"{region['n_sites'].item():,}",
                str(region["distribution"].item() or "none"),
                homogeneity(first) if np.isfinite(first) else "not tested",
                *(number(value, ".2f") for value in (*region["H"].values, *region["Z"].values)),
                *(number(region[name].item(), ".3f") for name in ratios),
            ]
        )
    headings = [
        *("Region", "Sites", "Distribution", "Verdict"),
        *(f"H{measure}" for measure in atlas["measure"].values),
        *(f"Z {name}" for name in atlas["dist"].values),
        *ratios.values(),
    ]
    cut = f"The first {len(rows)} of {filled.size:,} regions." if len(rows) < filled.size else ""
    return Table(headings, rows, cut)


def _described(subject: Subject, names: Iterable[str]) -> list[tuple[str, np.ndarray]]:
    """Those of the variables that have a value for each cell, or for each cell and month."""
    variables: list[xr.DataArray] = [subject.atlas[name] for name in names if name in subject.atlas]
    return [
        (
            style.name_of(variable)
            + (f" ({units})" if (units := style.units_of(variable)) else "")
            + ", by month" * ("month" in variable.dims),
            variable.values,
        )
        for variable in variables
        if set(variable.dims) - {"month"} == set(subject.status.dims)
    ]


def _spread(columns: Iterable[tuple[str, np.ndarray]], form: str) -> Table:
    rows = []
    for name, values in columns:
        known = values[np.isfinite(values)]
        ends = np.quantile(known, [0, 0.5, 1]) if known.size else [np.nan] * 3
        rows.append([name, *(number(end, ",.0f" if end >= 1e4 else form) for end in ends)])
    return Table(["", "Lowest", "Median", "Highest"], rows)

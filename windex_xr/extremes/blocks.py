"""Block maxima."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError
from windex_xr.extremes.block_layout import lay_out_blocks, parse_block
from windex_xr.extremes.block_reduction import reduce_to_blocks
from windex_xr.extremes.graph import dates_at
from windex_xr.extremes.reuse import reuse_extremes
from windex_xr.extremes.seasons import LEAST_SEASONS, Season
from windex_xr.extremes.series import Series, read_series
from windex_xr.extremes.time_axis import no_date, parse_months, years_of
from windex_xr.options import number_between, whole_number
from windex_xr.results import describe, kind_of, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, Status

BLOCK_VARIABLES = [
    "maximum",
    "time_of_maximum",
    "coverage",
    "n",
    "n_dropped",
    "blocks_per_year",
    "status",
]


def block_maxima(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
) -> xr.Dataset:
    """The largest value of each block of time, in the data's own calendar.

    Parameters
    ----------
    var
        The variable of a Dataset. Left out, it is the only wind speed or the only u/v pair.
    dim
        The time dimension, if it cannot be found. One without dates holds maxima already.
    block
        "year", "month", a duration such as "14D" counted from the first step, or None if the
        values are maxima already.
    year_start
        The month in which a year starts; 7 keeps a northern winter in one block.
    min_coverage
        A block that was observed for a smaller share of its length becomes NaN.
    months
        Use only these months. One whole season then counts as one year.
    blocks_per_year
        For values that are maxima already, how many of them make a year.

    Returns
    -------
    Dataset
        `maximum`, `time_of_maximum` and `coverage` along `block` (its first date, with `year`);
        for each cell `n`, `n_dropped` (blocks with data but too little), `blocks_per_year` and
        `status`.

    Raises
    ------
    WindexError
        If the variable or the time dimension cannot be found, or an option is out of range.
    """
    options = {
        "block": block,
        "year_start": year_start,
        "min_coverage": min_coverage,
        "months": months,
        "blocks_per_year": blocks_per_year,
    }
    if isinstance(data, xr.Dataset) and kind_of(data) == "block_maxima":
        return _with_remaining_months(reuse_extremes(data, block_maxima, options, "block"))
    length = parse_block(block)
    year_start = whole_number("year_start", year_start, 1, 12)
    min_coverage = number_between("min_coverage", min_coverage, 0, 1, closed=True)
    blocks_per_year = number_between("blocks_per_year", blocks_per_year, 0)
    asked_months = parse_months(months)
    series = read_series(data, var, dim, asked_months, undated_is_fine=block is None)
    settings: dict[str, Any]
    if series.axis is None or length is None:
        if length not in (None, "year") or year_start != 1:
            raise OptionError(
                f"The values along {series.dim!r} are taken as maxima already, so block= and "
                "year_start= cannot take effect. Give the series dates, or use blocks_per_year=."
            )
        maxima = _as_maxima(series, blocks_per_year)
        settings = {"block": None, "months": asked_months}
    else:
        if blocks_per_year != 1:
            raise OptionError(
                "blocks_per_year= is for values that are maxima already. "
                "Add block=None if they are; else leave it out."
            )
        season = Season.of(series.axis, asked_months)
        layout = lay_out_blocks(series.axis, season, length, year_start)
        maxima = reduce_to_blocks(series, layout, min_coverage)
        maxima["time_of_maximum"] = dates_at(maxima["position"].variable, series.axis.dates)
        starts = series.axis.to_dates(layout.starts)
        maxima = maxima.assign_coords(
            block=("block", starts, {"long_name": "start of block"}),
            year=("block", years_of(starts), {"long_name": "year in which the block starts"}),
        )
        settings = {
            "block": str(block),
            "year_start": year_start,
            "min_coverage": min_coverage,
            "months": season.setting,
        }
    title = f"Block maxima of {wind_name(series.source)}"
    return describe(_labelled(maxima, series), "block_maxima", title, series.source, **settings)


def _with_remaining_months(maxima: xr.Dataset) -> xr.Dataset:
    """A year has fewer monthly maxima once the user has selected or masked some months."""
    if maxima.attrs.get("block") != "month" or not {"block", "coverage"} <= maxima.variables.keys():
        return maxima
    month = maxima["block"].dt.month.variable
    observed = maxima["coverage"].variable > 0
    months = sum((observed & (month == number)).any("block").astype(int) for number in range(1, 13))
    per_year, status = maxima["blocks_per_year"].variable, maxima["status"].variable
    enough = maxima["coverage"].variable.sum("block") >= LEAST_SEASONS * months
    fewer = (per_year > months) & (months > 0) & enough
    flagged = (status | fewer * Status.SEASONAL_RECORD.value).astype(STATUS_DTYPE)
    return maxima.assign(
        blocks_per_year=per_year.copy(data=per_year.where(~fewer, months).data),
        status=status.copy(data=flagged.data),
    )


def _as_maxima(series: Series, blocks_per_year: float) -> xr.Dataset:
    values, dates = series.speed, None
    if series.axis is not None:
        dates = series.axis.dates[series.axis.used]
        if not series.axis.used.all():
            values = values.isel({series.dim: series.axis.used})
    along = {"block": values.sizes[series.dim]}
    outputs = {
        "maximum": Output(along, series.float_dtype),
        "coverage": Output(along),
        "n": Output(dtype=np.int32),
        "n_dropped": Output(dtype=np.int32),
        "blocks_per_year": Output(),
        "status": Output(dtype=STATUS_DTYPE),
    }
    coords: dict[Hashable, Any] = {
        name: ("block", coord.data, coord.attrs)
        for name, coord in values.coords.items()
        if coord.dims == (series.dim,) and name not in values.xindexes
    }
    if dates is not None:
        outputs["time_of_maximum"] = Output(along, dates.dtype)
        coords["block"] = ("block", dates, {"long_name": "time"})
        coords["year"] = ("block", years_of(dates), {"long_name": "year"})
    elif series.dim in values.coords:
        coords["block"] = ("block", values[series.dim].to_numpy(), {"long_name": str(series.dim)})
        if str(series.dim).lower() == "year":
            coords["year"] = coords["block"]
    inputs = [(values.drop_vars([series.dim, *coords], errors="ignore"), [series.dim])]
    maxima = map_cells(_screen_maxima, inputs, outputs, per_year=blocks_per_year, dates=dates)
    return maxima.assign_coords(coords)


def _screen_maxima(
    values: np.ndarray, per_year: float, dates: np.ndarray | None
) -> tuple[np.ndarray, ...]:
    valid = np.isfinite(values)
    n = np.count_nonzero(valid, axis=1)
    gappy = n < values.shape[1]
    status = (n == 0) * Status.NO_DATA.value
    status[gappy] |= np.isinf(values[gappy]).any(axis=1) * Status.INFINITE_VALUES.value
    found = (np.where(valid, values, np.nan), valid, n, 0 * n, np.full(n.shape, per_year), status)
    return found if dates is None else (*found, np.where(valid, dates, no_date(dates)))


def _labelled(maxima: xr.Dataset, series: Series) -> xr.Dataset:
    maxima = maxima[[name for name in BLOCK_VARIABLES if name in maxima]]
    attrs = {
        "maximum": speed_attrs(series.source, "block maximum", standard=True),
        "time_of_maximum": {"long_name": "time of the block maximum"},
        "coverage": ratio_attrs("observed share of the block"),
        "n": ratio_attrs("number of block maxima"),
        "n_dropped": ratio_attrs("blocks left out for low coverage"),
        "blocks_per_year": ratio_attrs("blocks in a year"),
    }
    for name in attrs.keys() & maxima.keys():
        maxima.variables[name].attrs = attrs[name]
    return maxima

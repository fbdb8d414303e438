"""`plot.extremes`: one cell's series, with the extremes that were taken from it."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, OptionError
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.series import dates_along, read_series, speed_of
from windex_xr.kernels.compiling import Floats
from windex_xr.plot import cell as cells
from windex_xr.plot import style
from windex_xr.plot.sample import Sample
from windex_xr.plot.selection import only_along, select
from windex_xr.results import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A long series keeps the least and greatest value of so many stretches: several to a pixel.
STRETCHES = 4000


def extremes(
    data: xr.Dataset | xr.DataArray,
    other: xr.Dataset | xr.DataArray | None = None,
    *,
    var: Hashable | None = None,
    dim: Hashable | None = None,
    ax: "Axes | None" = None,
    title: str | None = None,
    **selection: Any,
) -> "Axes":
    """One cell's series with its block maxima, or its storm peaks and threshold, marked.

    A result does not hold the series, so give both: `fit.evt.plot.extremes(ds)`, or the other way
    round. A result alone shows its extremes, and a series alone its annual maxima.

    Parameters
    ----------
    other
        The series of this result, or the maxima, peaks or fit of this series.
    var, dim
        The series' variable and time dimension, if they are not found.
    ax, title, **selection
        As in `plot.return_levels`.

    Returns
    -------
    matplotlib.axes.Axes
        Its x axis holds dates, or decimal years for cftime dates.

    Raises
    ------
    DataError
        If there is nothing to draw, or the extremes were not taken from this series.
    OptionError
        If a label is unknown, or several cells are left to choose from.
    """
    result, source = _result_and_series(data, other)
    speed = None
    if result is None:
        speed, dim = _one_series(source, var, dim, selection, None)
        cell = block_maxima(speed, dim=dim)
        cell.attrs |= {"source": source.attrs.get("source", "")}
    else:
        cell = cells.one_cell(result, selection)
        if source is not None:
            speed, dim = _one_series(source, var, dim, selection, cell)
    if "lowest_threshold" in cell:  # the peaks were taken over this one, not the uncertain one
        cell = cell.assign(threshold=cell["lowest_threshold"])
    sample, status = Sample.of(cell), cells.status_of(cell)
    when, values, axis_name = _extremes_of(cell, sample)
    if not values.size and (speed is None or speed.isnull().all()):
        raise cells.nothing_to_draw(cell, status, "extreme")
    if speed is not None:
        times, speeds = _in_order(speed, dim)
        _require_same_record(times, speeds, when, values)

    ax = style.chart_axes(ax, (9, 4.2))
    if speed is None:
        base = float(cell["threshold"]) if sample.of_peaks else 0
        ax.vlines(_on_axis(when), base, values, color=style.NO_VALUE, lw=0.8)
    else:
        ax.plot(*_outline(times, speeds), color=style.FAINT, lw=0.5, label="series", gid="series")
    label = f"{values.size:,} {sample.name}"
    look: dict[str, Any] = {"lw": 0, "zorder": 4, "gid": "observations"}
    ax.scatter(_on_axis(when), values, 18, style.COLOURS[1], label=label, **look)
    if sample.of_peaks and np.isfinite(threshold := float(cell["threshold"])):
        label = style.plain(f"threshold {threshold:.4g} {style.units_of(cell['threshold'])}")
        ax.axhline(threshold, color=style.COLOURS[0], ls="--", label=label, gid="threshold")
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.1 * (top - bottom))  # room for the legend
    cells.label_axes(ax, style.plain(axis_name), cells.speed_label(cell))
    cells.add_legend(ax, columns=3)
    style.set_title(ax, *cells.heading_of(cell, sample.name.capitalize(), title), width=90)
    dropped = int(cell["n_dropped"].fillna(0).max()) if "n_dropped" in cell else 0
    remarks = [f"Blocks left out for too little data: {dropped}."] if dropped else []
    cells.note_flags(ax, status, remarks, 130)
    return ax


def _result_and_series(data: Any, other: Any) -> tuple[Any, Any]:
    if other is not None and (
        not isinstance(other, xr.Dataset | xr.DataArray)
        or (kind_of(data) is None) == (kind_of(other) is None)
    ):
        raise OptionError(
            "This figure takes a series and a result of it, as in fit.evt.plot.extremes(ds). "
            "Give a variable as var=, and a cell as station= or the like."
        )
    result, source = (data, other) if kind_of(data) else (other, data)
    if result is not None and not {"maximum", "peak"} & result.keys():
        raise DataError(
            f"This result ({kind_of(result)}) holds no extremes. Use block maxima, peaks or a fit."
        )
    return result, source


def _one_series(
    source: xr.Dataset | xr.DataArray,
    var: Hashable | None,
    dim: Hashable | None,
    selection: Mapping[str, Any],
    cell: xr.Dataset | None,
) -> tuple[xr.DataArray, Hashable]:
    """The series at the result's `cell`, else at the `selection`."""
    coords = {} if cell is None else cell["status"].coords
    if var is None and cell is not None and isinstance(source, xr.Dataset):
        stored = cell.attrs.get("source_variable")
        var = stored if stored in source.data_vars else None
    speed = speed_of(source, var)
    # A few steps tell the time dimension, and converting a million cftime dates takes seconds.
    dim = read_series(speed.head(3), None, dim, None, undated_is_fine=True).dim
    labels = {str(name): coords[name].values for name in speed.dims if name in coords}
    speed = select(speed, {name: label for name, label in labels.items() if name != dim})
    if cell is not None:
        open_dims = set(speed.dims) - {dim}
        selection = {
            name: value
            for name, value in selection.items()
            if open_dims and (name in open_dims or name in speed.coords or name in ("lat", "lon"))
        }
    return only_along(cells.select_place(speed, selection), [dim]).compute(), dim


def _extremes_of(cell: xr.Dataset, sample: Sample) -> tuple[np.ndarray, Floats, str]:
    """The times, the values, and the name of the time axis."""
    name, dim = ("peak", "event") if sample.of_peaks else ("maximum", "block")
    values = np.atleast_1d(cell[name].values)
    known = np.isfinite(values)
    if f"time_of_{name}" in cell:
        when = np.atleast_1d(cell[f"time_of_{name}"].values)
        if when.dtype.kind == "M":
            return when[known], values[known], "time"
        if when.dtype == object and all(hasattr(date, "calendar") for date in when[known]):
            calendar = cell.attrs.get("source_calendar", "model")
            return when[known], values[known], f"year ({calendar} calendar)"
    when = np.atleast_1d(cell[dim].values)
    when = when if when.dtype.kind in "fiuM" else np.arange(values.size)
    return when[known], values[known], "time" if when.dtype.kind == "M" else dim


def _in_order(speed: xr.DataArray, dim: Hashable) -> tuple[np.ndarray, Floats]:
    times = dates_along(speed, dim)
    if times is None:
        times = speed[dim].values if speed[dim].dtype.kind in "fiu" else np.arange(speed.size)
    dated = np.flatnonzero(pd.notna(times))
    order = dated[np.argsort(times[dated], kind="stable")]
    speeds = speed.values[order].astype(float)
    return times[order], np.where(np.isfinite(speeds), speeds, np.nan)


def _require_same_record(
    times: np.ndarray, speeds: Floats, when: np.ndarray, values: Floats
) -> None:
    """Refuse to mark extremes on another record, or on this one in other units."""
    try:
        inside = (when >= times[0]) & (when <= times[-1])
        after = np.searchsorted(times, when[inside])
    except TypeError:
        same = False
    else:
        # Stored times are rounded to seconds, so the step before or after may be the one.
        around = speeds[np.clip(after[:, None] + np.arange(-1, 2), 0, speeds.size - 1)]
        same = bool(np.isclose(around, values[inside, None], rtol=1e-4).any(axis=1).all())
    if not same:
        raise DataError(
            "These extremes do not lie on this series. Give the series that they were taken "
            "from, with the same variable, units and calendar."
        )


def _outline(times: np.ndarray, speeds: Floats) -> tuple[np.ndarray, Floats]:
    """Points that look like the whole series, with NaN where it has a gap."""
    if speeds.size > 2 * STRETCHES:
        width = -(-speeds.size // STRETCHES)
        rows = np.append(speeds, np.full(-speeds.size % width, np.nan)).reshape(-1, width)
        least = np.where(np.isnan(rows), np.inf, rows).argmin(axis=1)
        greatest = np.where(np.isnan(rows), -np.inf, rows).argmax(axis=1)
        kept = np.unique(width * np.arange(len(rows)) + [least, greatest])
        times, speeds = times[kept], speeds[kept]
    x = _on_axis(times)
    steps = np.diff(x).astype(float)
    gaps = 1 + np.flatnonzero(steps > (5 * np.quantile(steps, 0.9) if steps.size else 0))
    return np.insert(x, gaps, x[gaps]), np.insert(speeds, gaps, np.nan)


def _on_axis(times: np.ndarray) -> np.ndarray:
    """cftime dates as decimal years, since matplotlib knows one calendar only."""
    if times.dtype != object:
        return times
    return np.array([_decimal_year(date) for date in times], dtype=float)


def _decimal_year(date: Any) -> float:
    start = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    december = start.replace(month=12)
    days = (december - start).days + december.daysinmonth
    return float(date.year + (date - start).total_seconds() / (days * 86_400))

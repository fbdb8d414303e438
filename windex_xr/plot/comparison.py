"""`plot.comparison`: the curves of several distributions fitted to one cell."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.plot import cell as cells
from windex_xr.plot import level_chart, style
from windex_xr.plot.sample import Sample, distribution_name
from windex_xr.results import kind_of, require_variables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = style.COLOURS[:6]
_MARKERS = "osD^vPX<>*h"
_DASHES = ("-", "--", "-.", ":")
# Up to so many periods are drawn as points with bars; more make a curve with a band.
_FEW_PERIODS = 12


def comparison(
    models: xr.Dataset,
    *,
    intervals: bool = True,
    ax: "Axes | None" = None,
    title: str | None = None,
    **selection: Any,
) -> "Axes":
    """The levels of each distribution of `compare`, with the observed maxima, for one cell.

    The legend lists the distributions from the lowest AIC up, each with its distance from the
    lowest. One without a fit stays in the legend, with the reason. Posteriors go by WAIC.

    Parameters
    ----------
    intervals
        Whether to draw each distribution's interval, where the comparison has them.
    ax, title, **selection
        As in `plot.return_levels`. `dist=["gev", "gumbel"]` picks some distributions.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    DataError
        If this is not the result of `compare`, or no distribution has a fit in the cell.
    OptionError
        If a label is unknown, or several cells are left to choose from.
    """
    if kind_of(models) != "comparison":
        raise DataError("This figure needs a comparison of models. Call .evt.compare() first.")
    criterion = "waic" if "waic" in models and "aic" not in models else "aic"
    require_variables(models, ["return_level", criterion, "dist", "return_period"], "This figure")
    cell = cells.one_cell(models, selection)
    sample = Sample.of(cell)
    cell = cell.expand_dims([dim for dim in ("dist", "return_period") if dim not in cell.dims])
    cell = cell.sortby("return_period")
    if cell["return_level"].isnull().all():
        raise cells.nothing_to_draw(cell, cells.status_of(cell))
    statuses = [cells.status_of(cell.isel(dist=at)) for at in range(cell.sizes["dist"])]
    shared = int(np.bitwise_and.reduce(statuses))
    limits = [cell[name].values for name in ("lower", "upper") if intervals and name in cell]

    ax = style.chart_axes(ax, (6.8, 5))
    periods = level_chart.period_range(sample, max(float(cell["return_period"].max()), 2) * 1.2)
    level_chart.label_periods(ax, sample, periods)
    observed = level_chart.draw_observations(ax, sample)
    level_chart.set_speed_range(ax, [cell["return_level"].values, observed], limits)
    scores = cell[criterion].values.reshape(len(statuses), -1)[:, 0]
    remarks = []
    for rank, at in enumerate(np.argsort(scores)):
        model = cell.isel(dist=at)
        name = distribution_name(model["dist"].item())
        distance = scores[at] - np.fmin.reduce(scores)
        label = _label(name, model, criterion.upper(), distance, statuses[at] & ~shared)
        shift = (rank - (scores.size - 1) / 2) * min(0.06, 0.3 / scores.size)
        said = _draw_model(ax, model, sample, int(at), label, shift if limits else None)
        remarks += [f"{name}: {remark}" for remark in said]
    cells.label_axes(ax, None, cells.speed_label(cell))
    cells.add_legend(ax)
    details = [f"{100 * float(cell.attrs['level']):g}% intervals"] if limits else []
    style.set_title(ax, *cells.heading_of(cell, "Comparison of models", title, details))
    cells.note_flags(ax, shared, remarks)
    return ax


def _label(name: str, model: xr.Dataset, criterion: str, distance: float, status: int) -> str:
    if model["return_level"].isnull().all():
        words = "no fit"
    else:
        words = f"Δ{criterion} {distance:.1f}" if np.isfinite(distance) else f"no {criterion}"
    return style.plain(f"{name}: {words}" + (f" ({cells.flag_names(status)})" if status else ""))


def _draw_model(
    ax: "Axes", model: xr.Dataset, sample: Sample, number: int, label: str, shift: float | None
) -> list[str]:
    """`shift` sets the bars of the models side by side; None draws no interval."""
    x, levels = level_chart.positions_of(model, sample), model["return_level"].values
    colour, few = _COLOURS[number % len(_COLOURS)], x.size <= _FEW_PERIODS
    look: dict[str, Any] = {"ls": _DASHES[number % len(_DASHES)], "ms": 4.5, "lw": 1.3}
    marker = _MARKERS[number % len(_MARKERS)] if few else ""
    ax.plot(x, levels, color=colour, marker=marker, label=label, gid="curve", zorder=4, **look)
    if shift is None or np.isnan(levels).all():
        return []
    if few:
        return level_chart.draw_bars(ax, x + shift, model, colour)
    return level_chart.draw_band(ax, x, model, colour, None, alpha=0.1)

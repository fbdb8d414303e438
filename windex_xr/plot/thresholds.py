"""The figure of a threshold scan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError
from windex_xr.extremes.threshold_scan import ESTIMATES
from windex_xr.options import number_between
from windex_xr.plot import style
from windex_xr.plot.cell import place_of
from windex_xr.plot.selection import only_along, select
from windex_xr.results import kind_of, require_variables
from windex_xr.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {"xi": "shape ξ", "modified_scale": "modified scale σ − ξu"}  # noqa: RUF001
_COUNT_TICKS = 7


def thresholds(
    scan: xr.Dataset,
    *,
    mark: float | xr.DataArray | None = None,
    ax: "Sequence[Axes] | None" = None,
    title: str | None = None,
    **selection: Any,
) -> "list[Axes]":
    """Mean residual life, shape and modified scale of one cell, against the threshold.

    Choose the lowest threshold above which the first is straight and the other two are level,
    within their bands (Coles 2001, section 4.3). Open markers have a bit in `status`.

    Parameters
    ----------
    mark
        A threshold to draw as a line, such as `fit.threshold`.
    ax
        Three Axes to draw on. They are returned.
    title
        In place of the figure's own.
    **selection
        The cell, such as `station="Dublin"`.

    Raises
    ------
    WindexError
        If this is not the result of `threshold_scan`, or several cells remain.
    """
    if kind_of(scan) != "threshold_scan":
        raise DataError("This figure draws a scan. Call .evt.threshold_scan() on the series first.")
    limits = [name + end for name in ESTIMATES for end in ("", "_lower", "_upper")]
    require_variables(scan, ["threshold", "n", "status", *limits], "The threshold figure")
    if "candidate" not in scan.dims:
        raise DataError("One candidate has been selected, which is too few. Keep a range of them.")
    cell = only_along(select(scan, selection), ["candidate"]).compute()
    if cell["mean_excess"].isnull().all():
        raise DataError(f"There is nothing to draw. {Status.explain(cell['status'][0])}")
    if isinstance(mark, xr.DataArray):
        own = {name: at for name, at in selection.items() if name in (*mark.dims, *mark.coords)}
        mark = float(only_along(select(mark, own), []))
    marked = None if mark is None else number_between("mark", mark, -np.inf)
    axes = _three_axes(ax)
    for panel, name in zip(axes, ESTIMATES, strict=True):
        _draw(panel, cell, name, marked)
    axes[-1].set_xlabel(style.label_of(cell["threshold"], "threshold u"), fontsize=style.LABEL_SIZE)
    axes[0].legend(fontsize=style.SMALL_SIZE, frameon=False)
    _count_storms(axes[0], cell)
    synthetic = "synthetic data" if style.is_synthetic(cell) else ""
    heading = str(cell.attrs.get("title", "Threshold scan"))
    details = place_of(cell) if title is None else []
    style.set_title(axes[0], heading if title is None else title, [*details, synthetic])
    return axes


def _three_axes(given: Any) -> "list[Axes]":
    if given is None:
        import matplotlib.pyplot as plt

        given = plt.figure(figsize=(6.4, 7.6), layout="constrained").subplots(3, sharex=True)
    if np.size(given) != len(ESTIMATES):
        raise OptionError("This figure has three panels. Give ax= the Axes of plt.subplots(3).")
    return [style.chart_axes(panel) for panel in np.ravel(given)]


def _draw(ax: "Axes", cell: xr.Dataset, name: str, mark: float | None) -> None:
    x, y, colour = cell["threshold"].values, cell[name].values, style.COLOURS[0]
    band = (cell[f"{name}_lower"].values, cell[f"{name}_upper"].values)
    label = f"{100 * cell.attrs['level']:g}% interval"
    ax.fill_between(x, *band, color=colour, alpha=0.2, linewidth=0, label=label)
    ax.plot(x, y, "o-", color=colour, markersize=3.5, linewidth=1.2)
    flagged = (cell["status"].values != 0) & np.isfinite(y)
    if flagged.any():
        look: dict[str, Any] = {"color": colour, "markerfacecolor": "white", "markersize": 5}
        ax.plot(x[flagged], y[flagged], "o", label="flagged in status", **look)
    if mark is not None:
        label = f"u = {mark:.4g}"
        ax.axvline(mark, color=style.COLOURS[1], linestyle="--", linewidth=1.2, label=label)
    ax.set_ylabel(style.label_of(cell[name], _LABELS.get(name)), fontsize=style.LABEL_SIZE)


def _count_storms(ax: "Axes", cell: xr.Dataset) -> None:
    """The number of storms along the top."""
    speeds, first = np.unique(cell["threshold"].values, return_index=True)
    even = np.linspace(speeds[0], speeds[-1], _COUNT_TICKS)
    shown = np.unique(abs(speeds - even[:, None]).argmin(axis=1))
    top = ax.secondary_xaxis("top")
    top.set_xticks(speeds[shown], [str(n) for n in cell["n"].values[first[shown]]])
    top.tick_params(labelsize=style.SMALL_SIZE)
    top.set_xlabel("storms over the threshold", fontsize=style.SMALL_SIZE)

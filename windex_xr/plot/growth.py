"""`plot.growth_curves`: regional growth curves against the sites' scaled maxima."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import OptionError, listing
from windex_xr.options import confidence_level, number_between
from windex_xr.plot import period_axis, style
from windex_xr.plot.by_region import MOST_COLOURS, Region, finish, one_analysis, regions_of
from windex_xr.regional.levels import growth_curve
from windex_xr.regional.lookup import region_curves
from windex_xr.results import require_variables
from windex_xr.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SITES = 150
_DOUBTS = {
    Status.HETEROGENEOUS: "heterogeneous",
    Status.NO_ACCEPTABLE_DISTRIBUTION: "rejected by Z",
    Status.HEAVY_TAIL: "heavy tail",
}


def growth_curves(
    fit: xr.Dataset,
    *,
    ci: str | None = "auto",
    level: float = 0.95,
    max_period: float = 500,
    sites: bool = True,
    ax: "Axes | None" = None,
    title: str | None = None,
    **selection: Any,
) -> "Axes":
    """Each region's growth curve with its bounds, and the sites' maxima over their index.

    The axis is the Gumbel reduced variate, marked in years. Maxima are at the plotting positions
    of Gringorten (1963). The bounds are those of the curve: single records scatter more widely.

    Parameters
    ----------
    ci, level
        The bounds, as in `growth_curve`. None draws none and simulates nothing.
    max_period
        The longest return period, in years.
    sites
        Whether to draw the maxima of the pooled sites: of up to 150, evenly spaced.
    ax
        Axes to draw on.
    title
        Replaces the title. Synthetic data is still labelled so.
    **selection
        One label of every dimension but the sites', or some regions, as in `region=[1, 2]`.
        Where each site has its own curve, one site.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    DataError
        If this is not a regional fit.
    OptionError
        If an option or label is unknown, or a dimension is left to choose from.
    """
    region_curves(fit, "This figure")
    require_variables(fit, ["t3", "index_value", "pooled", "blocks_per_year"], "This figure")
    longest = number_between("max_period", max_period, 2, 1e9, closed=True)
    percent = f"{100 * confidence_level(level):g}%"
    fit, dims = one_analysis(fit, selection)
    if any(fit.sizes[dim] > 1 for dim in fit["distribution"].dims if dim in dims):
        raise OptionError(
            f"Each site of this fit has its own growth curve. Choose one, by {listing(dims)}."
        )
    fit = fit.compute()
    curves = growth_curve(fit, period_axis.spaced_periods(longest), ci=ci, level=level)
    curves["distribution"] = fit["distribution"].variable
    regions = regions_of(fit, dims) or [Region(None, style.COLOURS[0], np.array([True]))]

    ax = style.chart_axes(ax)
    variate = period_axis.reduced_variate(curves["return_period"].values)
    for at, region in enumerate(regions):
        curve = curves.isel(region=at, missing_dims="ignore").squeeze()
        label = _label(region, curve) if len(regions) <= MOST_COLOURS else None
        if label is None and at == 0:
            label = f"{len(regions)} regions"
        ax.plot(variate, curve["growth_factor"], color=region.colour, label=label, zorder=4)
        if ci is not None:
            bounds = curve["lower"], curve["upper"]
            ax.fill_between(variate, *bounds, color=region.colour, alpha=0.2, lw=0, zorder=3)
    if ci is not None:
        ax.fill_between([], [], color=style.FAINT, alpha=0.35, lw=0, label=f"{percent} bounds")
    if sites and "maximum" in fit:
        _draw_maxima(ax, fit, dims, regions)
    period_axis.label_period_axis(ax, longest)
    ax.set_ylabel(f"growth factor: speed over the {fit.attrs['index']}", fontsize=style.LABEL_SIZE)
    finish(ax, fit, "Regional growth curve" + "s" * (len(regions) > 1), title)
    return ax


def _label(region: Region, curve: xr.Dataset) -> str:
    flagged = Status.count(curve["status"])
    words = [str(curve["distribution"].item()).upper() or "no curve"]
    words += [text for bit, text in _DOUBTS.items() if bit in flagged]
    owner = "" if region.label is None else f"region {region.label}: "
    return style.plain(owner + ", ".join(words))


def _draw_maxima(ax: "Axes", fit: xr.Dataset, dims: list[Hashable], regions: list[Region]) -> None:
    pooled = fit["pooled"].transpose(*dims).values.ravel() == 1
    members = [np.flatnonzero(region.sites & pooled) for region in regions]
    total = sum(map(len, members))
    members = [own[:: max(1, -(-total // MOST_SITES))] for own in members]
    drawn = sum(map(len, members))
    scaled = (fit["maximum"] / fit["index_value"]).transpose(*dims, "block").values
    scaled = scaled.reshape(pooled.size, -1)
    blocks = fit["blocks_per_year"].broadcast_like(fit["pooled"]).transpose(*dims).values.ravel()
    size, alpha = (14, 0.7) if drawn <= 5 else (6, 0.35)
    for region, own in zip(regions, members, strict=True):
        variate, ordered = period_axis.plotting_positions(scaled[own], blocks[own])
        seen = variate >= period_axis.reduced_variate(period_axis.SHORTEST_PERIOD) - 0.1
        ax.scatter(
            variate[seen], ordered[seen], size, region.colour, alpha=alpha, lw=0, gid="maxima"
        )
    count = f"{drawn} of {total:,}" if drawn < total else f"{total}"
    label = f"scaled maxima of {count} site{'s' * (total != 1)}"
    ax.scatter([], [], 10, style.FAINT, lw=0, label=label)

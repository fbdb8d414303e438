"""`plot.effects` and `plot.shrinkage`: what a hierarchical fit pooled, and how much."""

import calendar
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.fits import fit_gev
from windex_xr.levels import return_level
from windex_xr.options import confidence_level, number_between
from windex_xr.plot import cell as cells
from windex_xr.plot import style
from windex_xr.plot.selection import only_along, select
from windex_xr.results import kind_of, require_variables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = ("chain", "draw")
_EFFECTS = ("log_sigma_month", "log_sigma_site", "xi_month", "xi_site")
_MOST_NAMES = 30


def effects(
    fit: xr.Dataset,
    *,
    level: float = 0.95,
    ax: Any = None,
    title: str | None = None,
    **selection: Any,
) -> np.ndarray:
    """The month and site effects on the log scale and on the shape, with credible intervals.

    Parameters
    ----------
    level
        The probability of the intervals. The points are posterior medians.
    ax
        Four axes, such as those of `plt.subplots(2, 2)`.
    title
        Replaces the title. Synthetic data is still labelled so.
    **selection
        One label of each dimension but the sites, such as `height=100`, or a list of sites.

    Returns
    -------
    numpy.ndarray
        The axes, 2 by 2: scale above shape, months left of sites.

    Raises
    ------
    DataError
        If this is not the result of `fit_hierarchical`.
    """
    tail = (1 - confidence_level(level)) / 2
    fit, site = _one_pool(fit, selection, list(_EFFECTS), "plot.effects")
    if site in fit["xi_month"].dims:
        fit = _of_one_region(fit, site)
    spans = [
        _quantiles(fit[name], "month" if name.endswith("month") else site, [tail, 0.5, 1 - tail])
        for name in _EFFECTS
    ]
    panels = style.several_axes(ax, (2, 2), (9, 6.4))
    months = [calendar.month_abbr[month] for month in np.atleast_1d(fit["month"].values)]
    sites = [style.plain(name) for name in np.atleast_1d(fit[site].values)]
    for panel, name, (lower, median, upper) in zip(panels, _EFFECTS, spans, strict=True):
        by_month = name.endswith("month")
        labels, colour = (months, style.COLOURS[0]) if by_month else (sites, style.COLOURS[2])
        x = np.arange(len(labels))
        panel.vlines(x, lower, upper, color=colour, lw=1.4, gid="bars")
        panel.plot(x, median, "o", color=colour, ms=4, gid="medians")
        if by_month:
            panel.axhline(0, color=style.FAINT, lw=0.8)
        every = -(-len(labels) // _MOST_NAMES)
        slant: dict[str, Any] = {} if by_month else {"rotation": 45, "ha": "right"}
        panel.set_xticks(x[::every], labels[::every], **slant)
        panel.set_xlim(-0.6, len(labels) - 0.4)
        parameter = "shape xi" if name.startswith("xi") else "log scale"
        cells.label_axes(panel, "", f"{'month' if by_month else 'site'} effect on the {parameter}")
    details = [f"medians and {100 * level:g}% credible intervals"]
    heading = cells.heading_of(fit, "Month and site effects", title, details)
    cells.title_panels(panels[0], *heading, ax is None)
    cells.note_flags(panels[2], cells.status_of(fit), width=60)
    return panels.reshape(2, 2)


def shrinkage(
    fit: xr.Dataset,
    *,
    return_period: float = 50,
    ax: Any = None,
    title: str | None = None,
    **selection: Any,
) -> np.ndarray:
    """Separate fits against pooled ones. Points flatter than the diagonal have been shrunk.

    The scale and the shape compare each month and site's own generalised Pareto fit, by maximum
    likelihood, with the posterior median. The level compares a GEV fitted to each site's annual
    maxima, by L-moments, with the posterior median.

    Parameters
    ----------
    return_period
        Of the level, in years.
    ax
        Three axes, such as those of `plt.subplots(1, 3)`.
    title, **selection
        As in `plot.effects`.

    Returns
    -------
    numpy.ndarray
        The three axes.

    Raises
    ------
    DataError
        If this is not the result of `fit_hierarchical`.
    """
    period = number_between("return_period", return_period, 1)
    needed = ["sigma", "xi", "sigma_separate", "xi_separate", "maximum"]
    fit, site = _one_pool(fit, selection, needed, "plot.shrinkage")
    pairs = {
        label: (fit[f"{name}_separate"], fit[name].median(set(_DRAWS) & set(fit[name].dims)))
        for name, label in (("sigma", cells.speed_label(fit, "scale")), ("xi", "shape xi"))
    }
    if fit["month"].size == 12:  # the annual maxima say nothing of a season
        maxima = xr.DataArray(fit["maximum"].values, dims=fit["maximum"].dims)
        separate = fit_gev(maxima, dim="block", block=None, method="lmoments")
        levels = [return_level(one, period)["return_level"] for one in (separate, fit)]
        pairs[cells.speed_label(fit, f"{period:g}-year level")] = levels[0], levels[1]
    panels = style.several_axes(ax, (1, 3), (10.5, 4.2))
    remarks = []
    for panel, (label, pair) in zip(panels, pairs.items(), strict=False):
        x, y = (one.transpose(..., *{site} & {*one.dims}).values.ravel() for one in pair)
        _draw_pair(panel, x, y, label)
        if lacking := np.count_nonzero(np.isnan(x) & ~np.isnan(y)):
            remarks.append(f"{label}: {lacking} of {x.size} have no separate fit.")
    panels[2].set_visible(len(pairs) == 3)
    heading = cells.heading_of(fit, "Separate fits against pooled ones", title)
    cells.title_panels(panels[0], *heading, ax is None)
    cells.note_flags(panels[0], cells.status_of(fit), remarks, 50)
    return panels


def _one_pool(
    fit: xr.Dataset, selection: Mapping[str, Any], needed: list[str], method: str
) -> tuple[xr.Dataset, str]:
    """The selected sites in memory, and the name of their dimension."""
    if kind_of(fit) != "hierarchical":
        raise DataError(f"{method}() needs the whole Dataset that fit_hierarchical() returns.")
    require_variables(fit, [*needed, "status"], f"{method}()")
    fit = fit.set_coords({"region_id"} & {*fit.variables})
    fit, site = select(fit, selection), str(fit.attrs["site_dims"])
    pooled = [dim for dim in fit["status"].dims if f" {dim} " in f" {site} "]
    only_along(fit["status"], pooled)
    fit = fit.squeeze([dim for dim in fit["status"].dims if dim not in pooled]).compute()
    if len(pooled) > 1:
        fit = fit.stack({site: pooled})
    elif pooled:
        site = str(pooled[0])
    elif site not in fit.coords:
        fit = fit.assign_coords({site: ""})
    if fit[needed[0]].isnull().all():
        raise cells.nothing_to_draw(fit, cells.status_of(fit))
    return fit, site


def _of_one_region(fit: xr.Dataset, site: str) -> xr.Dataset:
    """With regions, each site carries the month effects of its own."""
    regions = list(dict.fromkeys(fit["region_id"].values.tolist())) if "region_id" in fit else []
    if len(regions) > 1:
        raise OptionError(
            f"Which region? Each has its own month effects, and there are {listing(regions)}. "
            f"Pass, for example, region_id={regions[0]!r}."
        )
    months = ("log_sigma_month", "xi_month")
    return fit.assign({name: fit[name].isel({site: 0}, drop=True) for name in months})


def _quantiles(draws: xr.DataArray, along: Hashable, shares: list[float]) -> np.ndarray:
    found = draws.quantile(shares, [dim for dim in _DRAWS if dim in draws.dims], skipna=False)
    return only_along(found, ["quantile", along]).values.reshape(len(shares), -1)


def _draw_pair(ax: "Axes", separate: np.ndarray, pooled: np.ndarray, label: str) -> None:
    values = np.concatenate([separate, pooled])
    if np.isfinite(values).any():
        ends = [np.nanmin(values), np.nanmax(values)]
        ax.plot(ends, ends, color=style.FAINT, lw=1, gid="diagonal")
    ax.scatter(separate, pooled, 16, style.COLOURS[0], alpha=0.75, lw=0, zorder=5, gid="fits")
    cells.label_axes(ax, f"separate {label}", f"pooled {label}")

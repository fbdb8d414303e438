"""`plot.lmoment_ratios`: the L-moment ratio diagram."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.kernels.compiling import Floats
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.regional.curves import l_kurtosis_of_rows
from windex_xr.plot import style
from windex_xr.plot.by_region import MOST_COLOURS, Region, finish, flat, one_analysis, regions_of
from windex_xr.regional.curves import CANDIDATES, fit_family
from windex_xr.results import kind_of, require_variables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 2000
MOST_NAMES = 8
GUMBEL = (np.log(9 / 8) / np.log(2), 16 - 10 * np.log2(3))
_DASHES = {"glo": (6, 2), "gev": (), "gno": (5, 1.5, 1, 1.5), "pe3": (1, 1.5), "gpa": (2.5, 2)}


def lmoment_ratios(
    data: xr.Dataset, *, ax: "Axes | None" = None, title: str | None = None, **selection: Any
) -> "Axes":
    """L-kurtosis against L-skewness: the sites, the regional means and the distributions.

    A distribution suits a region whose mean lies near its curve. Discordant sites are ringed.
    More than 2,000 sites are drawn as a density, in a view that holds over 99% of them.

    Parameters
    ----------
    data
        The result of `regional` or `lmoments`.
    ax
        Axes to draw on.
    title
        Replaces the title. Synthetic data is still labelled so.
    **selection
        One label of every dimension but the sites', or some regions, as in `region=[1, 2]`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    DataError
        If this is neither result, or no site has L-moment ratios.
    OptionError
        If a label is unknown, or a dimension is left to choose from.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis.
    """
    if kind_of(data) not in ("regional", "lmoments"):
        raise DataError("This diagram needs L-moments. Call .evt.lmoments() or .evt.regional().")
    require_variables(data, ["t3", "t4"], "This diagram")
    result, dims = one_analysis(data, selection)
    drawn = ("t3", "t4", "index_value", "discordant", "region_id", "regional_t3", "regional_t4")
    result = result[[name for name in drawn if name in result]].compute()
    points = np.column_stack([flat(result, name, dims) for name in ("t3", "t4")])
    regions = regions_of(result, dims)
    shown = np.isfinite(points).all(axis=-1)
    if regions and result["region"].size < int(result.attrs.get("n_regions", 0)):
        shown &= np.any([region.sites for region in regions], axis=0)
    if not shown.any():
        raise DataError("No site has L-moment ratios to draw. Look at Status.explain(status).")
    means = np.empty((0, 2))
    if regions:
        means = np.column_stack([np.ravel(result[f"regional_{name}"]) for name in ("t3", "t4")])

    ax = style.chart_axes(ax, (6.4, 5))
    low, high = _view(points[shown], means)
    _draw_sites(ax, points, shown, regions, low, high)
    if "discordant" in result:
        _mark_discordant(ax, result, dims, points, shown)
    if regions:
        colours = [region.colour for region in regions]
        look: dict[str, Any] = {"marker": "D", "edgecolors": style.INK, "zorder": 5}
        ax.scatter(means[:, 0], means[:, 1], s=60, c=colours, gid="regional means", **look)
        ax.scatter([], [], s=40, c="white", label="regional mean", **look)
    _draw_distributions(ax, low[0], high[0])
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_xlabel("L-skewness", fontsize=style.LABEL_SIZE)
    ax.set_ylabel("L-kurtosis", fontsize=style.LABEL_SIZE)
    finish(ax, result, "L-moment ratios", title, columns=3)
    return ax


def _view(points: Floats, means: Floats) -> tuple[Floats, Floats]:
    tail = 0.001 if len(points) > MOST_POINTS else 0
    corners = np.vstack([np.quantile(points, [tail, 1 - tail], axis=0), means, (0, 0.05), GUMBEL])
    low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
    # The legend goes in the room at the top.
    return low - 0.08 * (high - low), high + np.array([0.08, 0.3]) * (high - low)


def _draw_sites(
    ax: "Axes", points: Floats, shown: np.ndarray, regions: list[Region], low: Floats, high: Floats
) -> None:
    if shown.sum() > MOST_POINTS:
        from matplotlib.colors import LinearSegmentedColormap

        blues = LinearSegmentedColormap.from_list("density", ["#e8f2f9", "#3f9bd3"])
        extent = (low[0], high[0], low[1], high[1])
        cells = ax.hexbin(
            *points[shown].T, gridsize=60, extent=extent, bins="log", cmap=blues, linewidths=0.2
        )
        inside = ((points >= low) & (points <= high)).all(axis=-1) & shown
        bar = ax.figure.colorbar(cells, ax=ax)
        label = f"sites in a hexagon ({inside.sum():,} of {shown.sum():,} in view)"
        bar.set_label(label, fontsize=style.SMALL_SIZE)
        bar.ax.tick_params(labelsize=style.SMALL_SIZE)
        groups = []
        if 1 < len(regions) <= MOST_COLOURS:
            groups = [(f"region {r.label}", r.colour, np.zeros_like(shown)) for r in regions]
    elif 1 < len(regions) <= MOST_COLOURS:
        groups = [(f"region {r.label}", r.colour, r.sites & shown) for r in regions]
        if (rest := shown & ~np.any([region.sites for region in regions], axis=0)).any():
            groups.append(("in no region", style.FAINT, rest))
    else:
        groups = [("sites", style.COLOURS[0], shown)]
    size = 22 if shown.sum() <= 200 or shown.sum() > MOST_POINTS else 7
    for label, colour, sites in groups:
        ax.scatter(
            points[sites, 0],
            points[sites, 1],
            s=size,
            c=colour,
            alpha=0.75,
            lw=0,
            label=style.plain(label),
        )


def _mark_discordant(
    ax: "Axes", result: xr.Dataset, dims: list[Hashable], points: Floats, shown: np.ndarray
) -> None:
    at = np.flatnonzero(shown & (flat(result, "discordant", dims) == 1))
    if at.size == 0:
        return
    label = f"discordant ({at.size:,})"
    if at.size > 100:
        ax.scatter(
            points[at, 0],
            points[at, 1],
            s=1.5,
            c=style.INK,
            alpha=0.35,
            lw=0,
            label=label,
            rasterized=True,
        )
    else:
        ax.scatter(
            points[at, 0], points[at, 1], s=90, facecolors="none", edgecolors=style.INK, label=label
        )
    if at.size <= MOST_NAMES and len(dims) == 1 and dims[0] in result.coords:
        for name, point in zip(result[dims[0]].values[at], points[at], strict=True):
            ax.annotate(
                style.plain(name),
                point,
                (0, -14),
                textcoords="offset points",
                ha="center",
                fontsize=style.SMALL_SIZE,
                path_effects=style.halo(),
            )


def _draw_distributions(ax: "Axes", left: float, right: float) -> None:
    t3 = np.linspace(max(left, -0.9), min(right, 0.9), 120)
    lmoments = np.zeros((t3.size, 5))
    lmoments[:, 1], lmoments[:, 2] = 1, t3
    for name in CANDIDATES:
        t4 = l_kurtosis_of_rows(FAMILIES[name].pointer("l_kurtosis"), fit_family(name, lmoments))
        ax.plot(t3, t4, color=style.INK, lw=1, linestyle=(0, _DASHES[name]), label=name.upper())
    ax.scatter(*GUMBEL, s=28, marker="s", c=style.INK, label="Gumbel", zorder=4)

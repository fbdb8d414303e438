"""`plot.regions` and `plot.dendrogram`: where the regions are, and how they were formed."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.plot import style
from windex_xr.plot.field import field_of, located
from windex_xr.plot.selection import chosen_labels, only_along, select
from windex_xr.positions import require_positions
from windex_xr.results import kind_of, require_variables
from windex_xr.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def regions(
    fit: xr.Dataset,
    *,
    ax: "Axes | None" = None,
    projection: Any = None,
    title: str | None = None,
    names: bool | None = None,
    **selection: Any,
) -> "Axes":
    """Map the regions of a regional fit, each with its H1, and mark the discordant sites.

    Parameters
    ----------
    ax, projection, title, names, **selection
        As in `plot.map`.

    Raises
    ------
    DataError
        If this is not a fit by regions, or it has no latitude and longitude.
    """
    purpose = "A map of regions"
    _require_regional(fit, ["region_id", "status"], purpose)
    fit = select(located(fit), selection)
    latitude, longitude = require_positions(fit, purpose)
    space = list(dict.fromkeys([*latitude.dims, *longitude.dims]))[-2:]
    wanted = [name for name in ("region_id", "status", "H") if name in fit]
    shown = only_along(fit[wanted], [*space, "region", "measure"]).compute()
    labels = shown["region_id"]
    labels = labels.where(labels != "") if labels.dtype.kind in "OUT" else labels
    discordant = shown["status"].fillna(0).astype(int) & Status.DISCORDANT.value
    field = field_of(labels, discordant, latitude, longitude, space)
    field = replace(field, categories=[_with_h(name, shown) for name in field.categories or ()])

    from matplotlib.colors import ListedColormap

    from windex_xr.plot import colours, drawing

    palette = _palette(len(field.categories or ()))
    scale = colours.scale_for(field, "region_id", ListedColormap(palette), None, None)
    ax = drawing.draw(field, scale, "region", ax, projection, True, ("discordant", "no region"))
    for line in ax.lines:
        if line.get_gid() == "flagged" and field.corners is None:
            # The usual ring has the colour of the second region.
            for ring in (line, *(ax.get_legend().get_lines()[:1] if field.flagged.any() else ())):
                ring.set_markeredgecolor(style.INK)
    details = _details(fit, labels, [latitude.name, longitude.name])
    style.set_title(
        ax, "Regions" if title is None else title, details, drawing.characters_across(ax)
    )
    drawing.name_stations(ax, field, names)
    return ax


def dendrogram(
    fit: xr.Dataset, *, ax: "Axes | None" = None, title: str | None = None, **selection: Any
) -> "Axes":
    """Draw the Ward tree from which `regional(regions=3)` or `regions="auto"` cut its regions.

    The colours are those of `plot.regions`. Beyond 60 sites the top of the tree is drawn, and a
    branch is labelled with its number of sites.

    Parameters
    ----------
    ax, title, **selection
        As in `plot.map`.

    Raises
    ------
    DataError
        If the regions were not formed by clustering, or sites have been selected away.
    """
    _require_regional(fit, ["region_id"], "A dendrogram")
    if "join_height" not in fit:
        raise DataError("A dendrogram needs formed regions. Use regional(regions=3) or 'auto'.")
    parts = ["join_left", "join_right", "join_height"]
    require_variables(fit, [*parts, "branch"], "A dendrogram")
    fit = select(fit, selection)
    space = [dim for dim in fit["branch"].dims if dim not in fit["join_height"].dims]
    tree = only_along(fit[[*parts, "branch", "region_id"]], [*space, "join"]).compute()
    joins = np.column_stack([tree[name].values for name in parts])
    joins = joins[np.isfinite(joins).all(axis=1)]
    branch = tree["branch"].fillna(-1).values.astype(int).ravel()
    placed = np.flatnonzero(branch >= 0)
    _, first, sizes = np.unique(branch[placed], return_index=True, return_counts=True)
    if not len(joins) or first.size != len(joins) + 1:
        raise DataError("A dendrogram needs all the sites of the fit, and at least two with data.")
    first = placed[first]
    region = tree["region_id"].values.ravel()[first].astype(int)
    texts = [f"({size:,})" for size in sizes]
    if len(space) == 1:
        sites = tree[space[0]].values[first]
        texts = [str(s) if n == 1 else t for s, n, t in zip(sites, sizes, texts, strict=True)]

    ax = style.chart_axes(ax, (max(6.4, 0.14 * first.size + 1), 4.4))
    order = _draw_tree(ax, joins, region)
    ax.set_xticks(range(len(order)), [style.plain(texts[leaf]) for leaf in order], rotation=90)
    ax.set(xlim=(-1, len(order)), ylim=(0, None))
    ax.grid(False, axis="x")
    ax.set_xlabel("site" if sizes.max() == 1 else "branch (sites)", fontsize=style.LABEL_SIZE)
    ax.set_ylabel("Ward distance", fontsize=style.LABEL_SIZE)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=style.SMALL_SIZE)
    heading = "Dendrogram of the sites" if title is None else title
    style.set_title(ax, heading, _details(fit, tree["region_id"], []))
    return ax


def _draw_tree(ax: "Axes", joins: np.ndarray, region: np.ndarray) -> list[int]:
    """Draw the joins, and return the branches from left to right."""
    leaves = [[leaf] for leaf in range(region.size)]
    pairs = joins[:, :2].astype(int)
    for left, right in pairs:
        leaves.append(leaves[left] + leaves[right])
    x, y = list(np.argsort(leaves[-1]).astype(float)), [0.0] * region.size + list(joins[:, 2])
    palette = _palette(region.max())
    for node, (left, right) in enumerate(pairs, region.size):
        x.append((x[left] + x[right]) / 2)
        for child in (left, right):
            within = np.unique(region[leaves[child]])
            colour = palette[within[0] - 1] if within.size == 1 else style.FAINT
            ax.plot([x[child], x[child], x[node]], [y[child], y[node], y[node]], c=colour, lw=1.3)
    for number, colour in enumerate(palette[:20], 1):
        ax.plot([], [], color=colour, label=f"region {number}")
    return leaves[-1]


def _require_regional(fit: Any, names: list[str], purpose: str) -> None:
    if kind_of(fit) != "regional":
        raise DataError(f"{purpose} needs a regional fit. Call .evt.regional(regions=3) first.")
    require_variables(fit, names, purpose)


def _palette(count: int) -> list[Any]:
    from matplotlib import colormaps

    if count < len(style.COLOURS):
        return list(style.COLOURS[: max(count, 1)])
    # Without the greys, which mean that a site has no region.
    shades = [shade for shade in (*range(0, 20, 2), *range(1, 20, 2)) if shade not in (14, 15)]
    return [colormaps["tab20"](shades[number % len(shades)]) for number in range(count)]


def _with_h(name: str, fit: xr.Dataset) -> str:
    if "H" not in fit or "region" not in fit.coords or "measure" not in fit.dims:
        return name
    first = np.atleast_1d(fit["H"].isel(measure=0).values)
    for label, h in zip(np.atleast_1d(fit["region"].values), first, strict=True):
        if name == str(label) and np.isfinite(h):
            return f"{name} (H{fit['measure'].values[0]} = {h:.1f})"
    return name


def _details(fit: xr.Dataset, labels: xr.DataArray, skip: list[Any]) -> list[str]:
    return [
        "synthetic data" * style.is_synthetic(fit),
        f"Ward on {fit.attrs['features']}" if "features" in fit.attrs else "",
        *chosen_labels(labels, skip),
    ]

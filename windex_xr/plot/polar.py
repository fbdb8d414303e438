"""Figures around the compass: the wind rose, and return levels by sector."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.engineering.directions import (
    NO_SECTOR,
    Direction,
    sector_centres,
    sector_numbers,
    speed_and_direction,
)
from windex_xr.errors import DataError, OptionError
from windex_xr.extremes.series import dates_along
from windex_xr.levels import return_level
from windex_xr.options import finite_numbers, number_between
from windex_xr.plot import style
from windex_xr.plot.cell import (
    flag_names,
    heading_of,
    note_flags,
    nothing_to_draw,
    select_place,
    speed_label,
    status_of,
)
from windex_xr.plot.selection import only_along, select
from windex_xr.results import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def wind_rose(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    direction: Direction = None,
    sectors: int = 12,
    speeds: ArrayLike | None = None,
    calm: float = 0,
    title: str | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """How often the wind of one place comes from each sector, stacked by speed.

    Parameters
    ----------
    var, direction, sectors
        As in `by_sector`.
    speeds
        The borders between the classes of speed.
    calm
        Speeds up to this are calm. Their share is written under the rose, as is that of the
        readings without a direction; with the bars they make 100%.
    ax
        Polar axes to draw on.
    **selection
        The place, such as `station="Valentia"` or `lat=55, lon=8`.
    """
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    centres, calm = sector_centres(sectors), number_between("calm", calm, 0, closed=True)
    speed, degrees = speed_and_direction(data, var, direction)
    place = select_place(xr.Dataset({"speed": speed, "degrees": degrees}), selection)
    dated = [dim for dim in place.dims if dates_along(place["speed"], dim) is not None]
    place = only_along(place, dated or list(place.dims)[:1]).compute()
    values = place["speed"].values.ravel()
    numbers = sector_numbers(place["degrees"].values.ravel(), centres.size)
    observed = np.isfinite(values) & (values >= 0)
    blowing = observed & (values > calm)
    drawn = blowing & (numbers != NO_SECTOR)
    if not drawn.any():
        raise DataError("There is no wind with a direction here. Choose another place or period.")
    if speeds is None:
        speeds = MaxNLocator(6).tick_values(calm, np.quantile(values[drawn], 0.999))[1:-1]
    borders = np.unique(finite_numbers("speeds", speeds, "[5, 10, 15]"))
    borders = np.array([calm, *borders[borders > calm]])
    shares = np.zeros((borders.size, centres.size))
    classes = np.searchsorted(borders, values[drawn]) - 1
    np.add.at(shares, (classes, numbers[drawn]), 100 / observed.sum())

    ax = _compass(ax)
    colours = colormaps[style.SEQUENTIAL](np.linspace(0.95, 0.05, borders.size))
    for at, share in enumerate(shares):
        low = f"{borders[at]:g}"
        ax.bar(
            np.radians(centres),
            share,
            0.92 * 2 * np.pi / centres.size,
            shares[:at].sum(axis=0),
            color=colours[at],
            label=f"{low} to {borders[at + 1]:g}" if at + 1 < borders.size else f"over {low}",
        )
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter())
    _finish(ax, centres[shares.sum(axis=0).argmin()], style.label_of(speed, "speed"))
    ax.set_xlabel(
        f"{observed.sum():,} readings: {1 - blowing.sum() / observed.sum():.1%} calm, "
        f"{(blowing & ~drawn).sum() / observed.sum():.1%} without a direction",
        fontsize=style.SMALL_SIZE,
    )
    cell = place.drop_dims(list(place.dims)).assign(status=0).assign_attrs(data.attrs | speed.attrs)
    style.set_title(ax, *heading_of(cell, "Wind rose", title))
    return ax


def sector_levels(
    result: xr.Dataset,
    return_period: ArrayLike | None = None,
    *,
    title: str | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """The return levels of one place around the compass, with their intervals.

    Parameters
    ----------
    return_period
        One or several. By default all that the levels have, or 50 years for a fit.
    ax
        Polar axes to draw on.
    **selection
        The place, such as `station="Valentia"` or `lat=55, lon=8`.
    """
    if not kind_of(result) or "sector" not in result.dims:
        raise DataError(
            "This figure needs a fit or levels by sector, as from .evt.by_sector().evt.fit_gpd()."
        )
    if "return_level" not in result:
        result = return_level(result, 50 if return_period is None else return_period)
    elif return_period is not None:
        result = select(result, {"return_period": return_period})
    if "level_status" in result:
        result = result.assign(status=result["level_status"])
    names = [name for name in ("return_level", "lower", "upper", "status") if name in result]
    cell = only_along(select_place(result[names], selection), ["sector", "return_period"]).compute()
    if "return_period" not in cell.dims:
        cell = cell.expand_dims("return_period")
    status, whole = status_of(cell), cell.drop_dims(["sector", "return_period"]).assign(status=0)
    if cell["return_level"].isnull().all():
        raise nothing_to_draw(whole, status, "level")

    ax, centres = _compass(ax), cell["sector"].values
    half = np.pi / int(cell.attrs.get("source_sectors", centres.size))
    # An arc for each sector: a line between centres would suggest levels that were not fitted.
    arcs = np.radians(centres)[:, None] + np.append(np.linspace(-half, half, 16), np.nan)
    unit = "blocks" if cell.attrs.get("periods_in") == "blocks" else "years"
    highest = float(cell["return_level"].max())
    reach = 1.08 * min(float(cell.get("upper", cell["return_level"]).max()), 1.6 * highest)
    reach = max(1.08 * highest, reach)
    for at, period in enumerate(cell["return_period"].values):
        one, colour = cell.isel(return_period=at), style.COLOURS[at % len(style.COLOURS)]
        radii = np.repeat(one["return_level"].values, arcs.shape[1])
        ax.plot(arcs.ravel(), radii, color=colour, linewidth=2, label=f"{period:g} {unit}")
        if "lower" in one and "upper" in one:
            lower, upper = (one[name].values.clip(0, reach) for name in ("lower", "upper"))
            ax.bar(np.radians(centres), upper - lower, 2 * half, lower, color=colour, alpha=0.18)
    ax.set_ylim(0, reach)
    lowest = centres[cell["return_level"].fillna(0).max("return_period").values.argmin()]
    shaded = f"shaded: {100 * cell.attrs['level']:g}% interval" if "level" in cell.attrs else None
    _finish(ax, lowest, shaded)
    ax.set_xlabel(speed_label(cell), fontsize=style.LABEL_SIZE)
    style.set_title(ax, *heading_of(whole, "Return levels by sector", title))
    flagged: dict[int, list[str]] = {}
    for at, centre in enumerate(centres):
        flagged.setdefault(status_of(cell.isel(sector=at)), []).append(f"{centre:g}°")
    remarks = [f"{', '.join(at)}: {flag_names(bits)}" for bits, at in flagged.items() if bits]
    note_flags(ax, 0, remarks, 70)
    return ax


def _compass(ax: Any) -> Any:
    """Polar axes with north at the top, running clockwise."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=(6.6, 5.6), layout="constrained").add_subplot(projection="polar")
    style.require_axes(ax)
    if ax.name != "polar":
        raise OptionError(
            "ax= must be polar here. Make it with plt.subplots(subplot_kw={'projection': 'polar'})."
        )
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_thetagrids(np.arange(0, 360, 45), _POINTS)
    ax.grid(color=style.FAINT, alpha=0.4, linewidth=0.5)
    ax.spines["polar"].set_color(style.FAINT)
    ax.tick_params(labelsize=style.SMALL_SIZE)
    return ax


def _finish(ax: Any, emptiest: float, legend_title: str | None) -> None:
    ax.set_rlabel_position(emptiest)
    for label in ax.get_yticklabels():
        label.set_path_effects(style.halo())
    ax.legend(
        title=legend_title,
        loc="upper left",
        bbox_to_anchor=(1.03, 1),
        fontsize=style.SMALL_SIZE,
        title_fontsize=style.SMALL_SIZE,
        frameon=False,
    )

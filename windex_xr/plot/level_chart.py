"""The parts of a chart of levels against return periods."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.kernels.compiling import Floats
from windex_xr.plot import period_axis, style
from windex_xr.plot.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A band may stretch the axis by this share of what the curves and observations span.
_ROOM = 1.0


def positions_of(levels: xr.Dataset, sample: Sample) -> Floats:
    periods = levels["return_period"].values
    return periods if sample.of_peaks else period_axis.reduced_variate(periods)


def period_range(sample: Sample, longest: float) -> Floats:
    """Periods from the shortest that has a level to `longest`, or to the largest observation's."""
    last = sample.positions[-1:]
    if not sample.of_peaks:
        return period_axis.spaced_periods(max([longest, *period_axis.period_of(last)]))
    shortest = 1.001 / sample.per_year
    return np.geomspace(shortest, max([longest, 2 * shortest, *last]), 60)


def label_periods(ax: "Axes", sample: Sample, periods: Floats) -> None:
    """Gumbel paper for maxima. Storms also recur within a year, so they get a log axis."""
    if sample.of_peaks:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        ax.set_xlim(periods.min() / 1.15, periods.max() * 1.15)
        ax.set_xlabel("return period (years)", fontsize=style.LABEL_SIZE)
        return
    period_axis.label_period_axis(ax, periods.max() * (1 + 1e-9))
    if sample.per_year <= 1 and sample.values.size:
        ax.set_xlim(left=min(ax.get_xlim()[0], sample.positions[0] - 0.1))


def draw_observations(ax: "Axes", sample: Sample) -> Floats:
    """Draw the extremes that fall on the period axis, and return them."""
    seen = sample.positions >= ax.get_xlim()[0]
    if seen.any():
        count = f"{seen.size:,}" if seen.all() else f"largest {seen.sum():,} of {seen.size:,}"
        points = sample.positions[seen], sample.values[seen]
        draw_points(ax, *points, label=f"{count} {sample.name}{sample.treatment}")
    return sample.values[seen]


def draw_points(ax: "Axes", x: Any, y: Any, label: str | None = None) -> None:
    size = 16 if len(x) <= 150 else 8
    ax.scatter(x, y, size, style.INK, alpha=0.75, lw=0, zorder=5, label=label, gid="observations")


def set_speed_range(ax: "Axes", shown: Sequence[Any], limits: Sequence[Any]) -> None:
    """Take in all that is `shown`, and of the `limits` as much as leaves it readable."""
    core = np.concatenate(shown, axis=None)
    low, high = core[np.isfinite(core)].min(), core[np.isfinite(core)].max()
    room = _ROOM * (high - low) or 1.0
    outer = np.concatenate([[low, high], *limits], axis=None)
    outer = np.clip(outer[~np.isnan(outer)], max(low - room, min(low, 0)), high + room)
    margin = 0.04 * (np.ptp(outer) or 1.0)
    ax.set_ylim(outer.min() - margin, outer.max() + margin)


def draw_band(
    ax: "Axes", x: Floats, levels: xr.Dataset, colour: str, label: str | None, alpha: float = 0.2
) -> list[str]:
    """Draw the interval within the axes' range, and return remarks on what it cannot show.

    Where a limit is infinite the band is hatched up to the edge. Arrowheads mark wherever it goes
    on beyond the edge, so that the edge is never read as a limit.
    """
    band = _drawable_limits(ax, levels)
    ax.fill_between(x, *band, color=colour, alpha=alpha, lw=0, label=label, gid="band")
    if (endless := np.isinf([levels["lower"], levels["upper"]]).any(axis=0)).any():
        look: dict[str, Any] = {"facecolor": "none", "edgecolor": colour, "hatch": "//", "lw": 0}
        ax.fill_between(
            x, band[0], band[1], where=endless.tolist(), alpha=0.5, gid="no limit", **look
        )
    return _mark_open_ends(ax, x, levels, colour)


def draw_bars(ax: "Axes", x: Floats, levels: xr.Dataset, colour: str) -> list[str]:
    """`draw_band` for a few periods."""
    ax.vlines(x, *_drawable_limits(ax, levels), color=colour, lw=1.2, alpha=0.8, gid="bars")
    return _mark_open_ends(ax, x, levels, colour)


def _drawable_limits(ax: "Axes", levels: xr.Dataset) -> Floats:
    """Cut far beyond the edge, so that the limits stay right if the user widens the axis."""
    bottom, top = ax.get_ylim()
    far = 100 * (top - bottom)
    return np.clip([levels["lower"].values, levels["upper"].values], bottom - far, top + far)


def _mark_open_ends(ax: "Axes", x: Floats, levels: xr.Dataset, colour: str) -> list[str]:
    lower, upper, periods = (levels[name].values for name in ("lower", "upper", "return_period"))
    bottom, top = ax.get_ylim()
    remarks = []
    sides = [("upper", upper, upper > top, 1, "^"), ("lower", lower, lower < bottom, 0, "v")]
    for side, limit, beyond, edge, marker in sides:
        if beyond.any():
            at = x[beyond]
            marks: dict[str, Any] = {"color": colour, "ms": 4, "clip_on": False, "gid": side}
            ax.plot(at, np.full(at.size, edge), marker, transform=ax.get_xaxis_transform(), **marks)
        if (infinite := np.isinf(limit)).any():
            remarks.append(f"The {side} limit is infinite {_span(periods[infinite])}.")
        elif beyond.any():
            worst = np.flatnonzero(beyond)[-1]
            remarks.append(
                f"The {side} limit leaves the chart: {limit[worst]:.4g} at "
                f"{_years(periods[worst])} years."
            )
    if (unknown := np.isnan(lower) | np.isnan(upper)).any():
        remarks.append(f"There is no interval {_span(periods[unknown])}.")
    return remarks


def interval_name(levels: xr.Dataset) -> str:
    return f"{100 * float(levels.attrs['level']):g}% {levels.attrs['ci']} interval"


def _span(periods: Floats) -> str:
    first, last = _years(periods.min()), _years(periods.max())
    return f"at {first} years" if first == last else f"from {first} to {last} years"


def _years(period: float) -> str:
    return f"{period:,.0f}" if period >= 100 else f"{period:.3g}"

"""Gumbel paper: the reduced variate as an axis of return periods, and where maxima go on it."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from windex_xr.kernels.compiling import Floats
from windex_xr.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHORTEST_PERIOD = 1.01
_GRINGORTEN = 0.44


def reduced_variate(periods: ArrayLike) -> Floats:
    """-ln(-ln(1 - 1/T)), against which the levels of a Gumbel distribution are a straight line."""
    return -np.log(-np.log1p(-1 / np.asarray(periods, dtype=float)))


def period_of(variate: ArrayLike) -> Floats:
    return -1 / np.expm1(-np.exp(-np.asarray(variate, dtype=float)))


def spaced_periods(longest: float, count: int = 60) -> Floats:
    """Periods up to `longest`, evenly spaced on the axis."""
    first, last = reduced_variate([SHORTEST_PERIOD, longest])
    return period_of(np.linspace(first, last, count))


def plotting_positions(maxima: Floats, blocks_per_year: ArrayLike = 1.0) -> tuple[Floats, Floats]:
    """The reduced variates of records along the last axis, and the records sorted; NaN last.

    The i-th smallest of n has F = (i - 0.44) / (n + 0.12) (Gringorten 1963), and F^m in a year of
    m blocks. `blocks_per_year` is one number, or one for each record.
    """
    ordered = np.sort(maxima, axis=-1)
    known = ~np.isnan(ordered)
    rank = np.where(known, np.arange(1, ordered.shape[-1] + 1), np.nan)
    probability = (rank - _GRINGORTEN) / (known.sum(axis=-1, keepdims=True) + 1 - 2 * _GRINGORTEN)
    return -np.log(-np.asarray(blocks_per_year)[..., None] * np.log(probability)), ordered


def label_period_axis(ax: "Axes", longest: float, unit: str = "years") -> None:
    """Mark an x axis that holds reduced variates with return periods up to `longest`."""
    steps = (1, 2, 5) if longest <= 2000 else (1,)
    decades = range(1, int(np.log10(longest)) + 1)
    ticks = [SHORTEST_PERIOD, 1.25, 2, 5, *(step * 10**at for at in decades for step in steps)]
    ticks = [tick for tick in ticks if tick <= longest]
    ax.set_xticks(reduced_variate(ticks), [f"{tick:g}" for tick in ticks])
    ax.set_xlim(*(reduced_variate([SHORTEST_PERIOD, longest]) + np.array([-0.1, 0.1])))
    ax.set_xlabel(f"return period ({unit})", fontsize=style.LABEL_SIZE)
    ax.format_xdata = lambda x: f"{period_of(x):.4g}"  # type: ignore[method-assign]

"""The colour scale of a map."""

from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, Normalize

from windex_xr.errors import OptionError, suggestion
from windex_xr.plot import style
from windex_xr.plot.field import Field
from windex_xr.status import Status

_SIGNED = ("xi", "xi_mean")


@dataclass(frozen=True)
class Scale:
    cmap: Colormap
    norm: Normalize
    extend: str = "neither"


def scale_for(field: Field, name: str, cmap: Any, vmin: float | None, vmax: float | None) -> Scale:
    if field.categories:
        count = len(field.categories)
        if cmap is None and count < len(style.COLOURS):
            cmap = ListedColormap(style.COLOURS[:count])
        return Scale(_colormap(cmap).resampled(count), Normalize(-0.5, count - 0.5))
    finite = field.values[np.isfinite(field.values)]
    low, high = _credible_range(field) if finite.size else (0.0, 1.0)
    if cmap is None and (name in _SIGNED or low < 0 < high):
        cmap, high = style.DIVERGING, max(-low, high)
        low = -high
    width = (high - low) or abs(high) / 10 or 1.0
    if low == high:
        low, high = low - width / 2, high + width / 2
    if vmin is not None:
        low, high = vmin, high if high > vmin else vmin + width
    if vmax is not None:
        low, high = low if low < vmax else vmax - width, vmax
    beyond = int((finite < low).any()) + 2 * int((finite > high).any())
    return Scale(_colormap(cmap), Normalize(low, high), ("neither", "min", "max", "both")[beyond])


def _credible_range(field: Field) -> tuple[float, float]:
    """The range of every clean value, and of the others unless they are far from the bulk."""
    usable = np.isfinite(field.values)
    clean = np.zeros_like(usable)
    if field.status is not None:
        clean = usable & (field.status == 0)
        sound = usable & (field.status & Status.OUTLIER.value == 0)
        usable = sound if sound.any() else usable
    values = field.values[usable]
    median = np.quantile(values, 0.5, method="lower")
    distance = np.abs(values - median)
    reach = max(10 * np.quantile(distance, 0.5, method="lower"), 1.5 * abs(median)) or np.inf
    kept = values[clean[usable] | (distance <= reach)]
    return float(kept.min()), float(kept.max())


def _colormap(cmap: Any) -> Colormap:
    cmap = style.SEQUENTIAL if cmap is None else cmap
    if isinstance(cmap, str) and cmap in mpl.colormaps:
        cmap = mpl.colormaps[cmap]
    if not isinstance(cmap, Colormap):
        raise OptionError(
            f"cmap={cmap!r} is not a matplotlib colour map. Use one such as 'viridis'."
            + suggestion(cmap, mpl.colormaps)
        )
    return cmap.with_extremes(bad=style.NO_VALUE)

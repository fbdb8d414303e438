"""`plot.diagnostics`: four views of how well one cell's model fits its extremes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.fitting.model import COVARIATE_KIND
from windex_xr.kernels.compiling import Floats
from windex_xr.levels import require_fit, return_level
from windex_xr.plot import cell as cells
from windex_xr.plot import level_chart, residuals, style
from windex_xr.plot.posterior import mean_quantiles
from windex_xr.plot.return_levels import Curve
from windex_xr.plot.sample import Sample, model_name
from windex_xr.results import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Even in log odds, and so close that interpolating between them errs by under 1e-4.
_PROBABILITIES = 1 / (1 + np.exp(-np.linspace(-14, 14, 1401)))
_MOST_BINS = 40


@dataclass(frozen=True)
class _Fitted:
    """The distribution of one extreme, as a table of the quantiles that any kind of fit gives."""

    probabilities: Floats
    quantiles: Floats

    @classmethod
    def of(cls, curve: Curve) -> "_Fitted":
        periods = 1 / (1 - _PROBABILITIES)
        if kind_of(curve.cell) == "posterior":
            quantiles = mean_quantiles(curve.cell, _PROBABILITIES)
        elif curve.sample.of_peaks:
            levels = return_level(curve.cell, periods / curve.sample.per_year)
            quantiles = levels["return_level"].values
        else:
            levels = return_level(curve.cell, periods, periods_in="blocks")
            quantiles = levels["return_level"].values
        # Rounding, or a level held at zero, repeats quantiles at an end of the support.
        rising = np.isfinite(quantiles) & np.append(np.diff(quantiles) > 0, True)
        return cls(_PROBABILITIES[rising], quantiles[rising])


def diagnostics(
    fit: xr.Dataset,
    *,
    at: Mapping[str, float] | None = None,
    ci: str | None = "auto",
    level: float = 0.95,
    max_period: float = 500,
    resamples: int | None = None,
    seed: int | None = None,
    ax: Any = None,
    title: str | None = None,
    **selection: Any,
) -> np.ndarray:
    """Return levels, a probability plot, a quantile plot and the density, for one cell.

    Under a good model the points of the probability and quantile plots lie near the diagonal
    (Coles 2001, section 3.3.5). The quantile plot is the one that shows a misfit in the tail.

    Parameters
    ----------
    at
        For a fit with covariates, their values in the first panel; by default their means. The
        other panels show the residuals, which are standard Gumbel (Coles 2001, section 6.2.3).
    ax
        Four axes to draw on, such as those of `plt.subplots(2, 2)`.

    The other options and the errors are those of `plot.return_levels`.

    Returns
    -------
    numpy.ndarray
        The four axes, 2 by 2.
    """
    require_fit(fit, "plot.diagnostics")
    if kind_of(fit) == "hierarchical":
        raise DataError(
            "plot.diagnostics() needs a fit of one distribution. Check a hierarchical fit with "
            "plot.return_levels(), plot.shrinkage() and its maxima_p_value."
        )
    cell, has_covariates = cells.one_cell(fit, selection), kind_of(fit) == COVARIATE_KIND
    if has_covariates and at is None:
        at = residuals.mean_covariates(cell)
    curve = Curve.of(cell, max_period, at=at, ci=ci, level=level, resamples=resamples, seed=seed)
    sample = curve.sample
    if not sample.values.size:
        raise DataError(
            "Diagnostics need the cell's extremes, and this result holds none. Keep all the "
            "variables and blocks of the fit, or use plot.return_levels()."
        )
    if has_covariates:
        sample = replace(sample, values=residuals.gumbel_residuals(cell))
        fitted = _Fitted(_PROBABILITIES, -np.log(-np.log(_PROBABILITIES)))
        labels = ["standard Gumbel quantile", "residual", "residual", "density"]
    else:
        fitted = _Fitted.of(curve)
        labels = [cells.speed_label(cell, name) for name in ("model quantile", "observed", None)]
        units = style.units_of(curve.levels["return_level"])
        labels.append(style.plain(f"density (per {units})" if units else "density"))
    panels = style.several_axes(ax, (2, 2), (9, 7.4))
    remarks = curve.draw(panels[0], "model")

    modelled = np.interp(sample.values, fitted.quantiles, fitted.probabilities)
    _draw_against_diagonal(panels[1], sample.probabilities, modelled, ends=np.array([0.0, 1.0]))
    cells.label_axes(panels[1], "empirical probability", "model probability")

    expected = np.interp(sample.probabilities, fitted.probabilities, fitted.quantiles)
    _draw_against_diagonal(panels[2], expected, sample.values, np.append(expected, sample.values))
    cells.label_axes(panels[2], labels[0], labels[1])

    _draw_density(panels[3], sample, fitted)
    cells.label_axes(panels[3], labels[2], labels[3])

    of_what = " of Gumbel residuals" * has_covariates
    names = [style.plain(" ".join(["Return levels", *curve.conditions]))]
    names += [name + of_what for name in ("Probability plot", "Quantile plot", "Density")]
    for panel, name in zip(panels, names, strict=True):
        panel.set_title(name, fontsize=style.LABEL_SIZE, color=style.INK)
    heading, details = cells.heading_of(cell, f"Diagnostics: {model_name(cell)}", title)
    cells.title_panels(panels[0], heading, details, ax is None)
    cells.note_flags(panels[2], curve.status, remarks, 60)
    return panels.reshape(2, 2)


def _draw_against_diagonal(ax: "Axes", x: Floats, y: Floats, ends: Floats) -> None:
    line = [ends.min(), ends.max()]
    ax.plot(line, line, color=style.COLOURS[0], gid="diagonal")
    level_chart.draw_points(ax, x, y)


def _draw_density(ax: "Axes", sample: Sample, fitted: _Fitted) -> None:
    values = sample.values
    # Peaks start at the threshold, and so must their first bar.
    low = min(fitted.quantiles[0], values[0]) if sample.of_peaks else values[0]
    bins = min(int(np.ceil(2 * values.size ** (1 / 3))), _MOST_BINS)
    look: dict[str, Any] = {"color": style.NO_VALUE, "edgecolor": "white", "label": sample.name}
    bars, *_ = ax.hist(values, bins, range=(low, values[-1]), density=True, **look)
    ax.plot(values, np.zeros(values.size), "|", color=style.INK, alpha=0.6, clip_on=False)
    margin = 0.25 * (values[-1] - low)
    speeds = (fitted.quantiles[1:] + fitted.quantiles[:-1]) / 2
    density = np.diff(fitted.probabilities) / np.diff(fitted.quantiles)
    near = (speeds >= low - margin) & (speeds <= values[-1] + margin)
    ax.plot(speeds[near], density[near], color=style.COLOURS[0], label="model", gid="density")
    # A density can be infinite at an end of its support.
    tallest = float(np.max(bars))
    ax.set_ylim(0, 1.15 * np.clip(density[near].max(initial=0), tallest, 3 * tallest))
    cells.add_legend(ax, where="upper right")

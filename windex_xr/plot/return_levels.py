"""`plot.return_levels`: the curve of one cell, with its interval and the observations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from windex_xr.errors import OptionError
from windex_xr.fitting.model import COVARIATE_KIND
from windex_xr.levels import require_fit, return_level
from windex_xr.options import number_between
from windex_xr.plot import cell as cells
from windex_xr.plot import level_chart, residuals, style
from windex_xr.plot.sample import Sample, model_name, season_of
from windex_xr.results import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Curve:
    """One cell of a fit with its levels: all that can fail, done before a figure is opened."""

    cell: xr.Dataset
    sample: Sample
    levels: xr.Dataset
    remarks: list[str]

    @classmethod
    def of(cls, cell: xr.Dataset, max_period: float, **options: Any) -> "Curve":
        longest = number_between("max_period", max_period, 2, 1e9, closed=True)
        sample = Sample.of(cell)
        if not sample.per_year > 0:
            raise cells.nothing_to_draw(cell, cells.status_of(cell))
        remarks: list[str] = []
        if options["ci"] == "auto":
            options["ci"], remarks = _best_interval(cell, sample)
        given = {name: value for name, value in options.items() if value is not None}
        periods = level_chart.period_range(_at_lowest_rate(sample, cell), longest)
        levels = return_level(cell, periods, **given)
        if levels["return_level"].ndim > 1:
            raise OptionError("The figure shows one curve. Give at= one value of each covariate.")
        if levels["return_level"].isnull().all():
            raise cells.nothing_to_draw(cell, cells.status_of(levels))
        if kind_of(cell) == COVARIATE_KIND and sample.values.size:
            moved = residuals.maxima_at(cell, options["at"])
            sample = replace(sample, values=moved, treatment=", adjusted")
        return cls(cell, sample, levels, remarks)

    @property
    def conditions(self) -> list[str]:
        """The covariates' values in words, if the fit has any."""
        pairs = [item.split("=") for item in self.levels.attrs.get("at", "").split()]
        words = ", ".join(f"{name} {float(value):.5g}" for name, value in pairs)
        if kind_of(self.cell) == "hierarchical":
            return season_of(self.levels)
        return [f"at {words}"] if words else []

    @property
    def status(self) -> int:
        return cells.status_of(self.levels)

    def draw(self, ax: "Axes", label: str) -> list[str]:
        """Draw the chart, and return remarks on its interval."""
        levels, remarks = self.levels, list(self.remarks)
        x = level_chart.positions_of(levels, self.sample)
        level_chart.label_periods(ax, self.sample, levels["return_period"].values)
        shown = [levels["return_level"].values]
        ax.plot(x, shown[0], color=style.COLOURS[0], label=style.plain(label), gid="curve")
        if "predictive" in levels:
            shown.append(levels["predictive"].values)
            ax.plot(x, shown[1], "--", color=style.COLOURS[1], label="predictive", gid="predictive")
        shown.append(level_chart.draw_observations(ax, self.sample))
        limits = [levels[name].values for name in ("lower", "upper") if name in levels]
        level_chart.set_speed_range(ax, shown, limits)
        if limits:
            name = level_chart.interval_name(levels)
            remarks += level_chart.draw_band(ax, x, levels, style.COLOURS[0], name)
        cells.label_axes(ax, None, cells.speed_label(self.cell))
        cells.add_legend(ax)
        return remarks


def _at_lowest_rate(sample: Sample, cell: xr.Dataset) -> Sample:
    """A posterior's rate is uncertain, and its curve starts where nearly every draw has a level."""
    if not {"rate_mean", "rate_sd"} <= cell.keys() or not (mean := float(cell["rate_mean"])) > 0:
        return sample
    return replace(sample, per_year=mean * math.exp(-3.5 * float(cell["rate_sd"]) / mean))


def return_levels(
    fit: xr.Dataset,
    *,
    at: Mapping[str, float] | None = None,
    ci: str | None = "auto",
    level: float = 0.95,
    max_period: float = 500,
    resamples: int | None = None,
    seed: int | None = None,
    ax: "Axes | None" = None,
    title: str | None = None,
    **selection: Any,
) -> "Axes":
    """The return levels of one cell, with their interval and the observed extremes.

    Maxima are drawn on Gumbel paper and storm peaks on a log axis, at the plotting positions of
    Gringorten (1963). The band bounds the curve, not single observations. It is hatched where a
    limit is infinite. The cell's flags are written under the axis.

    Parameters
    ----------
    at
        For a fit with covariates, one value of each, such as `{"year": 2030}`. The maxima are
        adjusted to these values, each keeping its probability.
    ci, level, resamples, seed
        The interval, as in `return_level`. `ci=None` draws none.
    max_period
        The longest return period, in years, unless an observation lies beyond it.
    ax
        Axes to draw on.
    title
        Replaces the title. Synthetic data is still labelled so.
    **selection
        The cell, such as `station="Dublin"`, or `lat=53.4, lon=-6.3` for the nearest. Of a
        hierarchical fit, `month=[12, 1, 2]` draws that season.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    DataError
        If this is not a fit, or the cell has none.
    OptionError
        If an option or label is unknown, or several cells are left to choose from.
    """
    require_fit(fit, "plot.return_levels")
    cell = cells.one_cell(fit, selection)
    curve = Curve.of(cell, max_period, at=at, ci=ci, level=level, resamples=resamples, seed=seed)
    ax = style.chart_axes(ax, (6.4, 4.8))
    remarks = curve.draw(ax, model_name(curve.cell))
    style.set_title(ax, *cells.heading_of(curve.cell, "Return levels", title, curve.conditions))
    cells.note_flags(ax, curve.status, remarks)
    return ax


def _best_interval(cell: xr.Dataset, sample: Sample) -> tuple[str | None, list[str]]:
    """What ci="auto" can be for this cell, and why if that is less than usual."""
    if cell.attrs.get("correlation") == "unknown":
        return None, ["No interval: give regional() the correlation between the sites."]
    if kind_of(cell) != "fit" or sample.values.size:
        return "auto", []
    # The atlas of a grid is stored without its extremes.
    if "sigma_se" in cell:
        return "delta", ["The fit holds no extremes, so the interval is delta: too low at the top."]
    return None, ["No interval: the fit holds no extremes."]

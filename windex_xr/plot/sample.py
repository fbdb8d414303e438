"""The extremes of one cell, and what a figure calls them and their model."""

import calendar
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windex_xr.fitting.model import METHOD_NAMES
from windex_xr.kernels.compiling import Floats
from windex_xr.plot import period_axis
from windex_xr.regional.lookup import site_curves
from windex_xr.results import kind_of, require_variables

_WORDS = ("gumbel", "kappa", "wakeby", "gamma", "weibull")


@dataclass(frozen=True)
class Sample:
    """Extremes in rising order; none if the result does not hold them."""

    values: Floats
    per_year: float
    of_peaks: bool
    treatment: str = ""

    @classmethod
    def of(cls, cell: xr.Dataset) -> "Sample":
        if kind_of(cell) == "hierarchical":
            annual = "maximum" in cell and cell["month"].size == 12
            maxima = np.ravel(cell["maximum"]).astype(float) if annual else np.empty(0)
            return cls(np.sort(maxima[np.isfinite(maxima)]), 1.0, False)
        of_peaks = cell.attrs.get("extremes") == "peaks" or "peak" in cell
        name, rate = ("peak", "rate") if of_peaks else ("maximum", "blocks_per_year")
        rate = "observed_rate" if "observed_rate" in cell else rate  # a posterior's rate is drawn
        require_variables(cell, [rate] * (of_peaks or name in cell), "This figure")
        held = name in cell and cell[name].ndim == 1
        values = cell[name].values.astype(float) if held else np.empty(0)
        per_year = float(cell[rate].max()) if rate in cell else 1.0
        return cls(np.sort(values[np.isfinite(values)]), per_year, of_peaks)

    @property
    def name(self) -> str:
        if self.of_peaks:
            return "storm peaks"
        return {1: "annual maxima", 12: "monthly maxima"}.get(self.per_year, "block maxima")  # type: ignore[call-overload]

    @property
    def probabilities(self) -> Floats:
        """The plotting positions, as chances that one extreme is smaller."""
        return np.exp(-np.exp(-period_axis.plotting_positions(self.values)[0]))

    @property
    def positions(self) -> Floats:
        """Where the extremes go on the period axis: years for peaks, else the reduced variate."""
        if self.of_peaks:
            return 1 / (self.per_year * (1 - self.probabilities))
        return period_axis.plotting_positions(self.values, self.per_year)[0]


def distribution_name(key: object) -> str:
    if key == "gubxii":
        return "Gumbel-Burr XII"
    return str(key).capitalize() if key in _WORDS else str(key).upper()


def season_of(levels: xr.Dataset) -> list[str]:
    """The months that hierarchical levels are for, in words, unless they are the whole year."""
    months = [int(word) for word in str(levels.attrs.get("months", "")).split() if word.isdecimal()]
    absent = min({*range(1, 14)} - {*months})
    months.sort(key=lambda month: (month - absent) % 12)  # a winter starts before January
    names = " ".join(calendar.month_abbr[month] for month in months)
    return [f"in {names}"] if names else []


def model_name(cell: xr.Dataset) -> str:
    """Such as "GEV by maximum likelihood"."""
    if kind_of(cell) == "regional":
        return f"regional {distribution_name(site_curves(cell, 'This')['distribution'].item())}"
    if "dependence" in cell.attrs:  # a hierarchical fit, or its levels
        markov = cell.attrs["dependence"] == "markov"
        return f"hierarchical GPD, {'Markov chain' if markov else 'storm peaks'}"
    if "distribution" not in cell.attrs:
        return f"{kind_of(cell)} estimate"
    name, method = distribution_name(cell.attrs["distribution"]), cell.attrs.get("method")
    if (power := float(cell.attrs.get("power", 1))) != 1:
        name += f" of speed to the power {power:g}"
    if "covariates" in cell.attrs:
        return f"{name} with covariates"
    return f"{name} by {METHOD_NAMES.get(str(method), method)}" if method else name

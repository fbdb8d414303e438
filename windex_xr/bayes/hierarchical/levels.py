"""Return levels and return periods of the hierarchical model, for the year or some months."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.bayes.hierarchical.maximum import Maximum, in_months, map_maxima
from windex_xr.bayes.levels import credibility_of, label_posterior_levels, label_posterior_periods
from windex_xr.bayes.summaries import LEVEL_SUMMARIES, summarise_level
from windex_xr.errors import OptionError
from windex_xr.fitting.labels import speeds_to_ask
from windex_xr.options import one_of, random_seed, return_periods
from windex_xr.status import Status


def return_level(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    months: Any = None,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    seed: int = 0,
) -> xr.Dataset:
    if one_of("periods_in", periods_in, ("years", "blocks")) == "blocks":
        raise OptionError("A hierarchical fit has no blocks. Give the periods in years.")
    periods, level = return_periods(periods), credibility_of(ci, level)
    fit = in_months(fit, months)
    levels = map_maxima(
        fit,
        _levels,
        LEVEL_SUMMARIES,
        {"return_period": periods.size},
        seed=random_seed(seed),
        periods=periods,
        credibility=level,
    )
    return label_posterior_levels(levels, fit.attrs, periods, periods_in, ci, level)


def return_period(
    fit: xr.Dataset, speed: ArrayLike | xr.DataArray, *, months: Any = None
) -> xr.Dataset:
    speeds = speeds_to_ask(speed, fit)
    if "month" in speeds.dims:
        raise OptionError("The speeds vary by month. Ask for one month at a time, with months=.")
    fit = in_months(fit, months)
    own = {dim: size for dim, size in speeds.sizes.items() if dim not in fit["status"].dims}
    asked = speeds.drop_vars("month", errors="ignore"), list(own)
    periods = map_maxima(fit, _periods, ["return_period", "predictive"], own, [asked])
    return label_posterior_periods(periods, fit.attrs)


def _levels(maximum: Maximum, *, periods: np.ndarray, credibility: float) -> tuple[np.ndarray, ...]:
    summaries = np.array(
        [
            summarise_level(maximum.levels(period), maximum.mean_probability, period, credibility)
            for period in periods
        ]
    )
    return *summaries.T, np.isnan(summaries).any(axis=1) * Status.PERIOD_TOO_SHORT.value


def _periods(maximum: Maximum, speeds: np.ndarray) -> tuple[np.ndarray, ...]:
    median, mean = np.full(speeds.shape, np.nan), np.full(speeds.shape, np.nan)
    for at, speed in np.ndenumerate(speeds):
        if speed >= maximum.floor:
            probabilities = maximum.probabilities(speed)
            median[at], mean[at] = np.median(probabilities), probabilities.mean()
    bits = (speeds < maximum.floor) * Status.PERIOD_TOO_SHORT.value
    with np.errstate(divide="ignore"):
        return 1 / median, 1 / mean, bits | (median == 0) * Status.OUTSIDE_SUPPORT.value

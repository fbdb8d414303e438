"""The widely applicable information criterion of a posterior."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.bayes.draws import map_draws
from windex_xr.bayes.posterior import KIND
from windex_xr.errors import DataError
from windex_xr.fitting.fitted import FittedCells
from windex_xr.results import describe, kind_of, ratio_attrs, wind_name

_LONG_NAMES = {
    "waic": "widely applicable information criterion",
    "waic_se": "standard error of WAIC",
    "p_waic": "effective number of parameters",
    "lppd": "log pointwise predictive density",
}


def waic(posterior: xr.Dataset) -> xr.Dataset:
    """WAIC = -2 (lppd - p_waic) of each cell (Watanabe 2010); lower is better.

    `lppd` sums the log of each extreme's posterior mean density, and `p_waic` the posterior
    variance of its log density. The densities are those of the speeds, so any two models of the
    same extremes can be compared.

    Returns
    -------
    Dataset
        `waic`, `waic_se`, `p_waic`, `lppd` and `status`.

    Raises
    ------
    WindexError
        If this is not the result of a fit with method="bayes".
    """
    if kind_of(posterior) != KIND:
        raise DataError("waic() needs a posterior. Fit with method='bayes'; other fits hold aic.")
    weight = float(posterior.attrs.get("threshold_weight", 0))
    result = map_draws(posterior, _waic, list(_LONG_NAMES), {}, with_extremes=True, weight=weight)
    for name, long_name in _LONG_NAMES.items():
        result.variables[name].attrs = ratio_attrs(long_name)
    title = f"WAIC of the posterior of {wind_name(posterior.attrs)}"
    return describe(result, "waic", title, posterior.attrs)


def _waic(draws: FittedCells, cell: Mapping[str, Any], *, weight: float) -> tuple[float, ...]:
    extremes, power = cell[draws.model.extremes_name], draws.model.power
    # Recorded speeds are rounded, so many are equal.
    speeds, counts = np.unique(extremes[np.isfinite(extremes)], return_counts=True)
    modelled = draws.to_modelled(np.broadcast_to(speeds, (len(draws.per_year), speeds.size)))
    densities = draws.evaluate("log_density", modelled)
    if weight:
        uniform = np.log(weight / (draws.threshold - cell["lowest_threshold"]))[:, None]
        densities = np.where(modelled < 0, uniform, densities + math.log1p(-weight))
    with np.errstate(divide="ignore", invalid="ignore"):
        peak = densities.max(axis=0)
        lppd = peak + np.log(np.exp(densities - peak).mean(axis=0))
        if power != 1:
            lppd += np.log(power * speeds ** (power - 1))
        penalty = densities.var(axis=0, ddof=1)
        pointwise = np.repeat(-2 * (lppd - penalty), counts)
        error = math.sqrt(pointwise.size * pointwise.var())
    return pointwise.sum(), error, penalty @ counts, lppd @ counts, 0

"""What a fit knows of its first return level and of each step up to the next.

Each function gives `mean` and `variance` of those steps along `step`.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.bayes.draws import map_draws
from windex_xr.cells import Output
from windex_xr.fitting.estimation import covariance_by_bootstrap
from windex_xr.fitting.fitted import FittedCells, map_fit
from windex_xr.fitting.model import Model
from windex_xr.kernels.compiling import Floats
from windex_xr.regional import levels as regional
from windex_xr.regional.bounds import map_pools, simulation_settings
from windex_xr.regional.simulation import Pool, growth_ratios, index_ratios, true_growth

_NUDGE = 1e-4  # of a standard error
_LEAST_KNOWN = 0.99
# A site's index comes from its own maxima, which the likelihood will count: so a region says
# next to nothing of the first level.
_FIRST_REGIONAL_ERROR = 0.25


def of_fit(fit: xr.Dataset, periods: Floats) -> xr.Dataset:
    """By the delta method, from the fit's covariance or else from that of a bootstrap."""
    resampled = not Model.of_fit(fit.attrs).covariance_names.keys() <= fit.keys()
    outputs = dict.fromkeys(("mean", "variance"), Output({"step": periods.size}))
    return map_fit(
        fit, _delta_moments, outputs, with_errors=True, with_extremes=resampled, periods=periods
    )


def of_region(fit: xr.Dataset, periods: Floats) -> xr.Dataset:
    """At each site, from the simulation that gives the regional bounds."""
    settings = simulation_settings(fit, None, None, None, "A prior from a regional fit")
    levels = regional.return_level(fit, periods)["return_level"].drop_vars("return_period")
    outputs = {"error": Output({"return_period": periods.size})}
    error = map_pools(_relative_errors, fit, periods, "years", settings, outputs, sites=True)
    mean = levels - levels.shift(return_period=1, fill_value=0.0)
    moments = xr.Dataset({"mean": mean, "variance": mean**2 * error["error"].variable ** 2})
    return moments.rename_dims(return_period="step")


def of_posterior(posterior: xr.Dataset, periods: Floats) -> xr.Dataset:
    """Of the gammas that fit the draws best."""
    along = {"step": periods.size}
    return map_draws(posterior, _gamma_moments, ["mean", "variance"], along, periods=periods)


def steps_of(cells: FittedCells, periods: Floats) -> Floats:
    """The first level and the steps, shaped (row, period)."""
    return _steps(cells.to_speed(cells.evaluate("quantile", cells.probabilities(periods))))


def _gamma_moments(
    draws: FittedCells, cell: Mapping[str, Any], *, periods: Floats
) -> tuple[Floats, Floats, int]:
    """By likelihood (Thom 1958), since a few draws of a heavy tail would decide the variance."""
    steps = steps_of(draws, periods)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A rare draw of a low rate puts the first level below the threshold.
        known = np.isfinite(steps).all(axis=1)
        steps = steps[known] if known.mean() >= _LEAST_KNOWN else steps
        mean = steps.mean(axis=0)
        gap = np.log(mean) - np.log(steps).mean(axis=0)
        return mean, mean**2 * 4 * gap / (1 + np.sqrt(1 + 4 * gap / 3)), 0


def _steps(levels: Floats) -> Floats:
    return np.diff(levels, axis=-1, prepend=0.0)


def _delta_moments(cells: FittedCells, *, periods: Floats) -> tuple[Floats, Floats]:
    def steps(changed: dict[str, Floats]) -> Floats:
        return steps_of(FittedCells(cells.model, {**cells.variables, **changed}), periods)

    def slope(name: str, error: Floats) -> Floats:
        nudge, value = _NUDGE * np.where(error > 0, error, 1.0), cells.variables[name]
        return (steps({name: value + nudge}) - steps({name: value - nudge})) / (2 * nudge[:, None])

    model, covariance = cells.model, cells.covariance
    if covariance is None:
        resamples = model.default_resamples
        covariance = covariance_by_bootstrap(model, cells.extremes, cells.parameters, resamples, 0)
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(np.einsum("cii->ic", covariance))
        slopes = np.array(list(map(slope, model.family.names, errors)))
        variance = np.einsum("ics,cij,jcs->cs", slopes, covariance, slopes)
        if model.of_peaks:
            rate_se = cells.variables["rate_se"]
            variance += (slope("rate", rate_se) * rate_se[:, None]) ** 2
        return steps({}), variance


@lru_cache(maxsize=2**14)
def _relative_errors(pool: Pool, probabilities: tuple[float, ...], n: int) -> Floats:
    at = np.array(probabilities)
    truth = true_growth(pool, at)
    estimates = truth * growth_ratios(pool, at) * index_ratios(pool, n)[:, None]
    ratios = np.ma.masked_invalid(_steps(estimates) / _steps(truth))
    errors = ratios.std(axis=0, ddof=1).filled(np.nan)
    errors[0] = np.maximum(errors[0], _FIRST_REGIONAL_ERROR)
    return errors[None]

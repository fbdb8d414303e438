"""Intervals of return levels. Each gives (lower, upper, standard error, status bits)."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from windex_xr.fitting.estimation import FEWEST_RESAMPLES, covariance_by_bootstrap
from windex_xr.fitting.fitted import FittedCells
from windex_xr.kernels import reflection
from windex_xr.kernels.bootstrap import keys_of_samples
from windex_xr.kernels.evaluation import delta_variances
from windex_xr.kernels.profile import profile_limits
from windex_xr.kernels.samples import in_order
from windex_xr.options import confidence_level, random_seed, whole_number
from windex_xr.status import Status

# The share of resamples that must have a fit for their percentiles to be trusted.
LEAST_USED = 0.8

Interval = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | int]


@dataclass(frozen=True)
class IntervalSettings:
    level: float
    resamples: int
    seed: int

    @classmethod
    def checked(cls, level: Any, resamples: Any, seed: Any) -> "IntervalSettings":
        resamples = whole_number("resamples", resamples, FEWEST_RESAMPLES)
        return cls(confidence_level(level), resamples, random_seed(seed))

    @property
    def normal_quantile(self) -> float:
        return NormalDist().inv_cdf(0.5 + self.level / 2)


def delta_interval(
    cells: FittedCells, probabilities: np.ndarray, modelled: np.ndarray, settings: IntervalSettings
) -> Interval:
    error = delta_error(cells, probabilities, modelled, settings)
    margin = settings.normal_quantile * error
    lower, upper = cells.to_speed(modelled - margin), cells.to_speed(modelled + margin)
    return lower, upper, error_of_speed(cells, modelled, error), 0


def delta_error(
    cells: FittedCells, probabilities: np.ndarray, modelled: np.ndarray, settings: IntervalSettings
) -> np.ndarray:
    model, parameters, covariance = cells.model, cells.parameters, cells.covariance
    if covariance is None:
        covariance = covariance_by_bootstrap(
            model, cells.extremes, parameters, settings.resamples, settings.seed
        )
    quantile = model.family.pointer("quantile")
    variance = delta_variances(quantile, probabilities, parameters, covariance)
    if model.of_peaks:
        sigma, xi = parameters[:, :1], parameters[:, 1:]
        rate, rate_se = cells.per_year[:, None], cells.variables["rate_se"][:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            variance += ((sigma + xi * modelled) * rate_se / rate) ** 2
    return np.sqrt(np.maximum(variance, 0))


def error_of_speed(cells: FittedCells, modelled: np.ndarray, error: np.ndarray) -> np.ndarray:
    power = cells.model.power
    if power == 1:
        return error
    with np.errstate(divide="ignore", invalid="ignore"):
        return error * cells.to_speed(modelled) / (power * modelled)


def profile_interval(
    cells: FittedCells, probabilities: np.ndarray, modelled: np.ndarray, settings: IntervalSettings
) -> Interval:
    """A GPD's rate is held at its estimate."""
    model, error = cells.model, delta_error(cells, probabilities, modelled, settings)
    zeros = np.zeros(len(error))
    parameters = np.stack([cells.variables.get(name, zeros) for name in ("mu", "sigma", "xi")], 1)
    with np.errstate(divide="ignore"):
        variates = -np.log1p(-probabilities) if model.of_peaks else -np.log(-np.log(probabilities))
    lower, upper = profile_limits(
        in_order(cells.to_modelled(cells.extremes)),
        parameters,
        variates,
        error,
        not model.of_peaks,
        "xi" in model.family.names,
        model.settings,
        settings.normal_quantile,
    )
    return _of_speeds(cells, modelled, lower, upper, error)


def bootstrap_interval(
    cells: FittedCells, probabilities: np.ndarray, modelled: np.ndarray, settings: IntervalSettings
) -> Interval:
    model, family = cells.model, cells.model.family
    reflected = reflection.NOTHING
    if set(family.names) <= {"mu", "sigma", "xi"}:
        reflected = reflection.PARAMETERS
    elif model.method == "lmoments":
        reflected = reflection.LMOMENTS
    rate_errors = np.zeros(len(modelled))
    if model.of_peaks:
        np.divide(cells.variables["rate_se"], cells.per_year, rate_errors, where=cells.per_year > 0)
    (lower, upper, error), used = reflection.bootstrap_limits(
        in_order(cells.to_modelled(cells.extremes)),
        keys_of_samples(cells.extremes),
        cells.parameters,
        probabilities,
        rate_errors,
        family.pointer("quantile"),
        family.pointer("from_lmoments"),
        model.refiner,
        model.settings,
        reflected,
        0 if model.of_peaks else 1,
        settings.resamples,
        settings.seed,
        settings.level,
    )
    *limits, bits = _of_speeds(cells, modelled, lower, upper, error)
    doubtful = (used < LEAST_USED * settings.resamples)[:, None] & ~np.isnan(modelled)
    return limits[0], limits[1], limits[2], bits | doubtful * Status.DOUBTFUL_INTERVAL.value


def _of_speeds(
    cells: FittedCells,
    modelled: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    error: np.ndarray,
) -> Interval:
    unbounded = ~np.isnan(modelled) & ~(np.isfinite(lower) & np.isfinite(upper))
    return (
        cells.to_speed(lower),
        cells.to_speed(upper),
        error_of_speed(cells, modelled, error),
        unbounded * Status.NO_LIMIT.value,
    )

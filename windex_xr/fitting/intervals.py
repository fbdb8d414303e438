"""Intervals of return levels. Each gives (lower, upper, standard error, status bits)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from windex_xr.fitting.estimation import covariance_by_bootstrap
from windex_xr.fitting.fitted import FittedCells
from windex_xr.kernels.evaluation import delta_variances

Interval = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | int]


@dataclass(frozen=True)
class IntervalSettings:
    level: float
    resamples: int
    seed: int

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

"""Fit any distribution by any estimator to each cell. The functions arrive as pointers."""

import math
from typing import Any

import numpy as np

from windex_xr.kernels.compiling import BIT, Floats, Ints, kernel
from windex_xr.kernels.lmoments import LMOMENT_COUNT, sample_lmoments
from windex_xr.kernels.samples import UNUSABLE, finite_part, screen

LOWEST_REGULAR_SHAPE = -0.5  # Smith 1985
HIGHEST_PLAUSIBLE_SHAPE = 0.5  # beyond it the variance is infinite
# The L-skewness of a GEV with that shape, for distributions without such a parameter.
HIGHEST_PLAUSIBLE_T3 = 0.535


@kernel
def keep_lmoment_fit(
    ordered: Floats, settings: Floats, parameters: Floats, covariance: Floats
) -> int:
    """The refiner of the method of L-moments."""
    return BIT.NO_SOLUTION if math.isnan(parameters[0]) else 0


@kernel
def estimate(
    ordered: Floats,
    from_lmoments: Any,
    refine: Any,
    settings: Floats,
    lmoments: Floats,
    parameters: Floats,
    covariance: Floats,
) -> int:
    """Fit one ascending sample and return the status. Parameters are NaN if that fails."""
    sample_lmoments(ordered, lmoments)
    if not from_lmoments(lmoments, parameters):
        parameters[:] = np.nan
    status = refine(ordered, settings, parameters, covariance)
    if status & (BIT.NO_MAXIMUM | BIT.NO_SOLUTION):
        parameters[:] = np.nan
    return status


@kernel
def as_modelled(extremes: Floats, threshold: float, power: float, modelled: Floats) -> Floats:
    """What the distribution describes: the excess, or a power of the speed."""
    for i in range(extremes.size):
        modelled[i] = extremes[i] - threshold if power == 1.0 else extremes[i] ** power
    return modelled[: extremes.size]


@kernel
def fit_cells(
    ordered: Floats,
    thresholds: Floats,
    per_year: Floats,
    power: float,
    from_lmoments: Any,
    refine: Any,
    log_density: Any,
    quick_nll: Any,
    settings: Floats,
    shape_at: int,
    parameters: Floats,
    covariance: Floats,
) -> tuple[Floats, Ints, Ints]:
    """Fill `parameters` and `covariance`, which come as NaN; return (nll, n, status)."""
    cells = ordered.shape[0]
    nll, n, status = np.full(cells, np.nan), np.empty(cells, np.int64), np.empty(cells, np.int64)
    scratch, lmoments = np.empty(ordered.shape[1]), np.empty(LMOMENT_COUNT)
    for cell in range(cells):
        extremes, fitted = finite_part(ordered[cell]), parameters[cell]
        n[cell] = extremes.size
        status[cell] = screen(extremes, per_year[cell])
        if status[cell] & UNUSABLE:
            continue
        if power != 1.0 and extremes[0] < 0.0:
            status[cell] |= BIT.NO_SOLUTION
            continue
        sample = as_modelled(extremes, thresholds[cell], power, scratch)
        status[cell] |= estimate(
            sample, from_lmoments, refine, settings, lmoments, fitted, covariance[cell]
        )
        if math.isnan(fitted[0]):
            continue
        nll[cell] = quick_nll(sample, fitted)
        if math.isnan(nll[cell]):
            nll[cell] = 0.0
            for value in sample:
                nll[cell] -= log_density(value, fitted)
        if power != 1.0:
            # The likelihood of the speeds themselves, so that AIC compares across powers.
            for speed in extremes:
                nll[cell] -= math.log(power * speed ** (power - 1.0))
        if nll[cell] == math.inf:
            status[cell] |= BIT.OUTSIDE_SUPPORT
        status[cell] |= _judge_tail(fitted, shape_at, lmoments[2])
    return nll, n, status


@kernel
def _judge_tail(parameters: Floats, shape_at: int, t3: float) -> int:
    if shape_at < 0:
        return BIT.HEAVY_TAIL if t3 > HIGHEST_PLAUSIBLE_T3 else 0
    if parameters[shape_at] < LOWEST_REGULAR_SHAPE:
        return BIT.LOW_SHAPE
    return BIT.HEAVY_TAIL if parameters[shape_at] > HIGHEST_PLAUSIBLE_SHAPE else 0

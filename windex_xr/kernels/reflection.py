"""Bootstrap limits of return levels, by reflecting each resample's error about the estimate.

Percentiles of the refitted levels fall far too low, because a sample that seems light-tailed also
seems precise. But the errors of a shape, of a log scale, and of a location in scales hardly depend
on the truth. So each resample says which truth would have given our estimate with that error, and
the limits are percentiles of the levels of those truths. It is the basic bootstrap (Davison and
Hinkley 1997, section 5.2), taken on pivots of the parameters instead of on the level.
"""

import math
from typing import Any

import numpy as np

from windex_xr.kernels.bootstrap import draw_ordered
from windex_xr.kernels.candidates import kth_largest
from windex_xr.kernels.compiling import Floats, Ints, kernel
from windex_xr.kernels.estimation import estimate
from windex_xr.kernels.lmoments import LMOMENT_COUNT, sample_lmoments
from windex_xr.kernels.random import new_stream, normal
from windex_xr.kernels.samples import finite_part

# What is reflected: the L-moments, (mu,) sigma and shapes, or nothing, for plain percentiles.
LMOMENTS, PARAMETERS, NOTHING = 0, 1, 2


@kernel
def reflect(estimated: Floats, resampled: Floats, scale_at: int) -> None:
    """In place. A location comes before the scale, and shapes after it."""
    ratio = estimated[scale_at] / resampled[scale_at]
    for i in range(estimated.size):
        error = resampled[i] - estimated[i]
        resampled[i] = estimated[i] - (error * ratio if i < scale_at else error)
    resampled[scale_at] = estimated[scale_at] * ratio


@kernel
def percentile(values: Floats, share: float) -> float:
    """By the (n + 1) rule, which is exact for a pivot. Reorders `values`."""
    rank = min(max((values.size + 1) * (1.0 - share) - 1.0, 0.0), values.size - 1.0)
    higher = kth_largest(values, int(rank))
    if rank == int(rank):
        return higher
    return higher + (rank - int(rank)) * (kth_largest(values, int(rank) + 1) - higher)


@kernel
def standard_deviation(values: Floats) -> float:
    total = squares = 0.0
    for value in values:
        total += value - values[0]
        squares += (value - values[0]) ** 2
    return math.sqrt(max(squares - total * total / values.size, 0.0) / (values.size - 1))


@kernel
def bootstrap_limits(
    ordered: Floats,
    keys: Ints,
    parameters: Floats,
    probabilities: Floats,
    rate_errors: Floats,
    quantile: Any,
    from_lmoments: Any,
    refine: Any,
    settings: Floats,
    reflected: int,
    scale_at: int,
    resamples: int,
    seed: int,
    level: float,
) -> tuple[Floats, Ints]:
    """(lower, upper, standard error) by (cell, level), and how many resamples could be used.

    `rate_errors` are the relative standard errors of the rate of storms, or 0 for block maxima.
    """
    cells, size = parameters.shape
    periods = probabilities.shape[1]
    found, used = np.full((3, cells, periods), np.nan), np.zeros(cells, np.int64)
    levels, scratch = np.empty((periods, resamples)), np.empty(ordered.shape[1])
    observed, lmoments = np.empty(LMOMENT_COUNT), np.empty(LMOMENT_COUNT)
    truth, covariance = np.empty(size), np.empty((size, size))
    for cell in range(cells):
        fitted, extremes = parameters[cell], finite_part(ordered[cell])
        if math.isnan(fitted[0]) or extremes.size == 0:
            continue
        sample, stream = scratch[: extremes.size], new_stream(seed, keys[cell])
        sample_lmoments(extremes, observed)
        for _ in range(resamples):
            draw_ordered(quantile, fitted, stream, sample)
            rarer = math.exp(rate_errors[cell] * normal(stream)) if rate_errors[cell] else 1.0
            if reflected == LMOMENTS:
                sample_lmoments(sample, lmoments)
                reflect(observed, lmoments, 1)
                if not from_lmoments(lmoments, truth):
                    continue
            else:
                estimate(sample, from_lmoments, refine, settings, lmoments, truth, covariance)
                if math.isnan(truth[0]):
                    continue
                if reflected == PARAMETERS:
                    reflect(fitted, truth, scale_at)
            for at in range(periods):
                probability = max(1.0 - (1.0 - probabilities[cell, at]) * rarer, 0.0)
                levels[at, used[cell]] = quantile(probability, truth)
            used[cell] += 1
        for at in range(periods):
            own = levels[at, : used[cell]]
            if own.size > 1 and not math.isnan(probabilities[cell, at]):
                found[2, cell, at] = standard_deviation(own)
                if not math.isnan(found[2, cell, at]):
                    found[0, cell, at] = percentile(own, 0.5 - level / 2)
                    found[1, cell, at] = percentile(own, 0.5 + level / 2)
    return found, used

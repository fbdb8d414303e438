"""The parametric bootstrap, a cell at a time."""

import math
from typing import Any

import numpy as np

from windex_xr.kernels.compiling import Floats, Ints, kernel
from windex_xr.kernels.estimation import estimate
from windex_xr.kernels.lmoments import LMOMENT_COUNT
from windex_xr.kernels.random import Stream, key_of_sample, new_stream, uniform


@kernel
def draw_ordered(quantile: Any, parameters: Floats, stream: Stream, sample: Floats) -> None:
    """An ascending sample without a sort: sums of exponential gaps are ordered uniforms."""
    total = 0.0
    for i in range(sample.size):
        total -= math.log(uniform(stream))
        sample[i] = total
    total -= math.log(uniform(stream))
    for i in range(sample.size):
        sample[i] = quantile(sample[i] / total, parameters)


@kernel
def keys_of_samples(extremes: Floats) -> Ints:
    keys = np.empty(extremes.shape[0], np.int64)
    for cell in range(keys.size):
        keys[cell] = key_of_sample(extremes[cell])
    return keys


@kernel
def count_finite(values: Floats) -> int:
    count = 0
    for value in values:
        count += math.isfinite(value)
    return count


@kernel
def refit_resamples(
    parameters: Floats,
    n: int,
    quantile: Any,
    from_lmoments: Any,
    refine: Any,
    settings: Floats,
    stream: Stream,
    refits: Floats,
) -> int:
    """Fill the first rows of `refits` with the fits that succeed, and return their number."""
    sample, lmoments = np.empty(n), np.empty(LMOMENT_COUNT)
    covariance = np.empty((parameters.size, parameters.size))
    done = 0
    for _ in range(refits.shape[0]):
        draw_ordered(quantile, parameters, stream, sample)
        estimate(sample, from_lmoments, refine, settings, lmoments, refits[done], covariance)
        done += not math.isnan(refits[done, 0])
    return done


@kernel
def bootstrap_covariances(
    extremes: Floats,
    parameters: Floats,
    quantile: Any,
    from_lmoments: Any,
    refine: Any,
    settings: Floats,
    resamples: int,
    seed: int,
) -> Floats:
    cells, size = parameters.shape
    covariance = np.full((cells, size, size), np.nan)
    refits = np.empty((resamples, size))
    for cell in range(cells):
        if math.isnan(parameters[cell, 0]):
            continue
        stream, n = new_stream(seed, key_of_sample(extremes[cell])), count_finite(extremes[cell])
        done = refit_resamples(
            parameters[cell], n, quantile, from_lmoments, refine, settings, stream, refits
        )
        for i in range(size):
            for j in range(size):
                covariance[cell, i, j] = _covariance(refits, done, i, j)
    return covariance


@kernel
def _covariance(rows: Floats, count: int, i: int, j: int) -> float:
    sum_i = sum_j = sum_ij = 0.0
    for row in range(count):
        a, b = rows[row, i] - rows[0, i], rows[row, j] - rows[0, j]
        sum_i, sum_j, sum_ij = sum_i + a, sum_j + b, sum_ij + a * b
    return (sum_ij - sum_i * sum_j / count) / (count - 1) if count > 1 else math.nan

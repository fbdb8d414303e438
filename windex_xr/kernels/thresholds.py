"""Choose a cell's threshold from its high values, which come ragged as in `candidates`."""

import math
from typing import Any

import numpy as np

from windex_xr.kernels.candidates import Steps
from windex_xr.kernels.compiling import Floats, Ints, kernel
from windex_xr.kernels.estimation import estimate
from windex_xr.kernels.lmoments import LMOMENT_COUNT
from windex_xr.kernels.random import new_stream, uniform
from windex_xr.kernels.shape import bend

# The defaults of Murphy, Tawn and Varty (2025).
RESAMPLES = 100
PROBABILITIES = 500


@kernel
def between_readings(offsets: Ints, values: np.ndarray, floor: Floats, levels: Floats) -> Floats:
    """Move each cell's level to halfway between the readings on either side of it.

    The same readings exceed it. A gust logged as 41 knots was one over 40.5, and excesses
    measured from 40 would all be half a knot too large.
    """
    moved = levels.copy()
    for cell in range(levels.size):
        below, above = floor[cell], math.inf
        for i in range(offsets[cell], offsets[cell + 1]):
            value = np.float64(values[i])
            if value > levels[cell]:
                above = min(above, value)
            else:
                below = max(below, value)
        if math.isfinite(above - below) and not math.isnan(levels[cell]):
            moved[cell] = 0.5 * (below + above)
    return moved


@kernel
def levels_for_counts(
    offsets: Ints,
    values: np.ndarray,
    steps: Steps,
    seconds: Ints,
    separation: int,
    lowest: Floats,
    wanted: Floats,
) -> tuple[Floats, Ints]:
    """The level with the number of storms nearest to `wanted`, and that number.

    Storms merge as the level falls, so the count is not monotone: the search runs down from the
    top and ends where it first reaches `wanted`.
    """
    levels, counts = lowest.copy(), np.zeros(lowest.size, np.int64)
    for cell in range(lowest.size):
        own = slice(offsets[cell], offsets[cell + 1])
        opens, merges = _storm_starts(values[own], steps[own], seconds, separation, lowest[cell])
        merged, miss = 0, math.inf
        for i in range(opens.size - 1, -1, -1):
            if i > 0 and opens[i - 1] == opens[i]:
                continue
            while merged < merges.size and merges[merges.size - 1 - merged] >= opens[i]:
                merged += 1
            count = opens.size - i - merged
            if abs(count - wanted[cell]) < miss:
                miss = abs(count - wanted[cell])
                levels[cell], counts[cell] = np.nextafter(opens[i], -np.inf), count
            if count >= wanted[cell]:
                break
    return levels, counts


@kernel
def _storm_starts(
    values: np.ndarray, steps: Steps, seconds: Ints, separation: int, lowest: float
) -> tuple[Floats, Floats]:
    """A value starts a storm at levels below itself, down to the largest value just before it."""
    opens, merges = np.empty(values.size), np.empty(values.size)
    count = 0
    for i in range(values.size):
        before, j = lowest, i - 1
        while j >= 0 and before < values[i] and seconds[steps[i]] - seconds[steps[j]] <= separation:
            before = max(before, np.float64(values[j]))
            j -= 1
        if before < values[i]:
            opens[count], merges[count] = values[i], before
            count += 1
    return np.sort(opens[:count]), np.sort(merges[:count])


@kernel
def expected_discrepancy(excesses: Floats, from_lmoments: Any, refine: Any, seed: int) -> float:
    """The mean distance between the quantiles of a resample and of the GPD fitted to it.

    `excesses` ascend. Infinite if most resamples have no fit.
    """
    n = excesses.size
    stream = new_stream(seed, 0)
    sample, copies, variates = np.empty(n), np.zeros(n, np.int64), np.empty(PROBABILITIES)
    lmoments, no_prior = np.empty(LMOMENT_COUNT), np.empty(0)
    fitted, covariance = np.empty(2), np.empty((2, 2))
    for j in range(PROBABILITIES):
        variates[j] = -math.log1p(-(j + 1) / (PROBABILITIES + 1))
    total, done = 0.0, 0
    for _ in range(RESAMPLES):
        for _draw in range(n):
            copies[int(uniform(stream) * n)] += 1
        at = 0
        for i in range(n):
            for _copy in range(copies[i]):
                sample[at] = excesses[i]
                at += 1
            copies[i] = 0
        if sample[0] == sample[-1]:
            continue
        estimate(sample, from_lmoments, refine, no_prior, lmoments, fitted, covariance)
        if math.isnan(fitted[0]):
            continue
        done += 1
        for j in range(PROBABILITIES):
            place = (n - 1) * (j + 1) / (PROBABILITIES + 1)
            i = int(place)
            observed = sample[i] + (place - i) * (sample[i + 1] - sample[i])
            total += abs(fitted[0] * bend(variates[j], fitted[1]) - observed)
    return total / (done * PROBABILITIES) if 2 * done > RESAMPLES else math.inf

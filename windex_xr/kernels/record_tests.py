"""Tests of independence, homogeneity and trend, on one cell's extremes in the order of time."""

import math

import numpy as np

from windex_xr.kernels.bootstrap import count_finite
from windex_xr.kernels.compiling import Floats, Ints, kernel
from windex_xr.kernels.random import Stream, key_of_sample, new_stream, uniform

TESTS = ("turning_point", "wald_wolfowitz", "mann_whitney", "spearman", "mann_kendall", "pettitt")


@kernel
def two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2.0))


@kernel
def rank(values: Floats, centred: Floats) -> tuple[float, float]:
    """Fill `centred` with mid-ranks less their mean; return Kendall's S and its variance."""
    n = values.size
    score, variance = 0.0, n * (n - 1.0) * (2.0 * n + 5.0)
    for i in range(n):
        below = above = 0
        for j in range(i):
            below += values[j] < values[i]
            above += values[j] > values[i]
        score += below - above
        for j in range(i + 1, n):
            below += values[j] < values[i]
            above += values[j] > values[i]
        centred[i] = 0.5 * (below - above)
        tied = n - below - above
        variance -= (tied - 1.0) * (2.0 * tied + 5.0)
    return score, variance / 18.0


@kernel
def turning_point_z(values: Floats) -> float:
    """A run of equal values counts as one value."""
    n, turns, direction = 1, 0, 0
    for i in range(1, values.size):
        if values[i] != values[i - 1]:
            step = 1 if values[i] > values[i - 1] else -1
            turns += step == -direction
            n, direction = n + 1, step
    if n < 3:
        return math.nan
    return (turns - 2.0 * (n - 2.0) / 3.0) / math.sqrt((16.0 * n - 29.0) / 90.0)


@kernel
def wald_wolfowitz_z(values: Floats) -> float:
    """The circular lag-1 product, taken about the mean so that nothing cancels."""
    n, mean = values.size, 0.0
    for value in values:
        mean += value / n
    product = squares = fourths = 0.0
    for i in range(n):
        deviation = values[i] - mean
        product += deviation * (values[i - 1] - mean)
        squares, fourths = squares + deviation**2, fourths + deviation**4
    expected = -squares / (n - 1.0)
    variance = (squares**2 - fourths + (squares**2 - 2.0 * fourths) / (n - 2.0)) / (n - 1.0)
    variance -= expected**2
    # With one value apart from equal ones, every order has the same product.
    return (product - expected) / math.sqrt(variance) if variance > 1e-12 * squares**2 else math.nan


@kernel
def corrected_z(departure: float, correction: float, variance: float) -> float:
    return math.copysign(max(abs(departure) - correction, 0.0), departure) / math.sqrt(variance)


@kernel
def pettitt(centred: Floats) -> tuple[float, int]:
    """The statistic, and the index of the last value before the change."""
    total, largest, at = 0.0, 0.0, 0
    for i in range(centred.size):
        total += 2.0 * centred[i]
        if abs(total) > largest:
            largest, at = abs(total), i
    return largest, at


@kernel
def pettitt_by_shuffles(centred: Floats, observed: float, shuffles: int, stream: Stream) -> float:
    """The permutation p-value. Leaves `centred` shuffled."""
    reached = 1
    for _ in range(shuffles):
        for i in range(centred.size - 1, 0, -1):
            j = int(uniform(stream) * (i + 1))
            centred[i], centred[j] = centred[j], centred[i]
        reached += pettitt(centred)[0] >= observed
    return reached / (shuffles + 1.0)


@kernel
def examine_records(
    records: Floats, shuffles: int, seed: int, statistic: Floats, p_value: Floats
) -> tuple[Floats, Ints]:
    """Fill `statistic` and `p_value` in the order of TESTS, but for Spearman's p-value.

    Each record has its NaN last. Returns the variance of Kendall's S and Pettitt's index.
    """
    cells = records.shape[0]
    variances, changes = np.full(cells, np.nan), np.zeros(cells, np.int64)
    scratch = np.empty(records.shape[1])
    for cell in range(cells):
        n = count_finite(records[cell])
        if n == 0:
            continue
        values, centred, found, p = records[cell, :n], scratch[:n], statistic[cell], p_value[cell]
        score, variances[cell] = rank(values, centred)
        first = n // 2
        squares = with_time = first_half = 0.0
        for i in range(n):
            squares += centred[i] ** 2
            with_time += centred[i] * i
            first_half += centred[i] * (i < first)
        pairs = first * (n - first)
        found[0], found[1] = turning_point_z(values), wald_wolfowitz_z(values)
        found[2] = first_half + 0.5 * pairs
        found[3] = with_time / math.sqrt(squares * n * (n * n - 1.0) / 12.0)
        found[4] = corrected_z(score, 1.0, variances[cell])
        found[5], changes[cell] = pettitt(centred)
        p[0], p[1], p[4] = two_sided(found[0]), two_sided(found[1]), two_sided(found[4])
        p[2] = two_sided(corrected_z(first_half, 0.5, pairs * squares / (n * (n - 1.0))))
        if shuffles:
            stream = new_stream(seed, key_of_sample(values))
            p[5] = pettitt_by_shuffles(centred, found[5], shuffles, stream)
        else:
            p[5] = min(1.0, 2.0 * math.exp(-6.0 * found[5] ** 2 / (n * n * (n + 1.0))))
    return variances, changes


@kernel
def pairwise_slopes(values: Floats, times: Floats, slopes: Floats) -> int:
    """Fill the start of `slopes` with those of all pairs at different times, and count them."""
    count = 0
    for i in range(count_finite(values)):
        for j in range(i):
            if times[i] > times[j]:
                slopes[count] = (values[i] - values[j]) / (times[i] - times[j])
                count += 1
    return count

"""Sorted samples without a sort, for `LANES` simulations side by side so that loops use SIMD.

With y = -ln F, a sample in descending order has ascending y, and the gaps between those are
independent exponentials (Renyi 1953). A table then turns y into the value.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel, reordering_kernel
from windex_xr.kernels.random import GOLDEN_GAMMA, Stream, mix

LANES = 64

# The leading bits of a float number its knot: 64 equal steps to each doubling of y.
KNOT_SHIFT = 52 - 6
SMALLEST_Y, LARGEST_Y = 2.0**-36, 32.0
FIRST_KNOT = int(np.float64(SMALLEST_Y).view(np.int64)) >> KNOT_SHIFT
KNOTS = (int(np.float64(LARGEST_Y).view(np.int64)) >> KNOT_SHIFT) - FIRST_KNOT + 1

ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
ONE_BITS = int(np.float64(1.0).view(np.int64))
LOG2 = math.log(2.0)


@kernel
def _bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


@kernel
def _from_bits(bits: int | np.int64) -> Any:
    return np.int64(bits).view(np.float64)


@kernel
def tabulate(quantile: Callable[[float, Floats], float], parameters: Floats) -> Floats:
    """Intercept and slope, in turn, of the chord of a quantile function from each knot of y.

    The chords shift the L-moment ratios of a distribution by less than 2e-5.
    """
    table = np.empty(2 * KNOTS)
    y = SMALLEST_Y
    value = quantile(math.exp(-y), parameters)
    for knot in range(KNOTS):
        next_y = _from_bits((FIRST_KNOT + knot + 1) << KNOT_SHIFT)
        next_value = quantile(math.exp(-next_y), parameters)
        slope = (next_value - value) / (next_y - y)
        table[2 * knot], table[2 * knot + 1] = value - slope * y, slope
        y, value = next_y, next_value
    return table


@reordering_kernel
def look_up(table: Floats, y: float) -> float:
    """The quantile at probability exp(-y), for y from `SMALLEST_Y` to `LARGEST_Y`."""
    at = 2 * ((_bits(y) >> KNOT_SHIFT) - FIRST_KNOT)
    # Unsigned indices spare the test for a negative one.
    return table[np.uint64(at)] + table[np.uint64(at + 1)] * y


@reordering_kernel
def exponential(word: np.uint64) -> float:
    """-ln of the uniform number in a random word, to 1e-9; a call of `log` would prevent SIMD."""
    one_to_two = _from_bits(np.int64(word >> np.uint64(12)) | ONE_BITS)
    bits = _bits(2.0 - one_to_two)
    power = (bits - ROOT_HALF_BITS) >> 52
    near_one = _from_bits(bits - (power << 52))
    z = (near_one - 1.0) / (near_one + 1.0)
    w = z * z
    return -power * LOG2 - z * (2.0 + w * (2 / 3 + w * (2 / 5 + w * (2 / 7 + w * (2 / 9)))))


@reordering_kernel
def step_down(stream: Stream, remaining: int, y: Floats) -> None:
    """Move each lane to the largest of the `remaining` values below its last one."""
    counter, share = stream[0], 1.0 / remaining
    for lane in range(y.size):
        counter += GOLDEN_GAMMA
        y[lane] = min(y[lane] + share * exponential(mix(counter)), LARGEST_Y)
    stream[0] = counter


@kernel
def rank_weights(n: int) -> Floats:
    """Weights of a sorted sample's values in n times its l2, l3 and l4: shape (n, 3)."""
    weights = np.empty((n, 3))
    for rank in range(n):
        first = rank / (n - 1)
        second = first * (rank - 1) / (n - 2)
        third = second * (rank - 2) / (n - 3)
        weights[rank, 0] = 2 * first - 1
        weights[rank, 1] = 6 * second - 6 * first + 1
        weights[rank, 2] = 20 * third - 30 * second + 12 * first - 1
    return weights


@reordering_kernel
def draw_lmoments(stream: Stream, table: Floats, weights: Floats, sums: Floats) -> None:
    """Fill `sums`, shaped (4, lane), with n times l1 to l4 of one new sample in each lane."""
    lanes = sums.shape[1]
    y, values = np.empty(lanes), np.empty(lanes)
    l1, l2, l3, l4 = sums[0], sums[1], sums[2], sums[3]
    for lane in range(lanes):
        y[lane] = SMALLEST_Y
        l1[lane] = l2[lane] = l3[lane] = l4[lane] = 0.0
    for rank in range(weights.shape[0] - 1, -1, -1):
        step_down(stream, rank + 1, y)
        for lane in range(lanes):
            values[lane] = look_up(table, y[lane])
        w2, w3, w4 = weights[rank, 0], weights[rank, 1], weights[rank, 2]
        for lane in range(lanes):
            value = values[lane]
            l1[lane] += value
            l2[lane] += w2 * value
            l3[lane] += w3 * value
            l4[lane] += w4 * value

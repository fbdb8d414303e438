"""Bounds on each cell's quantile from a histogram of fixed size, which merges without loss.

A bin holds the floats that share an exponent and six leading bits, so it is 0.8 to 1.6% wide in
any unit. Only the highest occupied bins are kept: a wild value costs one of them.
"""

import numpy as np

from windex_xr.kernels.candidates import Steps, rank_from_top
from windex_xr.kernels.compiling import inlined_kernel, kernel

_DROPPED_BITS = 17
_ALL_BINS = 2 ** (31 - _DROPPED_BITS)


@inlined_kernel
def _bin_of(value: float) -> int:
    """Bin 0 takes calms and negative values."""
    return max(int(np.float32(value).view(np.int32)), 0) >> _DROPPED_BITS


@kernel
def highest_bins(values: np.ndarray, weights: Steps, least: np.ndarray, counts: Steps) -> None:
    """Write the least value and the count of each cell's highest bins, into zeros (cell, bin).

    `values` has a row for each cell, and `weights` the same or one row. The result is such a pair
    itself, so histograms merge by being laid side by side.
    """
    infinity = values.dtype.type(np.inf)
    bin_least, bin_counts = np.full(_ALL_BINS, infinity), np.zeros(_ALL_BINS, np.int32)
    for cell in range(values.shape[0]):
        row, own = values[cell], weights[min(cell, weights.shape[0] - 1)]
        lowest, highest = _ALL_BINS, 0
        for i in range(row.size):
            value = row[i]
            if own[i] > 0 and abs(value) < infinity:
                at = _bin_of(value)
                bin_counts[at] += own[i]
                bin_least[at] = min(bin_least[at], value)
                lowest, highest = min(lowest, at if at else _ALL_BINS), max(highest, at)
        kept, at = 0, highest
        while at >= 0:
            if bin_counts[at]:
                if kept < least.shape[1]:
                    least[cell, kept], counts[cell, kept] = bin_least[at], bin_counts[at]
                bin_least[at], bin_counts[at] = infinity, 0
                kept += 1
            # Thousands of empty bins lie between the lightest wind and a calm.
            at = 0 if 0 < at <= lowest else at - 1


@kernel
def bracket_quantiles(
    least: np.ndarray, counts: Steps, valid: Steps, quantile: float
) -> tuple[np.ndarray, np.ndarray, Steps]:
    """(floor, ceiling, the count of values at or above the ceiling).

    Both order statistics that the quantile lies between are in [floor, ceiling).
    """
    infinity = least.dtype.type(np.inf)
    floor, ceiling = np.full(valid.size, infinity), np.full(valid.size, infinity)
    above = np.zeros(valid.size, np.int32)
    for cell in range(valid.size):
        if valid[cell] == 0:
            continue
        rank, passed = rank_from_top(valid[cell], quantile), 0
        floor[cell] = -infinity
        for at in range(least.shape[1]):
            if counts[cell, at] == 0:
                break
            passed += counts[cell, at]
            if passed < rank:
                ceiling[cell], above[cell] = least[cell, at], passed
            elif passed > rank:
                floor[cell] = least[cell, at]
                break
    return floor, ceiling, above

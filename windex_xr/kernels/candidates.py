"""The values of each cell that lie above a floor, kept ragged: cell after cell, in time order."""

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints, kernel

Steps = NDArray[np.int32]

# Cells whose group maxima are built together, so that they stay in the processor's cache.
_SLAB = 256


@kernel
def kth_largest(scratch: np.ndarray, k: int) -> float:
    """Quickselect, k from 0. Afterwards the values before position k are no smaller."""
    low, high = 0, scratch.size
    while high - low > 1:
        a, b, c = scratch[low], scratch[(low + high) // 2], scratch[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        # Partitions without branches: on random data each branch would be a coin toss.
        above = low
        for i in range(low, high):
            value = scratch[i]
            scratch[i] = scratch[above]
            scratch[above] = value
            above += value > pivot
        if k < above:
            high = above
        elif above > low:
            low = above
        else:
            for i in range(low, high):
                value = scratch[i]
                scratch[i] = scratch[above]
                scratch[above] = value
                above += value == pivot
            if k < above:
                break
            low = above
    return scratch[k]


@kernel
def raise_floor(values: np.ndarray, used: NDArray[np.bool_], keep: int, floor: np.ndarray) -> None:
    """Lift `floor` cheaply to a value that at least `keep` of the cell's values reach.

    The steps are dealt into 2 `keep` groups; half of the groups reach the median group maximum.
    """
    infinity = values.dtype.type(np.inf)
    groups = 2 * keep
    scratch = np.empty(groups, values.dtype)
    maxima = np.empty((groups, min(_SLAB, values.shape[1])), values.dtype)
    for first in range(0, values.shape[1], _SLAB):
        last = min(first + _SLAB, values.shape[1])
        maxima[:] = -infinity
        group = 0
        for step in range(values.shape[0]):
            if used[step]:
                row, largest = values[step, first:last], maxima[group]
                for cell in range(row.size):
                    value, before = row[cell], largest[cell]
                    largest[cell] = value if (value > before) & (value < infinity) else before
                group = group + 1 if group + 1 < groups else 0
        for cell in range(first, last):
            for group in range(groups):
                scratch[group] = maxima[group, cell - first]
            floor[cell] = max(floor[cell], kth_largest(scratch, keep - 1))


@kernel
def select_above(
    values: np.ndarray, used: NDArray[np.bool_], floor: np.ndarray, first_step: int
) -> tuple[Ints, np.ndarray, Steps]:
    """(offsets, values, steps) of the finite values strictly above each cell's floor."""
    infinity = values.dtype.type(np.inf)
    cells = values.shape[1]
    counts = np.zeros(cells, np.int32)
    for step in range(values.shape[0]):
        if used[step]:
            row = values[step]
            for cell in range(cells):
                counts[cell] += np.int32((row[cell] > floor[cell]) & (row[cell] < infinity))
    offsets = np.zeros(cells + 1, np.int64)
    for cell in range(cells):
        offsets[cell + 1] = offsets[cell] + counts[cell]
    kept = np.empty(offsets[cells], values.dtype)
    steps = np.empty(offsets[cells], np.int32)
    cursor = offsets.copy()
    for step in range(values.shape[0]):
        if used[step]:
            row = values[step]
            for cell in range(cells):
                if row[cell] > floor[cell] and row[cell] < infinity:
                    kept[cursor[cell]] = row[cell]
                    steps[cursor[cell]] = first_step + step
                    cursor[cell] += 1
    return offsets, kept, steps


@kernel
def select_below(offsets: Ints, values: np.ndarray, ceiling: np.ndarray) -> tuple[Ints, np.ndarray]:
    """(offsets, values) of those below each cell's ceiling."""
    own_offsets, kept = np.zeros_like(offsets), np.empty_like(values)
    at = 0
    for cell in range(ceiling.size):
        for i in range(offsets[cell], offsets[cell + 1]):
            kept[at] = values[i]
            at += values[i] < ceiling[cell]
        own_offsets[cell + 1] = at
    return own_offsets, kept[:at].copy()


@kernel
def append_cells(offsets: Ints, values: np.ndarray, cursor: Ints, all_values: np.ndarray) -> None:
    """Copy one ragged array into a longer one, each cell at its `cursor`."""
    for cell in range(offsets.size - 1):
        at = cursor[cell]
        for i in range(offsets[cell], offsets[cell + 1]):
            all_values[at] = values[i]
            at += 1
        cursor[cell] = at


@kernel
def keep_largest(
    offsets: Ints, values: np.ndarray, steps: Steps, floor: np.ndarray, keep: int
) -> None:
    """In place, lift each floor to the `keep`-th largest value and drop all that is not above."""
    scratch = np.empty(_longest(offsets), values.dtype)
    at = start = 0
    for cell in range(offsets.size - 1):
        stop = offsets[cell + 1]
        if stop - start >= keep:
            for i in range(start, stop):
                scratch[i - start] = values[i]
            floor[cell] = max(floor[cell], kth_largest(scratch[: stop - start], keep - 1))
        for i in range(start, stop):
            value = values[i]
            values[at], steps[at] = value, steps[i]
            at += value > floor[cell]
        offsets[cell + 1] = at
        start = stop


@kernel
def rank_from_top(valid: int, quantile: float) -> int:
    """The place, from 0 at the largest, of the order statistic at or just below a quantile."""
    return valid - 1 - int((valid - 1) * quantile)


@kernel
def exact_quantiles(
    offsets: Ints,
    values: np.ndarray,
    floor: np.ndarray,
    valid: Steps,
    above: Steps,
    quantile: float,
) -> Floats:
    """NumPy's linear quantile of all `valid` values of each cell, from those around it alone.

    `values` are the largest but for a number `above` them. Order statistics past those kept equal
    the floor, which enough values are known to reach.
    """
    scratch = np.empty(_longest(offsets), values.dtype)
    quantiles = np.full(floor.size, np.nan)
    for cell in range(floor.size):
        if valid[cell] == 0:
            continue
        count = offsets[cell + 1] - offsets[cell]
        for i in range(count):
            scratch[i] = values[offsets[cell] + i]
        place = (valid[cell] - 1) * quantile
        rank = rank_from_top(valid[cell], quantile) - above[cell]
        lower = np.float64(kth_largest(scratch[:count], rank) if rank < count else floor[cell])
        upper = lower
        if 0 < rank <= count:
            upper = np.float64(np.inf)
            for i in range(rank):
                upper = min(upper, scratch[i])
        weight = place - int(place)
        span = upper - lower
        quantiles[cell] = lower + span * weight if weight < 0.5 else upper - span * (1.0 - weight)
    return quantiles


@kernel
def _longest(offsets: Ints) -> int:
    longest = 0
    for cell in range(offsets.size - 1):
        longest = max(longest, offsets[cell + 1] - offsets[cell])
    return longest

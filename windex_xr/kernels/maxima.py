"""One sweep over a chunk: the maximum and the observed time of each block."""

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Ints, kernel

# `seen` has a bit for each calendar month with a valid value, then these.
SAW_INFINITY = 1 << 12
SAW_CODE = 1 << 13
# No wind or component is this negative, and -99, -999 and -9999 are usual codes for "missing".
_HIGHEST_CODE = -99


@kernel
def tally_blocks(
    values: np.ndarray,
    slots: Ints,
    months: Ints,
    durations: Ints,
    own_step: Ints,
    maximum: np.ndarray,
    position: NDArray[np.int32],
    observed: Ints,
    seen: NDArray[np.int32],
    first_step: int,
) -> None:
    """Update arrays shaped (slot, cell) from `values` (time, cell). A slot of -1 skips the step."""
    infinity = values.dtype.type(np.inf)
    for step in range(values.shape[0]):
        slot = slots[step]
        if slot < 0:
            continue
        row, largest, when = values[step], maximum[slot], position[slot]
        now = np.int32(first_step + step)
        for cell in range(row.size):
            value, before = row[cell], largest[cell]
            higher = (value > before) & (value < infinity)
            largest[cell] = value if higher else before
            when[cell] = now if higher else when[cell]
        _observe(row, months[step], durations[step], own_step, observed[slot], seen)


@kernel
def tally_valid(
    values: np.ndarray,
    used: NDArray[np.bool_],
    months: Ints,
    durations: Ints,
    own_step: Ints,
    valid: NDArray[np.int32],
    observed: Ints,
    seen: NDArray[np.int32],
) -> None:
    """Add up each cell's valid values and observed time."""
    infinity, code = values.dtype.type(np.inf), values.dtype.type(_HIGHEST_CODE)
    code_bit = np.int32(SAW_CODE)
    for step in range(values.shape[0]):
        if used[step]:
            row = values[step]
            for cell in range(row.size):
                is_valid = abs(row[cell]) < infinity
                valid[cell] += np.int32(is_valid)
                seen[cell] |= code_bit if is_valid & (row[cell] <= code) else np.int32(0)
            _observe(row, months[step], durations[step], own_step, observed, seen)


@kernel
def _observe(
    row: np.ndarray,
    month: int,
    duration: int,
    own_step: Ints,
    observed: Ints,
    seen: NDArray[np.int32],
) -> None:
    infinity = row.dtype.type(np.inf)
    month_bit, infinity_bit, nothing = np.int32(1 << month), np.int32(SAW_INFINITY), np.int32(0)
    for cell in range(row.size):
        size = abs(row[cell])
        observed[cell] += max(duration, own_step[cell]) if size < infinity else 0
        seen[cell] |= (
            month_bit if size < infinity else infinity_bit if size == infinity else nothing
        )

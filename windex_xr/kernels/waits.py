"""The waits between exceedances, counted in valid readings, and what they say of clustering."""

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.candidates import Steps
from windex_xr.kernels.compiling import Floats, Ints, kernel


@kernel
def renumber_by_readings(
    values: np.ndarray, used: NDArray[np.bool_], offsets: Ints, steps: Steps, first_step: int
) -> None:
    """Replace each step by the number of valid readings before it in its cell of this chunk."""
    cursor = offsets.copy()
    readings = np.zeros(values.shape[1], np.int32)
    for step in range(values.shape[0]):
        if used[step]:
            for cell in range(values.shape[1]):
                at = cursor[cell]
                if at < offsets[cell + 1] and steps[at] == first_step + step:
                    steps[at] = readings[cell]
                    cursor[cell] += 1
                readings[cell] += np.int32(abs(values[step, cell]) < np.inf)


@kernel
def intervals_estimates(
    offsets: Ints, values: np.ndarray, readings: Steps, thresholds: Floats
) -> Floats:
    """The extremal index of Ferro and Segers (2003)."""
    theta = np.full(thresholds.size, np.nan)
    for cell in range(thresholds.size):
        count, previous = 0, -1
        total = squares = longest = 0.0
        for i in range(offsets[cell], offsets[cell + 1]):
            if values[i] > thresholds[cell]:
                if previous >= 0:
                    wait = float(readings[i] - previous)
                    count, total, squares = count + 1, total + wait, squares + wait * wait
                    longest = max(longest, wait)
                previous = readings[i]
        if longest > 2.0:
            # Sums of T - 1 and (T - 1)(T - 2), which remove the first-order bias.
            total, squares = total - count, squares - 3.0 * total + 2.0 * count
        if count:
            theta[cell] = min(1.0, 2.0 * total * total / (count * squares))
    return theta

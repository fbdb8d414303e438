"""Secant steps kept inside a bracket, for the root of an increasing function.

The caller keeps the loop and evaluates its own function, so that nothing is passed by pointer.
"""

import math

from windex_xr.kernels.compiling import kernel

MAX_STEPS = 200

# The point to try next, the last point and its value, and the two ends of the bracket.
Search = tuple[float, float, float, float, float]


@kernel
def begin_search(guess: float, low: float, high: float) -> Search:
    """A search from `guess`, strictly between the ends; `high` may be infinite."""
    return guess, math.nan, math.nan, low, high


@kernel
def advance_search(search: Search, miss: float) -> tuple[Search, bool]:
    """Take the function's value at `search[0]`; give the next search and whether it has ended."""
    point, last_point, last_miss, low, high = search
    if miss == 0.0:
        return search, True
    if miss < 0.0:
        low = point
    else:
        high = point
    size = 1.0 + abs(point)
    if math.isnan(last_point):
        trial = point - math.copysign(1e-5 * size, miss)
    else:
        trial = point - miss * (point - last_point) / (miss - last_miss)
    if not low <= trial <= min(high, point + 2.0 * size):
        trial = min(0.5 * (low + high), point + 2.0 * size)
    return (trial, point, miss, low, high), abs(trial - point) < 1e-12 * size

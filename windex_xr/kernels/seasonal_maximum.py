"""The largest value of several months, each with its own threshold and generalised Pareto tail.

Its CDF is exp(-hazard). Independent peaks give hazard = sum_m rate_m P_m(z), and a Markov chain
-theta sum_m steps_m ln(1 - rate_m P_m(z) / steps_m) (Fawcett and Walshaw 2006). Either holds at
or above the highest threshold only.

`tails` is (draw, month, 5): threshold, sigma, xi, rate and steps. `theta` is by draw, and NaN for
independent peaks.
"""

import math

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.shape import unbend

_MOST_STEPS = 200
_TOLERANCE = 1e-10


@kernel
def _hazard_and_fall(speed: float, months: Floats, theta: float) -> tuple[float, float]:
    hazard = fall = 0.0
    for month in range(months.shape[0]):
        excess, sigma, xi = speed - months[month, 0], months[month, 1], months[month, 2]
        scale = sigma + xi * excess
        if not scale > 0.0:
            continue
        expected = months[month, 3] * math.exp(-unbend(excess / sigma, xi))
        if math.isnan(theta):
            hazard += expected
            fall += expected / scale
        else:
            share = min(expected / months[month, 4], 1.0 - 1e-12)
            hazard -= theta * months[month, 4] * math.log1p(-share)
            fall += theta * expected / (scale * (1.0 - share))
    return hazard, fall


@kernel
def hazards(speed: float, tails: Floats, theta: Floats) -> Floats:
    result = np.empty(theta.size)
    for draw in range(theta.size):
        result[draw] = _hazard_and_fall(speed, tails[draw], theta[draw])[0]
    return result


@kernel
def speeds(hazard: float, floor: float, tails: Floats, theta: Floats) -> Floats:
    """By draw, the speed that has this hazard; NaN if it is below `floor`."""
    result = np.empty(theta.size)
    for draw in range(theta.size):
        result[draw] = _solve(hazard, floor, tails[draw], theta[draw])
    return result


@kernel
def _solve(wanted: float, floor: float, months: Floats, theta: float) -> float:
    """Newton's method on the log hazard, which is nearly straight, within a bracket."""
    speed, low, high = floor, floor, math.inf
    for step in range(_MOST_STEPS):
        hazard, fall = _hazard_and_fall(speed, months, theta)
        if hazard >= wanted:
            low = speed
        elif step == 0:
            return math.nan
        else:
            high = speed
        following = speed + math.log(hazard / wanted) * hazard / fall if fall > 0.0 else math.nan
        if not low <= following <= high:
            following = 0.5 * (low + high)
        if abs(following - speed) <= _TOLERANCE * abs(speed):
            return following
        speed = following
    return math.nan

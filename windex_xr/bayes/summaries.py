"""From draws of a return level to what is reported, for any model and any sampler."""

import math
from collections.abc import Callable

import numpy as np

LEVEL_SUMMARIES = ("return_level", "predictive", "lower", "upper", "standard_error")


def summarise_level(
    levels: np.ndarray, frequency: Callable[[float], float], period: float, credibility: float
) -> tuple[float, float, float, float, float]:
    """`LEVEL_SUMMARIES` of the draws of one level.

    A draw is NaN where its level lies below the threshold. It counts as lower than all others,
    and a summary that falls among such draws is NaN. `frequency(speed)` is the posterior mean of
    1 / return period.
    """
    ordered = np.sort(levels)
    known = ordered[: np.count_nonzero(~np.isnan(ordered))]
    tail = (1 - credibility) / 2
    positions = np.array([0.5, tail, 1 - tail]) * (levels.size - 1) - (levels.size - known.size)
    if positions[0] < 0:
        return math.nan, math.nan, math.nan, math.nan, math.nan
    median, lower, upper = np.interp(positions, np.arange(known.size), known, left=math.nan)
    return median, _predictive(known, frequency, period), lower, upper, float(known.std())


def _predictive(ordered: np.ndarray, frequency: Callable[[float], float], period: float) -> float:
    """The speed whose mean frequency is 1 / period. It lies within the draws' own levels."""
    from scipy.optimize import brentq

    known: dict[float, float] = {}

    def miss(speed: float) -> float:
        if speed not in known:
            known[speed] = math.log(max(frequency(speed) * period, 1e-300))
        return known[speed]

    # Mostly it is a little above the median, and a narrow bracket saves half of the steps.
    low, high = ordered[ordered.size // 2], ordered[ordered.size * 7 // 8]
    if miss(low) < 0:
        low, high = ordered[0], low
    elif miss(high) > 0:
        low, high = high, ordered[-1]
    if miss(low) * miss(high) > 0:
        return float(low) if math.isclose(low, high) else math.nan
    return float(brentq(miss, low, high, xtol=1e-300, rtol=1e-7))
